"""What a run costs beyond its steps: the default boundary, memory, and the call itself."""

import math
import time
import tracemalloc
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from problems import Problem, soliton
from steps import CUBIC
from timing import best_of, report, require, show, timed_solve

from tdpsf_core import STEPPERS, Equation, Grid, Nested, Periodic, choose_settings, solve
from tdpsf_core.stepping.wave import Wave

BUMP = Equation(lambda r: np.exp(-(r**2) / 8))
# Each leaves the box shortly before its end.
FAST = {
    "1D soliton": replace(soliton(15), end=3),
    "2D packet": Problem(
        lambda x, y, r: np.exp(1j * (7 * x + 4 * y) - r**2 / 20),
        BUMP,
        Grid(10, 25.6, 0.2, 2),
        0.025,
        6,
        1e-3,
        wider=2,
    ),
}


def over_stepping(name: str, problem: Problem, grid: Grid, dt: float, order: int) -> None:
    """The solver against its bare stepper, which has no boundary, no estimate and no samples."""
    options: dict[str, Any] = {"dt": dt, "stepper": STEPPERS[order]}
    solution, error = problem.judged(grid, **options)
    require(error, max(problem.tolerance, solution.error_estimate[-1]))
    steps, wave = math.ceil(problem.end / dt), Wave(grid.mesh())
    flow = STEPPERS[order].prepare(wave, problem.equation)

    def stepping() -> float:
        wave.psi[...] = wave.mesh.evaluate(problem.initial)
        began = time.thread_time()
        flow(0.0, problem.end / steps, steps)
        seconds = time.thread_time() - began
        require(abs(wave.norm() / solution.initial_norm - 1), 1e-10)
        return seconds

    def solver() -> float:
        run = problem.initial, problem.equation, grid, [0, problem.end]
        return timed_solve(*run, tolerance=problem.tolerance, **options)[0]

    times = best_of({"nested, with the estimate": solver, "bare stepping": stepping}, 3)
    show(times)
    ours, bare = times.values()
    shape = "×".join(map(str, wave.mesh.shape))
    report(f"{name}, {shape}, {steps} steps of order {order}", ours / bare, most=1.3)


def boundary() -> None:
    """The default boundary on fast waves, at the paper's settings and then at automatic ones"""
    for name, problem in FAST.items():
        over_stepping(name, problem, problem.grid, problem.dt, 2)
    for name, problem in FAST.items():
        posed = problem.initial, problem.equation, problem.bare_grid, [0, problem.end]
        grid, dt, stepper = choose_settings(*posed, tolerance=problem.tolerance)
        over_stepping(name, problem, grid, dt, stepper.order)


def memory() -> None:
    """Peak memory of a whole call, in complex arrays of the grid's size per level"""
    equation = Equation(lambda r, t: (1 + 0.1 * np.sin(t)) * np.exp(-(r**2) / 8), CUBIC.nonlinearity)
    plane, cube = Grid(95, 102.4, 0.2, 2), Grid(18, 25.6, 0.4, 3)
    cases = {
        "1024², order 6": (plane, 6, lambda r: np.exp(-(r**2) / 4)),
        "128³, order 2": (cube, 2, lambda r: np.exp(-(r**2) / 4)),
        "1024², slow waves at the edge": (plane, 2, lambda r: 0.01 * np.exp(-(r**2) / 2000)),
    }
    for name, (grid, order, initial) in cases.items():
        options: dict[str, Any] = {
            "dt": 0.05,
            "stepper": STEPPERS[order],
            "on_alarm": "flag",
            "keep_psi": False,
        }
        # What is imported or compiled on first use is no part of a case.
        solve(initial, equation, replace(grid, dx=3.2), [10], **options)
        tracemalloc.start()
        solution = solve(initial, equation, grid, [0, 0.2], **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        require(abs(solution.mass[-1] / solution.mass[0] - 1), 1e-3)
        levels = solution.settings["levels"]
        report(f"{name}, {levels} level(s)", peak / (16 * math.prod(solution.mesh.shape) * levels), most=6)


def call() -> None:
    """A whole call that takes 10 steps on 128 points"""
    equations = {"free": Equation(), "potential": BUMP, "cubic": CUBIC}

    def run(equation: Equation, boundary: Nested | Periodic) -> float:
        began = time.thread_time()
        problem = (lambda x: np.exp(1j * x - x**2 / 2)), equation, Grid(6, 16, 0.25), [0, 0.05, 0.1]
        solution = solve(*problem, dt=0.01, boundary=boundary, tolerance=1e-3)
        seconds = time.thread_time() - began
        require(abs(solution.mass[-1] / math.sqrt(math.pi) - 1), 1e-12)
        return seconds

    for kind in (Periodic(), Nested()):
        runs = {
            f"{type(kind).__name__}, {name}": partial(run, each, kind) for name, each in equations.items()
        }
        show(best_of(runs, 1))
