"""Cheap signs that the wave is harder to follow than it has been so far, up to blowing up."""

import math

import numpy as np

from ..backend import Complex, Real, peak_and_sum
from ..boundaries.base import Problem
from ..checkpoint import Stateful
from ..space.aliasing import made_finite, reading_times
from ..space.callables import SPACE, Field
from ..space.grid import Mesh, squared, squared_sum

# A peak this much higher than any before, or this much more mass where the potential is rough, is a surge.
PEAK_SURGE, ROUGH_SURGE = 1.1, 2.5
# Mass in rough places counts from this share of the most that there could be.
ROUGH_FLOOR = 1e-4
# A wave has collapsed when its peak has grown so much, and so much of it has left the grid's momenta.
GROWTH, LOST_SHARE = 3.0, 1e-2

_ORIGIN = dict.fromkeys(SPACE, np.zeros(2)) | {"t": 0.0}


class PeakMonitor(Stateful):
    """Follows the largest density and the mass where the potential is rough, between the costly probes."""

    STATE = ("density", "_highest", "_roughest", "_rate")

    def __init__(self, problem: Problem, rows: Complex) -> None:
        self._problem = problem
        self._nonlinear = problem.equation.depends_on("rho")
        weights = _roughness(problem.equation.potential, problem.mesh, problem.end)
        if weights is None:
            weights = np.zeros(problem.mesh.shape[-1])
        self._look = peak_and_sum.bind(rows, weights.reshape(-1, weights.shape[-1]))
        self.density, rough = self._look()
        self._initial = self._highest = self.density
        self._roughest = max(rough, ROUGH_FLOOR * float(weights.max()) * squared_sum(rows))
        self._rate = abs(self.focusing(self.density))

    def focusing(self, density: float) -> float:
        """By how much the nonlinearity lowers the energy at the origin, from a far thinner wave to this."""
        if not self._nonlinear:
            return 0.0
        rho = np.array([density / 100, density])
        thin, dense = (self._problem.equation.local_energy(_ORIGIN | {"rho": rho}) + 0 * rho).real.tolist()
        return float(thin - dense)

    @property
    def nonlinear_time(self) -> float:
        return 1 / self._rate if self._rate > 0 else math.inf

    def steps_between_looks(self, h: float, angle: float) -> int:
        """`angle` is how much one step changes the wave. A soliton's peak changes at the nonlinear rate."""
        return max(1, int(1 / max(angle, 4 * self._rate * h, 1e-6)))

    def has_surged(self) -> bool:
        self.density, rough = self._look()
        denser = self._nonlinear and self.density > PEAK_SURGE * self._highest
        if denser:
            self._highest, self._rate = self.density, abs(self.focusing(self.density))
        if rougher := rough > ROUGH_SURGE * self._roughest:
            self._roughest = rough
        return bool(denser or rougher)

    def has_collapsed(self, unresolved: float, at_first: float) -> bool:
        lost = unresolved > max(LOST_SHARE * self._problem.initial_norm, 10 * at_first)
        if not (lost and self._highest > GROWTH * self._initial):
            return False
        # Only a nonlinearity that focuses like −ρᵖ with pN ≥ 2 can beat dispersion at every scale.
        dense, denser = (self.focusing(factor * self._initial) for factor in (1e2, 1e4))
        return dense > 0 and denser >= 0.9 * math.pow(100, 2 / self._problem.mesh.ndim) * dense


def _roughness(potential: Field | None, mesh: Mesh, end: float) -> Real | None:
    """The square of the potential's fourth differences, at each point."""
    if potential is None:
        return None
    total = np.zeros(mesh.shape)
    for t in reading_times(potential, end):
        values = made_finite(mesh.evaluate(potential, t=t), nan=0.0)
        for axis in range(mesh.ndim):
            total.swapaxes(0, axis)[2:-2] += squared(np.diff(values.swapaxes(0, axis), 4, axis=0))
    return total
