"""How strongly the nonlinearity focuses, and whether the wave has collapsed."""

import math

import numpy as np

from ..backend import Complex, peak_density
from ..boundaries.base import Problem
from ..checkpoint import Stateful
from ..space.callables import SPACE
from ..space.mesh import squared
from ..space.placed import user_density

SURGE = 1.1
# A wave has collapsed when its peak has grown so much, and so much of it has left the grid's momenta.
GROWTH, LOST_SHARE = 3.0, 1e-2

_ORIGIN = dict.fromkeys(SPACE, np.zeros(2))


class PeakMonitor(Stateful):
    """Follows the largest density of a wave's `rows`, which can surge and fall again between two probes."""

    STATE = ("rate", "_initial", "_highest", "_probed", "_t")

    def __init__(self, problem: Problem, rows: Complex) -> None:
        self._problem, self._rows = problem, rows
        self._peak_density = peak_density.bind(rows)
        self._radial = problem.mesh.stated[0].radial
        self._initial = self._highest = self._probed = self._peak()
        self._t = 0.0
        self.rate = abs(self._focusing(self._initial))  # of the nonlinear phase at the peak

    def _peak(self) -> float:
        """In spherical symmetry, the |rψ|² that would stand for the peak of |ψ|² at the origin."""
        if not self._radial:
            return float(self._peak_density())
        mesh = self._problem.mesh
        density = user_density(mesh, mesh.x[0], squared(self._rows))
        return float(density.max() / mesh.stated[0].density_factor(0.0))

    def steps_between_looks(self, h: float) -> int:
        return int(1 / max(4 * self.rate * h, 1e-6))

    def has_surged(self, t: float) -> bool:
        """Look at the wave, and say whether its peak is well above any that was probed."""
        self._highest, self._t = max(self._peak(), self._highest), t
        return self._highest > SURGE * self._probed

    def probe(self, t: float) -> None:
        density, self._t = self._peak(), t
        self._probed = self._highest = max(density, self._highest)
        self.rate = abs(self._focusing(density))

    def _focusing(self, density: float) -> float:
        """By how much the nonlinearity lowers the energy at the origin, from a far thinner wave to this."""
        rho = np.array([density / 100, density])
        energy = self._problem.equation.local_energy(_ORIGIN | {"rho": rho, "t": self._t})
        thin, dense = (energy + 0 * rho).real.tolist()
        return float(thin - dense)

    def has_collapsed(self, unresolved: float, at_first: float) -> bool:
        lost = unresolved > max(LOST_SHARE * self._problem.initial_norm, 10 * at_first)
        if not (lost and self._highest > GROWTH * self._initial):
            return False
        # Only a nonlinearity that focuses like −ρᵖ with pN ≥ 2 can beat dispersion at every scale.
        dense, denser = (self._focusing(factor * self._initial) for factor in (1e2, 1e4))
        dimensions = 3 if self._radial else self._problem.mesh.ndim
        return dense > 0 and denser >= 0.9 * math.pow(100, 2 / dimensions) * dense
