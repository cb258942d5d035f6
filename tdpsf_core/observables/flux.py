"""The mass that has left through each face of the interior: the time integral of the current.

In standard coordinates that is Im ψ̄∇ψ + A|ψ|². It owes nothing to the boundary's own accounts, and so
means the same for every boundary.
"""

import math
from typing import Any

import numpy as np

from ..backend import Complex, Real, fft
from ..boundaries.base import Problem
from ..solution import Snapshot
from ..space.axis import PARITY, Axis
from ..space.interpolation import interpolate_along
from ..space.mesh import outer
from ..space.placed import volume_factor
from ..space.quadrature import Panels
from .recorder import EVEN_TICKS, Recorder
from .running import RunningIntegral

_SIDES = np.array([-1.0, 1.0])


class Outflow(Recorder):
    """Totals have a row for each axis: the lower face, then the upper one.

    Ticks are sparse only if the run `is_vouched` by a second, as the estimate can then understate the error.
    """

    STATE = ("_integral",)

    def __init__(self, problem: Problem, psi: Complex, is_vouched: bool) -> None:
        self._mesh = mesh = problem.mesh
        self._quiver, self._end = problem.equation.quiver, problem.end
        # The faces are the user's, so they leave out the wave's images.
        self._copies = math.prod(axis.copies for axis in mesh.stated)
        self._initial_mass = problem.initial_norm**2 / self._copies
        # The current beats at differences of energies. With a tick in each period of the largest, no beat can
        # pass for a steady current, and the estimate sees the others.
        if is_vouched:
            self.spacing = 4 * math.pi / max(np.add(mesh.nyquist, problem.equation.speeds(mesh.ndim))) ** 2
        else:
            self.spacing, self.multiple = 2 * math.pi / max(mesh.nyquist) ** 2, EVEN_TICKS
        rules = [Panels.across(axis.faces, dx) for axis, dx in zip(mesh.stated, mesh.dx, strict=True)]
        self._nodes = [rule.nodes for rule in rules]
        self._faces = []  # By axis: its probes, the other axes, and the weights of their nodes.
        for normal, axis in enumerate(zip(mesh.stated, mesh.x, mesh.k, strict=True)):
            across = [other for other in range(mesh.ndim) if other != normal]
            self._faces.append((_probes(*axis), across, outer(rules[i].weights for i in across).ravel()))
        self._integral = RunningIntegral(self._current(psi, 0.0, 1))

    def tick(self, psi: Complex, t: float, h: float) -> None:
        self._integral.add(self._current(psi, t, -1), h)
        if t == self._end:
            self._integral.cut()  # The last sample's estimate must not lag.

    def restart(self, psi: Complex, t: float) -> None:
        self._integral.cut(self._current(psi, t, 1))

    def sample(self, snapshot: Snapshot) -> None:
        self._integral.mark()

    def error_terms(self) -> dict[str, float]:
        return {"outflow": self._integral.error / self._initial_mass}

    def results(self) -> dict[str, Any]:
        volume = volume_factor(self._mesh) * self._copies
        return {"outflow": volume * np.reshape(self._integral.totals(), (-1, self._mesh.ndim, 2))}

    def _current(self, psi: Complex, t: float, side: int) -> Real:
        currents = np.empty((psi.ndim, 2))
        field = self._quiver.beside(np.array([t]), side) if self._quiver else None
        for normal, (probes, across, weights) in enumerate(self._faces):
            faces = psi.transpose(*across, normal) @ probes
            for place, axis in enumerate(across):
                faces = interpolate_along(faces, place, self._mesh.dx[axis], self._nodes[axis])
            if field is not None:
                faces[..., 2:] += 1j * field[normal] * _SIDES * faces[..., :2]
            currents[normal] = weights @ (faces[..., :2].conj() * faces[..., 2:]).imag.reshape(-1, 2)
        return currents


def _probes(axis: Axis, x: Real, k: Real) -> Complex:
    """Columns that give a line's interpolant at its two faces, and then its outward slope at each."""
    phases = np.exp(1j * np.outer(k, np.array(axis.faces) - x[0])) / x.size
    phases[:, [end in PARITY for end in axis.ends]] = 0  # Nothing crosses a wall or a mirror.
    return fft(np.hstack([phases, 1j * np.outer(k, _SIDES) * phases]), 0).real.astype(complex)
