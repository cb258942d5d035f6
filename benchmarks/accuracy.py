"""What the error estimate costs, and how automatic settings compare with the cheapest ones.

Run with `make bench` (about five minutes). Names on the command line select problems.
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any
from unittest import mock

from problems import PROBLEMS, Problem

from tdpsf_core import STEPPERS, Grid, SettingError, Solution
from tdpsf_core.boundaries.base import Evolution

ROUNDS = 3


class NoEstimator:
    def __init__(self, evolution: Evolution, *_: Any) -> None:
        self.propagate = evolution.propagate
        self.terms = lambda: {"round_off": 0.0}


def estimating_share(problem: Problem, grid: Grid, **options: Any) -> float:
    """The share of a run, set-up included, that is saved by leaving out the estimate."""

    def seconds() -> float:
        began = time.process_time()
        problem.solve(grid, **options)
        return time.process_time() - began

    full, bare = [], []
    for _ in range(ROUNDS):
        full.append(seconds())
        with mock.patch("tdpsf_core.attempt.Estimator", NoEstimator):
            bare.append(seconds())
    return 1 - min(bare) / min(full)


@dataclass(frozen=True)
class Candidate:
    interior: float
    ndim: int
    buffer: float
    dx: float
    dt: float
    order: int

    @classmethod
    def of(cls, solution: Solution) -> "Candidate":
        mesh, settings = solution.mesh, solution.settings
        return cls(
            mesh.interior[0],
            mesh.ndim,
            max(mesh.buffer),
            min(mesh.dx),
            settings["dt"],
            int(settings["order"]),
        )

    @property
    def options(self) -> dict[str, Any]:
        grid = Grid(self.interior, self.interior + self.buffer, self.dx, self.ndim)
        return {"grid": grid, "dt": self.dt, "stepper": STEPPERS[self.order]}

    def neighbours(self) -> Iterator["Candidate"]:
        yield from (replace(self, dx=self.dx * factor) for factor in (1.5, 1.15))
        yield from (replace(self, buffer=self.buffer * factor) for factor in (0.5, 0.8, 1.5))
        yield from (replace(self, dt=self.dt * factor) for factor in (2, 1.25))
        for order in STEPPERS.keys() - {self.order}:
            yield replace(self, order=order, dt=self.dt * (order / self.order) ** 2)


def cheapest(problem: Problem, starts: list[Candidate], error: float) -> tuple[float, Candidate]:
    """Descend through the settings, for as long as a neighbour is faster and no less accurate."""

    def cost(candidate: Candidate) -> float:
        try:
            solution, found = problem.judged(**candidate.options)
        except SettingError:
            return float("inf")
        return solution.runtime if found <= 1.001 * error else float("inf")

    seconds, best = min(((cost(start), start) for start in starts), key=lambda pair: pair[0])
    improved = True
    while improved:
        improved = False
        for candidate in best.neighbours():
            if improved := (trial := cost(candidate)) < 0.95 * seconds:
                seconds, best = trial, candidate
                break
    return min(seconds, cost(best)), best


def main() -> None:
    for name in sys.argv[1:] or PROBLEMS:
        problem = PROBLEMS[name]
        automatic, error = problem.judged(problem.bare_grid)
        runtime = min(problem.solve(problem.bare_grid).runtime for _ in range(ROUNDS))
        chosen, given = Candidate.of(automatic), Candidate.of(problem.solve(problem.grid, dt=problem.dt))
        shares = [estimating_share(problem, **candidate.options) for candidate in (given, chosen)]
        seconds, best = cheapest(problem, [chosen, given], error)
        print(
            f"{name}: estimating takes {shares[0]:.0%} with the study's settings, {shares[1]:.0%} with ours"
        )
        print(f"  {automatic.status}, error {error:.1e}, {automatic.settings['attempts']} attempts: {chosen}")
        print(f"  {runtime / seconds:.1f} times the {seconds:.3f} s of {best}", flush=True)


if __name__ == "__main__":
    main()
