"""Solitons that leave the interior, with automatic settings.

`python benchmarks/solitons.py [PYTHON]` takes about a minute. PYTHON is an interpreter that has release
0.1, which is then timed on the slowest soliton. Times are CPU times.
"""

import subprocess
import sys
import time
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits
from timing import best_of, report, require, show, timed_solve

from tdpsf_core import STEPPERS, Equation, Grid, solve
from tdpsf_core.backend import Complex, Real

CUBIC = Equation(nonlinearity=lambda rho: -rho)
SPEEDS = (0.25, 0.5, *range(1, 16))

# Any release can run this. It prints the seconds of a whole call, after one that compiles the kernels.
SLOWEST = """
import time
import numpy as np
from tdpsf_core import Equation, Grid, solve
cubic = Equation(nonlinearity=lambda rho: -rho)
solve(lambda x: 1 / np.cosh(x), cubic, Grid(12), [0, 1])
began = time.process_time()
solve(lambda x: np.exp(0.25j * x) / np.cosh(x), cubic, Grid(12), np.linspace(0, 800, 51), on_alarm="flag")
print(time.process_time() - began)
"""


def soliton(x: Real, t: float, v: float) -> Complex:
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(1j * (v * x + (1 - v**2) * t / 2)) / np.cosh(x - v * t))


def paper(v: float, tolerance: float) -> tuple[float, float]:
    """The seconds and the largest error of the paper's problem. An alarm ends the benchmark."""
    began, times = time.process_time(), np.linspace(0, 200 / v, 51)
    solution = solve(lambda x: soliton(x, 0, v), CUBIC, Grid(12), times, tolerance=tolerance)
    seconds, mesh = time.process_time() - began, solution.mesh
    assert solution.psi is not None
    exact = [soliton(mesh.interior_x[0], t, v) for t in times]
    error = max(map(mesh.interior_norm, solution.psi - exact)) / solution.initial_norm
    require(error, tolerance)
    return seconds, error


def every_speed() -> None:
    for tolerance in (1e-6, 1e-9):
        seconds, errors = np.transpose([paper(v, tolerance) for v in SPEEDS])
        print(
            f"  At {tolerance:g}, all {len(SPEEDS)} speeds are ok. The largest error is {errors.max():.1e}, "
            f"and they take {seconds.min():.2g} to {seconds.max():.2g} s."
        )


def late_seconds(height: float) -> float:
    """The time that `height`·sech x at v = 2 takes from t = 100 to 300. Below ½ it is all radiation."""
    _, solution = timed_solve(
        lambda x: height * soliton(x, 0, 2),
        CUBIC,
        Grid(12, dx=0.11),
        [0, 100, 300],
        dt=0.04,
        stepper=STEPPERS[6],
        refinements=0,
    )
    require(solution.error_estimate[-1], 1e-6)
    if height > 0.5 and not solution.error_terms["soliton"][1] > 0:
        raise SystemExit("the soliton was not let go by t = 100")
    return float(np.diff(solution.observed["clock"])[-1])


def once_let_go() -> None:
    heights = {"radiation alone": 0.4, "soliton with radiation": 1.2, "soliton alone": 1.0}
    times = best_of({name: partial(late_seconds, height) for name, height in heights.items()}, seconds=0)
    for name in list(heights)[1:]:
        report(f"{name}, let go, over radiation alone", times[name] / times["radiation alone"], most=1.5)
    show(times)


def against_release(python: str) -> None:
    times = {
        name: float(subprocess.run([path, "-I", "-c", SLOWEST], capture_output=True, check=True).stdout)
        for name, path in (("release 0.1", python), ("now", sys.executable))
    }
    report("v = 0.25 at 1e-6: release 0.1 over now", times["release 0.1"] / times["now"], least=10)
    show(times)


if __name__ == "__main__":
    with threadpool_limits(1):  # Idle BLAS threads spin, which would count as CPU time.
        every_speed()
        once_let_go()
    for python in sys.argv[1:2]:
        against_release(python)
