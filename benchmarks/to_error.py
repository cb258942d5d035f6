"""The time in which the soliton, at v = 5, is taken to t = 8 within a given error."""

import time
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np
import xmds2
from steps import CUBIC
from timing import Contender, best_of, distance, report, require, show

from tdpsf_core import STEPPERS, Grid, Periodic, solve
from tdpsf_core.backend import Complex, Real

# It goes from −20 to 20, on 1024 points.
GRID, SPEED, START, END = Grid(44, 51.2, 0.1), 5.0, -20.0, 8.0

# Takes a setting, and returns the seconds and the error.
Trial = Callable[[float], tuple[float, float]]


def exact(x: Real, t: float = 0.0) -> Complex:
    return np.asarray(np.exp(1j * (SPEED * x + (1 - SPEED**2) * t / 2)) / np.cosh(x - START - SPEED * t))


def whole_call(grid: Grid, **options: Any) -> tuple[float, float]:
    """Set-up and the error estimate count for tdpsf; for XMDS2 only the integration does."""
    began = time.thread_time()
    solution = solve(lambda x: exact(x), CUBIC, grid, [END], on_alarm="flag", **options)
    seconds = time.thread_time() - began
    if "tolerance" in options and not (solution.status == "ok" and solution.checked):
        raise SystemExit(f"the automatic run is not assured: {solution.message}")
    return seconds, distance(np.asarray(solution.psi)[0], exact(solution.mesh.interior_x[0], END))


def tuned(trial: Trial, settings: Iterable[float], error: float) -> Contender:
    """The trial at the first of the ever tighter settings that meets the error."""
    setting = next(each for each in settings if trial(each)[1] <= error)

    def run() -> float:
        seconds, found = trial(setting)
        require(found, error)
        return seconds

    return run


def soliton() -> None:
    """The soliton to a given error"""
    mesh, ladder = GRID.mesh(), 0.9 ** np.arange(200)
    (inside,), answer = mesh.interior_index, exact(mesh.interior_x[0], END)
    initial = f"exp({SPEED}*i*x)/cosh(x - ({START}))"
    compiled = cache(lambda tolerance: xmds2.Simulation("ark45", mesh, initial, end=END, tolerance=tolerance))

    def ark45(tolerance: float) -> tuple[float, float]:
        seconds, psi = compiled(tolerance)()
        return seconds, distance(psi[inside], answer)

    def splitting(order: int, dt: float) -> tuple[float, float]:
        return whole_call(GRID, dt=dt, stepper=STEPPERS[order], boundary=Periodic(), check=False)

    for error in (1e-6, 1e-9):
        runs = {f"order {order}": tuned(partial(splitting, order), ladder, error) for order in (4, 6)}
        runs["automatic"] = tuned(
            lambda tolerance: whole_call(Grid(GRID.interior), tolerance=tolerance), [error], error
        )
        if xmds2.INSTALLED:
            # Each tolerance needs a compilation, so the search starts from a guess that is a little loose.
            runs["ARK45"] = tuned(ark45, 1.3 * error * error / ark45(error)[1] * ladder, error)
        times = best_of(runs, 3)
        show(times)
        if xmds2.INSTALLED:
            report(
                f"to {error:g}: ARK45 over tdpsf, both tuned",
                times["ARK45"] / min(times["order 4"], times["order 6"]),
                least=2,
            )
            report(
                "the tuned ARK45 over tdpsf, automatic and checked",
                times["ARK45"] / times["automatic"],
                least=1,
            )
