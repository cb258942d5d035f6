"""Time contenders in turn, check their answers and print ratios against their targets."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tdpsf_core import Solution, solve

# Runs once, checks its answer and returns the seconds that count.
Contender = Callable[[], float]


def best_of(contenders: Mapping[str, Contender], seconds: float, rounds: int = 2) -> dict[str, float]:
    """Each one's least time, in rounds that go on for about `seconds`. Others' work only ever adds time."""
    times, began = list[list[float]](), time.perf_counter()
    while len(times) < rounds or time.perf_counter() - began < seconds:
        times.append([run() for run in contenders.values()])
    return dict(zip(contenders, np.min(times, axis=0).tolist(), strict=True))


def timed_solve(
    *problem: Any, clock: Callable[[], float] = time.thread_time, **options: Any
) -> tuple[float, Solution]:
    """A run without its check, and its time from the first sample to the last."""
    options |= {"check": False}
    solution = solve(*problem, on_alarm="flag", observers={"clock": lambda _: clock()}, **options)
    return float(np.ptp(solution.observed["clock"])), solution


def distance(found: NDArray[Any], expected: NDArray[Any]) -> float:
    return float(np.linalg.norm(found - expected) / np.linalg.norm(expected))


def require(error: float, bound: float) -> None:
    if not error <= bound:
        raise SystemExit(f"wrong answer: the error is {error:.1e}, and at most {bound:g} is allowed")


def show(times: Mapping[str, float], per: float = 1) -> None:
    print(
        "  " + "; ".join(f"{name} {duration(seconds / per)}" for name, seconds in times.items()), flush=True
    )


def duration(seconds: float) -> str:
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * scale:.3g} {unit}"


def report(name: str, ratio: float, *, most: float | None = None, least: float | None = None) -> None:
    target = f"at most {most:g}" if most else f"at least {least:g}" if least else ""
    met = (least or 0) <= ratio <= (most or np.inf)
    verdict = f"  {target}: {'met' if met else 'MISSED'}" if target else ""
    print(f"  {name:58}{ratio:6.2f}{verdict}", flush=True)
