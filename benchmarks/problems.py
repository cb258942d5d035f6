"""The problems of the bundled studies, one case of each, for the solver alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tdpsf_core import STEPPERS, Equation, Grid, Snapshot, Solution, large_box, solve
from tdpsf_core.backend import Real
from tdpsf_core.space.callables import Field


@dataclass(frozen=True)
class Problem:
    """`grid` and `dt` follow the paper. The truth is `exact`, or else a box `wider` times as wide."""

    initial: Field
    equation: Equation
    grid: Grid
    dt: float
    end: float
    tolerance: float
    exact: Field | None = None
    wider: float = 0

    @property
    def times(self) -> Real:
        return np.linspace(0, self.end, 41)

    @property
    def bare_grid(self) -> Grid:
        return Grid(self.grid.interior, dimensions=self.grid.ndim)

    def solve(self, grid: Grid, **options: Any) -> Solution:
        options = (
            dict[str, Any](tolerance=self.tolerance, on_alarm="flag", keep_psi=False, check=False) | options
        )
        return solve(self.initial, self.equation, grid, self.times, **options)

    def judged(self, grid: Grid, **options: Any) -> tuple[Solution, float]:
        """A run, and its largest true error."""
        solution = self.solve(grid, observers={"error": self._distance}, **options)
        return solution, max(solution.observed["error"]) / solution.initial_norm

    @cached_property
    def _distance(self) -> Callable[[Snapshot], float]:
        if exact := self.exact:
            return lambda s: s.mesh.interior_norm(s.interior - s.mesh.evaluate(exact, interior=True, t=s.t))
        grid, rim = large_box(self.grid, self.wider)
        truth = self.solve(grid, dt=5 * self.dt, stepper=STEPPERS[6], boundary=rim, keep_psi=True)
        mesh, waves = truth.mesh, np.asarray(truth.psi)
        return lambda s: mesh.interior_norm(s.interpolate(mesh.interior_x) - waves[s.index])


def pulse(v: float) -> Problem:
    def exact(x: Real, t: float = 0.0) -> Any:
        z = 1 + 0.5j * t
        return z**-0.5 * np.exp(1j * v * (x - v * t / 2) - (x - v * t) ** 2 / (4 * z))

    return Problem(lambda x: exact(x), Equation(), Grid(88, 102.4, 0.1), 1.0, 153.6 / v, 1e-6, exact)


def soliton(v: float) -> Problem:
    def exact(x: Real, t: float = 0.0) -> Any:
        return np.exp(1j * (v * x + (1 - v**2) * t / 2)) / np.cosh(x - v * t)

    cubic = Equation(nonlinearity=lambda rho: -rho)
    return Problem(lambda x: exact(x), cubic, Grid(12, 25.6, 0.05), 0.002 / v, 200 / v, 1e-6, exact)


WELL = Equation(lambda r: -15 / (0.05 * r**2 + 1))
PROBLEMS = {
    "pulse, v = 3": pulse(3),
    "pulse, v = 15": pulse(15),
    "soliton, v = 5": soliton(5),
    "soliton, v = 15": soliton(15),
    "well, 1D": Problem(
        lambda x: np.exp(5j * x - x**2 / 20), WELL, Grid(10, 25.6, 0.1), 0.005, 58, 1e-6, wider=16
    ),
    "well, 2D": Problem(
        lambda x, y, r: (np.exp(7j * y) + np.exp(4j * x)) * np.exp(-(r**2) / 20),
        WELL,
        Grid(10, 25.6, 0.2, 2),
        0.025,
        58,
        1e-3,
        wider=3,
    ),
}
