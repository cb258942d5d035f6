"""Recognise a wave that blows up."""

import math

import numpy as np

from ..boundaries.base import Problem
from ..fields import Complex

# A wave has collapsed when its peak has grown so much, and so much of it has left the grid's momenta.
GROWTH, LOST_SHARE = 3.0, 1e-2


class Peak:
    """Follows the largest density, for an equation whose waves can collapse."""

    def __init__(self, problem: Problem, initial: float) -> None:
        self._problem = problem
        self._initial = self._highest = initial
        self._rate = abs(_focusing(problem, initial))

    @classmethod
    def if_needed(cls, problem: Problem, initial: float) -> "Peak | None":
        """A nonlinearity that focuses like −ρᵖ with pN ≥ 2 can beat dispersion at every scale."""
        if not problem.equation.depends_on("rho"):
            return None
        dense, denser = (_focusing(problem, factor * initial) for factor in (1e2, 1e4))
        critical = dense > 0 and denser >= 0.9 * math.pow(100, 2 / problem.mesh.ndim) * dense
        return cls(problem, initial) if critical else None

    def steps_between_looks(self, h: float) -> int:
        """A collapse lasts a fraction of the nonlinear period, and on a grid it leaves no lasting peak."""
        return max(1, int(0.1 / (self._rate * h + 1e-6)))

    def has_surged(self, psi: Complex) -> bool:
        peak = float(np.abs(psi).max()) ** 2
        surged = peak > 1.5 * self._highest
        if surged:
            self._highest, self._rate = peak, abs(_focusing(self._problem, peak))
        return surged

    def has_collapsed(self, unresolved: float, at_first: float) -> bool:
        lost = unresolved > max(LOST_SHARE * self._problem.initial_norm, 10 * at_first)
        return lost and self._highest > GROWTH * self._initial


def _focusing(problem: Problem, density: float) -> float:
    """By how much this density lowers the local energy at the origin."""
    origin, start = np.zeros((problem.mesh.ndim, 1)), np.zeros(1)
    empty, filled = (problem.equation.read(origin, start, rho).real.item() for rho in (0.0, density))
    return float(empty - filled)
