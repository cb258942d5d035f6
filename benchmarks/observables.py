"""What observables cost: a whole call of `solve` with them, over the same call without.

`python benchmarks/observables.py [NAME ...]` takes about a minute. Times are CPU times, the best of a few.
"""

import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits
from timing import best_of, report, require, show

from tdpsf_core import Equation, Grid, Solution, density_of, solve


class Case(NamedTuple):
    """A trapped wave gets its mass, energy and position along x; one that `leaves`, its outflow."""

    initial: Callable[..., Any]
    equation: Equation
    grid: Grid
    times: Any
    tolerance: float
    leaves: bool = False

    def solve(self, **options: Any) -> Solution:
        return solve(*self[:4], tolerance=self.tolerance, keep_psi=False, **options)

    def integrands(self, *quantities: Any) -> dict[str, Any]:
        return {each: density_of(each, self.equation, self.grid) for each in quantities}


CASES = {
    "double-well-1d": Case(
        lambda x: np.exp(-((x - 2) ** 2)) + 0.5 * np.exp(-((x + 2) ** 2)),
        Equation(lambda x: x**2 / 2 + 5 * np.exp(-(x**2)), lambda rho: rho),
        Grid(8),
        np.linspace(0, 100, 201),
        1e-6,
    ),
    "vortex-2d": Case(
        lambda x, y, r: (x - 1 + 1j * y) * np.exp(-(r**2) / 4),
        Equation(lambda r: r**2 / 2, lambda rho: rho),
        Grid(7, dimensions=2),
        np.linspace(0, 10, 101),
        1e-4,
    ),
    "quench-3d": Case(
        lambda r: np.exp(-(r**2) / 3),
        Equation(lambda x, y, z: (1.3 * x**2 + y**2 + 0.8 * z**2) / 2, lambda rho: 3 * rho),
        Grid(6, dimensions=3),
        np.linspace(0, 6, 61),
        1e-3,
    ),
    "laser-2d": Case(
        lambda r: np.exp(-(r**2) / 4),
        Equation(
            lambda r: -1 / np.sqrt(r**2 + 0.64),
            vector_potential={"x": lambda t: 0.5 * np.sin(np.pi * t / 30) ** 2 * np.sin(0.4 * t)},
        ),
        Grid(15, dimensions=2),
        np.linspace(0, 30, 101),
        1e-3,
        leaves=True,
    ),
    "scattering-2d": Case(
        lambda x, y: np.exp(-((x + 8) ** 2 + (y - 0.5) ** 2) / 8 + 3j * x),
        Equation(lambda r: 4 * np.exp(-(r**2))),
        Grid(12, dimensions=2),
        np.linspace(0, 12, 61),
        1e-5,
        leaves=True,
    ),
    "scattering-3d": Case(
        lambda x, y, z: np.exp(-((x + 4) ** 2 + y**2 + z**2) / 4 + 2j * x),
        Equation(lambda r: 2 * np.exp(-(r**2) / 2)),
        Grid(7, dimensions=3),
        np.linspace(0, 6, 21),
        1e-3,
        leaves=True,
    ),
}


def contest(case: Case) -> None:
    """The answers are held against the conservation of mass, and of energy."""
    asked = (
        {"outflow": True} if case.leaves else {"integrands": case.integrands("mass", "energy", "position")}
    )
    solution = case.solve(**{"integrands": case.integrands("mass")} | asked)
    for name in solution.integrals.keys() - {"position"}:
        value = solution.integrals[name].value.real
        if solution.outflow is not None:
            value = value + solution.outflow.sum(axis=(1, 2))
        require(np.ptp(value) / value[0], 2 * case.tolerance)

    def seconds(**options: Any) -> float:
        began = time.process_time()
        case.solve(**options)
        return time.process_time() - began

    times = best_of({"with": lambda: seconds(**asked), "without": seconds}, seconds=3)
    show(times)
    report("the outflow" if case.leaves else "three integrals", times["with"] / times["without"])


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - CASES.keys():
        raise SystemExit(f"unknown rows: {', '.join(sorted(unknown))}; choose from {', '.join(CASES)}")
    with threadpool_limits(1):
        for name in sys.argv[1:] or CASES:
            print(name, flush=True)
            contest(CASES[name])
