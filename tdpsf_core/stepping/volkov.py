"""Split steps in a uniform vector potential, whose drifts know the time and so stay exact.

They are those of the Kramers–Henneberger frame, in which the potential moves, and so keep their order. Here
the potential stays where it is, and its kicks cost no more than without the field.
"""

import numpy as np

from ..backend import Real, phase_factors
from ..problem.quiver import Quiver
from .wave import Wave


class VolkovDrift:
    """The kinetic sub-step ψ ← exp(−i∫(k + A)²/2 dt) ψ."""

    def __init__(self, wave: Wave, quiver: Quiver) -> None:
        self._wave, self._quiver = wave, quiver
        # By axis, the angles that multiply the time, the displacement and the common phase.
        self._angles = [
            -np.array([k**2 / 2, k, np.full(k.size, axis == 0)]) for axis, k in enumerate(wave.mesh.k)
        ]

    def between(self, start: float, elapsed: Real) -> Real:
        """What `__call__` needs for each drift from one of the times `start` + `elapsed` to the next.

        The first takes over the wave's pending drift.
        """
        lengths = np.diff(elapsed)
        lengths[0] += self._wave.pending_drift
        self._wave.pending_drift = 0.0
        *shifts, phase = np.diff(self._quiver.integrals(start + elapsed))
        return np.array([[lengths, shift, phase] for shift in shifts]).transpose(2, 0, 1)

    def __call__(self, drift: Real) -> None:
        if not (drift[0, 0] or drift[0, 2]):
            return
        wave = self._wave
        for axis, (weights, angles) in enumerate(zip(drift, self._angles, strict=True)):
            for call in wave.convolver.prepare(axis, phase_factors(weights @ angles)):
                call()
