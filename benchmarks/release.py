"""Whole calls against release 0.1: the README's study, ordinary problems, a wave guide and a 3D Gaussian.

`python benchmarks/release.py [--old PYTHON] [NAME ...]`, where PYTHON is an interpreter that has release 0.1
and threadpoolctl. That takes minutes on the Gaussian, and 3 GB.
Times are CPU times, and each name has a process of its own.
"""

import argparse
import gc
import math
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from ordinary import PROBLEMS, sech
from threadpoolctl import threadpool_limits
from timing import Contender, duration, report, require
from truth import truth_of

from tdpsf_core import Equation, Grid, Snapshot, solve

# A first run also loads kernels. So it is repeated, unless it takes so many seconds that they do not matter.
RUNS, LONG = 3, 25


def study() -> float:
    """The mean over the README's 48 cases."""
    return float(np.mean([_tunnel(height, v) for height in (1, 2, 4) for v in np.linspace(1, 4, 16)]))


def _tunnel(height: float, v: float) -> float:
    began = time.process_time()
    solution = solve(
        lambda x: np.exp(-((x + 15) ** 2) / 16 + 1j * v * x),
        Equation(lambda x: height * sech(x) ** 2),
        Grid(10),
        np.linspace(0, 60, 101),
        outflow=True,
        keep_psi=False,
    )
    seconds = time.process_time() - began
    # The closed form is the transmission for all time, of which the slowest waves still owe a little.
    k = np.linspace(0.01, 8, 800)
    passing = 1 / (1 + (np.cosh(np.pi / 2 * np.sqrt(8 * height - 1)) / np.sinh(np.pi * k)) ** 2)
    exact = np.trapezoid(passing * np.sqrt(8 / np.pi) * np.exp(-8 * (k - v) ** 2), k)
    assert solution.outflow is not None
    require(abs(solution.outflow[-1, 0, 1] / solution.initial_norm**2 - exact), 1e-4)
    return seconds


def _ordinary(name: str) -> float:
    problem, began = PROBLEMS[name], time.process_time()
    solution = problem.solve(problem.equation)
    seconds, truth = time.process_time() - began, truth_of(name, problem)
    assert solution.psi is not None
    require(truth.error(solution.mesh.interior_x, solution.psi, solution.outflow), problem.tolerance)
    return seconds


def _packet(x: Any, t: float, v: float = 0) -> Any:
    return np.exp(1j * v * (x - v * t / 2) - (x - v * t) ** 2 / (2 + 2j * t)) / np.sqrt(1 + 1j * t)


def _solve(initial: Any, exact: Callable[..., Any], equation: Equation, grid: Grid, times: Any) -> float:
    """Six samples are held against the closed form, in time that does not count."""
    checking = []

    def error(s: Snapshot) -> float:
        if s.index % (len(times) // 5):
            return 0.0
        began = time.process_time()
        found = s.mesh.interior_norm(s.interior - exact(*np.ix_(*s.mesh.interior_x), s.t))
        checking.append(time.process_time() - began)
        return found

    began = time.process_time()
    solution = solve(initial, equation, grid, times, observers={"error": error}, keep_psi=False)
    seconds = time.process_time() - began - sum(checking)
    require(max(solution.observed["error"]) / solution.initial_norm, 1e-6)
    return seconds


guide = partial(
    _solve,
    lambda x, r: np.exp(3j * x - r**2 / 2),
    lambda x, y, t: _packet(x, t, 3) * np.exp(-(y**2 + 1j * t) / 2),
    Equation(lambda y: y**2 / 2),
    Grid(5, dimensions=2),
    np.linspace(0, 5, 11),
)
gaussian = partial(
    _solve,
    lambda r: np.exp(-(r**2)),
    lambda x, y, z, t: math.prod(_packet(math.sqrt(2) * each, 2 * t) for each in (x, y, z)),
    Equation(),
    Grid(10, dimensions=3),
    np.linspace(0, 10, 101),
)


class Work(NamedTuple):
    """The targets are the least gains over release 0.1: in time, the median over the `runs`."""

    runs: Sequence[Contender]
    speed: float
    memory: float | None = None


# Release 0.1 cannot resolve a jump, and 3D has a row of its own.
SAMPLE = [name for name, p in PROBLEMS.items() if len(p.interior) < 3 and not p.averaged]
WORK = {
    "study": Work([study], 8),
    "ordinary": Work([partial(_ordinary, name) for name in SAMPLE], round(1 / 1.5, 3)),
    "guide": Work([guide], 20),
    "gaussian": Work([gaussian], 3, 2),
}


def measure(name: str) -> None:
    """Print each run's least time in seconds, and then the process's peak of memory in MB."""
    for run in WORK[name].runs:
        times, began = list[float](), time.process_time()
        while len(times) < RUNS and time.process_time() - began < LONG:
            gc.collect()
            with threadpool_limits(1):
                times.append(run())
        print(min(times))
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def measured(name: str, label: str, python: str) -> tuple[list[float], float]:
    done = subprocess.run([python, __file__, "--measure", name], stdout=subprocess.PIPE, text=True)
    if done.returncode:
        raise SystemExit(f"{name} failed with {python}")
    *times, memory = map(float, done.stdout.split())
    print(f"  {name}, {label}: {', '.join(map(duration, times))} a case; {memory:.0f} MB", flush=True)
    return times, memory


def compare(name: str, old: str | None) -> None:
    times, memory = measured(name, "now", sys.executable)
    if old:
        (old_times, old_memory), work = measured(name, "release 0.1", old), WORK[name]
        gain = float(np.median(np.divide(old_times, times)))
        report(f"{name}, time: release 0.1 over now", gain, least=work.speed)
        if work.memory:
            report(f"{name}, memory: release 0.1 over now", old_memory / memory, least=work.memory)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(WORK))
    parser.add_argument("--old", metavar="PYTHON")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if unknown := set(given.names) - set(WORK):
        parser.error(f"no work {', '.join(unknown)}; there are {', '.join(WORK)}")
    if given.measure:
        measure(given.measure)
    else:
        for name in given.names or WORK:
            compare(name, given.old)
