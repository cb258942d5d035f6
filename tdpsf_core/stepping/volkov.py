"""Split steps in a uniform vector potential, whose drifts know the time and so stay exact.

They are those of the Kramers–Henneberger frame, in which the potential moves, and so keep their order. Here
the potential stays where it is, and its kicks cost no more than without the field.
"""

import numpy as np

from ..backend import Real
from ..problem.quiver import Quiver
from .wave import Wave


class VolkovDrift:
    """The kinetic sub-step ψ ← exp(−i∫(k + A)²/2 dt) ψ."""

    def __init__(self, wave: Wave, quiver: Quiver) -> None:
        self._wave, self._quiver = wave, quiver
        self._axes = [
            wave.convolver.prepare_phases(axis, -np.array([k**2 / 2, k]))
            for axis, k in enumerate(wave.mesh.k)
        ]

    def between(self, start: float, elapsed: Real) -> list[list[float]]:
        """The drifts from each of the times `start` + `elapsed` to the next, for `__call__`.

        Each is its length, its displacement along each axis, and its phase. The first takes over the wave's
        pending drift.
        """
        drifts = np.diff(np.vstack([elapsed, self._quiver.integrals(start + elapsed)]))
        drifts[0, 0] += self._wave.pending_drift
        self._wave.pending_drift = 0.0
        rows: list[list[float]] = drifts.T.tolist()
        return rows

    def __call__(self, drift: list[float]) -> None:
        length, *shifts, phase = drift
        if length or phase:
            for convolve, shift in zip(self._axes, shifts, strict=True):
                convolve(length, shift, -phase)
                phase = 0.0
