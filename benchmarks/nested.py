"""What nested boxes cost: against a large box, over long times, and against the projection filter.

Run with `make bench`. Times are CPU times from the first sample to the last. The contenders
take turns, and each is credited with its best round.
"""

import math
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits
from timing import best_of, report, require, show, timed_solve

from tdpsf_core import (
    STEPPERS,
    Boundary,
    Equation,
    Grid,
    Nested,
    Periodic,
    Projection,
    Solution,
    large_box,
)
from tdpsf_core.backend import Complex, Real

SAMPLES = 11


@dataclass(frozen=True)
class Run:
    initial: Callable[..., Complex]
    equation: Equation
    grid: Grid
    end: float
    tolerance: float
    boundary: Boundary
    dt: float | None = None
    samples: int = SAMPLES

    def __call__(self) -> Solution:
        return self.timed()[1]

    def seconds(self) -> float:
        return self.timed()[0]

    def timed(self) -> tuple[float, Solution]:
        return timed_solve(
            self.initial,
            self.equation,
            self.grid,
            np.linspace(0, self.end, self.samples),
            dt=self.dt,
            boundary=self.boundary,
            stepper=STEPPERS[2],
            tolerance=self.tolerance,
            clock=time.process_time,
        )


def peak_bytes(run: Run) -> int:
    """From runs of its own, as tracing slows them. The lesser of two leaves out the interpreter's growth."""
    peaks = []
    for _ in range(2):
        tracemalloc.start()
        run()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return min(peaks)


def checked_error(solution: Solution, expected: Complex | None, bound: float) -> float:
    """The largest relative error over the samples that are expected, which must be within the bound."""
    assert solution.psi is not None
    assert expected is not None
    distance = max(map(solution.mesh.interior_norm, solution.psi[: len(expected)] - expected))
    error = distance / solution.initial_norm
    require(error, bound)
    return error


def gaussian(x: Real, v: float, t: float) -> Complex:
    """The free wave that starts as exp(ivx − x²/8)."""
    z = 1 + 0.25j * t
    return np.asarray(np.exp(1j * v * (x - v * t / 2) - (x - v * t) ** 2 / (8 * z)) / np.sqrt(z))


def free_run(grid: Grid, v: tuple[float, ...], end: float) -> Run:
    def line(x: Real) -> Complex:
        return gaussian(x, v[0], 0)

    def plane(x: Real, y: Real) -> Complex:
        return line(x) * gaussian(y, v[1], 0)

    return Run(line if len(v) == 1 else plane, Equation(), grid, end, 1e-6, Nested())


def check_free(run: Run, v: tuple[float, ...]) -> int:
    """Hold the run to its tolerance, and return its number of levels."""
    solution = run()
    axes = list(zip(np.ix_(*solution.mesh.interior_x), v, strict=True))
    exact = [math.prod(gaussian(x, speed, t) for x, speed in axes) for t in solution.t]
    checked_error(solution, np.array(exact), run.tolerance)
    return int(solution.settings.get("levels", 1))


def well() -> None:
    def pulses(x: Real, y: Real, r: Real) -> Complex:
        return np.asarray((np.exp(7j * y) + np.exp(4j * x)) * np.exp(-(r**2) / 20))

    equation = Equation(potential=lambda r: -15 / (0.05 * r**2 + 1))
    nested = Run(pulses, equation, Grid(10, 25.6, 0.2, 2), 58, 1e-3, Nested(), dt=0.025, samples=30)
    # The paper's box takes minutes, and all its steps are alike: it runs to the second sample only.
    paper = replace(nested, grid=Grid(10, 204.8, 0.2, 2), boundary=Periodic(), end=2, samples=2)
    grid, rim = large_box(nested.grid, 3)
    solution = nested()
    error = checked_error(solution, replace(nested, grid=grid, boundary=rim)().psi, 5e-4)
    checked_error(solution, paper().psi, 5e-4)
    times = best_of({"nested": nested.seconds, "2048²": paper.seconds}, seconds=0, rounds=2)
    times["2048²"] *= nested.end / paper.end
    report("2D well: the 2048² box over nested", times["2048²"] / times["nested"], least=10)
    show(times)
    print(f"  the 2048² box is timed on 80 of 2320 steps; the error is {error:.1e}")


def spreading(grid: Grid, end: float, rounds: int) -> None:
    v = (0.0,) * grid.ndim
    short, long = free_run(grid, v, end), free_run(grid, v, 10 * end)
    few, many = check_free(short, v), check_free(long, v)
    times = best_of({"short": short.seconds, "long": long.seconds}, seconds=0, rounds=rounds)
    name = f"{grid.ndim}D spreading: t = {10 * end:g} over t = {end:g}"
    report(name, times["long"] / times["short"], most=13)
    show(times)
    # If only levels take memory, then the long run needs no more than the short one when it may add none.
    before, capped, after = (
        peak_bytes(run) / 1e6 for run in (short, replace(long, boundary=Nested(few)), long)
    )
    print(f"  peak memory: {before:.2f} MB on {few} levels, then {after:.2f} MB on {many},", end=" ")
    print(f"or {capped:.2f} MB if held to {few}")


def fast(grid: Grid, v: tuple[float, ...], end: float, rounds: int) -> None:
    nested = free_run(grid, v, end)
    projection = replace(nested, boundary=Projection())
    levels = check_free(nested, v)
    check_free(projection, v)
    times = best_of({"nested": nested.seconds, "projection": projection.seconds}, seconds=0, rounds=rounds)
    name = f"{grid.ndim}D fast waves: nested, on {levels} level(s), over projection"
    report(name, times["nested"] / times["projection"], most=1.5)
    show(times)


def main() -> None:
    line, plane = Grid(12, 25.6, 0.1), Grid(12, 28.8, 0.2, 2)
    # Without a potential a step costs least, so the boundary's share of the time is at its largest.
    fast(line, (15,), end=4, rounds=25)
    fast(plane, (9, 8), end=6, rounds=5)
    spreading(line, end=100, rounds=3)
    spreading(plane, end=20, rounds=3)
    well()


if __name__ == "__main__":
    with threadpool_limits(1):  # Idle BLAS threads spin, which would count as CPU time.
        main()
