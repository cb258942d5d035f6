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
from .recorder import Recorder

# Newton–Cotes rules on eight intervals (Abramowitz and Stegun 25.4.18, and twice 25.4.14).
_RULE = np.array([989, 5888, -928, 10496, -4540, 10496, -928, 5888, 989]) * 4 / 14175
_CHECK = np.array([7, 32, 12, 32, 14, 32, 12, 32, 7]) * 2 / 45
_SIDES = np.array([-1.0, 1.0])


class Outflow(Recorder):
    """Totals have a row for each axis: the lower face, then the upper one."""

    STATE = ("_total", "_totals", "_error", "_currents", "_difference", "_tick", "_t")
    TICKS = len(_RULE) - 1

    def __init__(self, problem: Problem, psi: Complex) -> None:
        self._mesh = mesh = problem.mesh
        self._quiver, self._t = problem.equation.quiver, 0.0
        # The faces are the user's, so they leave out the wave's images.
        self._copies = math.prod(axis.copies for axis in mesh.stated)
        self._initial_mass = problem.initial_norm**2 / self._copies
        # The current beats at differences of energies, and this samples the largest twice in a period.
        self.spacing = 2 * math.pi / max(mesh.nyquist) ** 2
        rules = [Panels.across(axis.faces, dx) for axis, dx in zip(mesh.stated, mesh.dx, strict=True)]
        self._nodes = [rule.nodes for rule in rules]
        self._faces = []  # By axis: its probes, the other axes, and the weights of their nodes.
        for normal, axis in enumerate(zip(mesh.stated, mesh.x, mesh.k, strict=True)):
            across = [other for other in range(mesh.ndim) if other != normal]
            self._faces.append((_probes(*axis), across, outer(rules[i].weights for i in across).ravel()))
        self._total, self._difference = np.zeros((mesh.ndim, 2)), np.zeros((mesh.ndim, 2))
        self._totals: list[Real] = []
        self._currents = np.zeros((mesh.ndim, 2, self.TICKS + 1))
        self._currents[..., 0] = self._current(psi)
        self._error, self._tick = 0.0, 0

    def tick(self, psi: Complex, h: float) -> None:
        self._t += h
        self._currents[..., self._tick + 1] = self._current(psi)
        self._tick = (self._tick + 1) % self.TICKS
        if self._tick == 0:
            self._total += h * self._currents @ _RULE
            self._difference += h * self._currents @ (_RULE - _CHECK)
            self._error = max(self._error, float(np.abs(self._difference).max()))
            self._currents[..., 0] = self._currents[..., -1]

    def sample(self, snapshot: Snapshot) -> None:
        self._t = snapshot.t
        self._totals.append(self._total.copy())

    def error_terms(self) -> dict[str, float]:
        return {"outflow": self._error / self._initial_mass}

    def results(self) -> dict[str, Any]:
        volume = volume_factor(self._mesh) * self._copies
        return {"outflow": volume * np.reshape(self._totals, (-1, self._mesh.ndim, 2))}

    def _current(self, psi: Complex) -> Real:
        currents = np.empty((psi.ndim, 2))
        field = self._quiver(np.array([self._t])) if self._quiver else None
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
