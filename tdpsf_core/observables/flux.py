"""The mass that has left through each face of the interior: the time integral of the current Im ψ̄∇ψ.

It owes nothing to the boundary's own accounts, and so means the same for every boundary.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..backend import Complex, Real, fft
from ..checkpoint import Stateful
from ..space.grid import ROUNDING, Mesh, outer
from ..space.interpolation import interpolate_along
from ..space.quadrature import Panels

# Newton–Cotes rules on eight intervals (Abramowitz and Stegun 25.4.18, and twice 25.4.14).
_RULE = np.array([989, 5888, -928, 10496, -4540, 10496, -928, 5888, 989]) * 4 / 14175
_CHECK = np.array([7, 32, 12, 32, 14, 32, 12, 32, 7]) * 2 / 45
_TICKS = len(_RULE) - 1


class Outflow(Stateful):
    """`total` has a row for each axis: the face at −interior, then that at +interior."""

    STATE = ("total", "error_estimate", "_currents", "_difference", "_tick")

    def __init__(self, mesh: Mesh, psi: Complex, dt: float) -> None:
        self._mesh = mesh
        # The current beats at differences of energies, and this samples the largest twice in a period.
        self._longest = min(dt, 2 * math.pi / max(mesh.nyquist) ** 2)
        self._probes = [_probes(*axis) for axis in zip(mesh.interior, mesh.x, mesh.k, strict=True)]
        self._rules = [Panels.across(*axis) for axis in zip(mesh.interior, mesh.dx, strict=True)]
        self.total, self._difference = np.zeros((mesh.ndim, 2)), np.zeros((mesh.ndim, 2))
        self._currents = np.zeros((mesh.ndim, 2, _TICKS + 1))
        self._currents[..., 0] = self._current(psi)
        self.error_estimate, self._tick = 0.0, 0

    def spans(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        """What is left of the way from one sample to the next. Call `read` at the end of each span."""
        count = _TICKS * math.ceil((end - start) / (_TICKS * self._longest) - ROUNDING)
        for tick in range(self._tick, count):
            yield start + (end - start) * tick / count, start + (end - start) * (tick + 1) / count
        self._tick = 0

    def read(self, psi: Complex, h: float) -> None:
        self._currents[..., self._tick % _TICKS + 1] = self._current(psi)
        self._tick += 1
        if self._tick % _TICKS == 0:
            self.total += h * self._currents @ _RULE
            self._difference += h * self._currents @ (_RULE - _CHECK)
            self.error_estimate = max(self.error_estimate, float(np.abs(self._difference).max()))
            self._currents[..., 0] = self._currents[..., -1]

    def _current(self, psi: Complex) -> Real:
        mesh, currents = self._mesh, []
        for normal, probes in enumerate(self._probes):
            faces = np.moveaxis(psi, normal, -1) @ probes
            across = [axis for axis in range(mesh.ndim) if axis != normal]
            for place, axis in enumerate(across):
                faces = interpolate_along(faces, place, mesh.dx[axis], self._rules[axis].nodes)
            density = (faces[..., :2].conj() * faces[..., 2:]).imag.reshape(-1, 2)
            currents.append(outer(self._rules[axis].weights for axis in across).ravel() @ density)
        return np.array(currents)


def _probes(interior: float, x: Real, k: Real) -> Complex:
    """Columns that give a line's interpolant at its two faces, and then its outward slope at each."""
    sides = np.array([-1.0, 1.0])
    phases = np.exp(1j * np.outer(k, sides * interior - x[0])) / x.size
    return fft(np.hstack([phases, 1j * np.outer(k, sides) * phases]), 0).real.astype(complex)
