"""What the error estimate costs, and how automatic settings compare with the cheapest ones.

Run with `make bench` (about eight minutes). Names on the command line select problems.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any
from unittest import mock

import numpy as np
from numpy.typing import NDArray
from problems import PROBLEMS, Problem

from tdpsf_core import STEPPERS, Evolution, Grid, Remedy, SettingError, Solution

ROUNDS, SECONDS = 2, 1.5


class NoEstimator:
    def __init__(self, evolution: Evolution, *_: Any) -> None:
        self.before = lambda t, h, steps: steps
        self.after = lambda t, h, steps: None
        self.filtering = lambda t: nullcontext()
        self.terms = lambda: {"round_off": 0.0, "time_step": 0.0}
        self.remedy = lambda term: Remedy("", ())
        self.step_errors, self.shared = None, 0.0


def best_of(*contenders: Callable[[], tuple[float, ...]]) -> NDArray[np.float64]:
    """The least of each reading, over rounds in which the contenders take turns."""
    rounds, began = list[list[tuple[float, ...]]](), time.perf_counter()
    while len(rounds) < ROUNDS or time.perf_counter() - began < SECONDS:
        rounds.append([run() for run in contenders])
    return np.asarray(np.min(rounds, axis=0))


def estimating_shares(problem: Problem, grid: Grid, **options: Any) -> str:
    """What leaving out the estimate saves, of the time spent propagating and of the whole call."""

    def full() -> tuple[float, float]:
        began = time.perf_counter()
        return problem.solve(grid, **options).runtime, time.perf_counter() - began

    def bare() -> tuple[float, float]:
        with mock.patch("tdpsf_core.control.attempt.Estimator", NoEstimator):
            return full()

    with_it, without = best_of(full, bare)
    propagating, whole = 1 - without / with_it
    return f"{propagating:.0%} of propagating, {whole:.0%} of the whole {with_it[1]:.3f} s"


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


def cheapest(problem: Problem, starts: list[Candidate], error: float) -> Candidate:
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
    return best


def compare(problem: Problem) -> None:
    automatic, error = problem.judged(problem.bare_grid)
    chosen, given = Candidate.of(automatic), Candidate.of(problem.solve(problem.grid, dt=problem.dt))
    print(f"  estimating, with the paper's settings: {estimating_shares(problem, **given.options)}")
    print(f"  estimating, with automatic settings: {estimating_shares(problem, **chosen.options)}")
    best = cheapest(problem, [chosen, given], error)
    (ours,), (least,) = best_of(
        lambda: (problem.solve(problem.bare_grid).runtime,), lambda: (problem.solve(**best.options).runtime,)
    )
    print(f"  {automatic.status}, error {error:.1e}, {automatic.settings['attempts']} attempts: {chosen}")
    print(f"  {ours / least:.1f} times the {least:.3f} s of {best}", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or PROBLEMS:
        print(name)
        compare(PROBLEMS[name])
