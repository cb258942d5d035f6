"""How strongly the nonlinearity focuses, and whether the wave has collapsed."""

import math

import numpy as np

from ..backend import Complex, peak_density
from ..boundaries.base import Problem
from ..checkpoint import Stateful
from ..space.callables import SPACE

# A wave has collapsed when its peak has grown so much, and so much of it has left the grid's momenta.
GROWTH, LOST_SHARE = 3.0, 1e-2

_ORIGIN = dict.fromkeys(SPACE, np.zeros(2))


class PeakMonitor(Stateful):
    """Follows the largest density of a wave's `rows`."""

    STATE = ("_highest", "_t")

    def __init__(self, problem: Problem, rows: Complex) -> None:
        self._problem, self._rows = problem, rows
        self._initial = self._highest = peak_density(rows)
        self._t = 0.0

    def nonlinear_rate(self, t: float) -> float:
        """Look at the wave, and return the phase per unit time that the nonlinearity gives its peak."""
        density = peak_density(self._rows)
        self._highest, self._t = max(self._highest, density), t
        return abs(self._focusing(density))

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
        return dense > 0 and denser >= 0.9 * math.pow(100, 2 / self._problem.mesh.ndim) * dense
