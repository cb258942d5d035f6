"""How many cores the driver can keep busy. Every result passes through it, and it has one core."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

# What a driver collects and stores in a second at best. benchmarks/scale.py measures it.
CASES_PER_SECOND = 3000
# Of the driver's time, for what does not grow with the cases: heartbeats, and a write every few seconds.
FIXED_SHARE = 0.1
# Long enough to hold a write, and many batches.
WINDOW_SECONDS = 15.0


def cores_fed(work: float, cases: int, busy: float = 0.0, elapsed: float = 0.0) -> float:
    """The solvers' seconds for each of the driver's.

    So many `cases` took the solvers `work` seconds, while the driver was `busy` for part of those `elapsed`.
    """
    cost = max(cases / CASES_PER_SECOND, (busy - FIXED_SHARE * elapsed) / (1 - FIXED_SHARE))
    return work / cost if work and cost else math.inf


class Capacity:
    """`cores` starts as a guess, and is then measured over each window of time in which there are workers."""

    def __init__(self) -> None:
        self.cores = math.inf
        self.restart()

    def restart(self) -> None:
        self.began, self._cpu = time.monotonic(), time.process_time()
        self._work, self._cases, self._storing = 0.0, 0, 0.0

    def collected(self, cases: int, seconds: float) -> None:
        self._cases += cases
        self._work += seconds

    @contextmanager
    def storing(self) -> Iterator[None]:
        """A slow disk takes the driver's time, but none of its CPU's."""
        began = time.monotonic()
        yield
        self._storing += time.monotonic() - began

    def measure(self, long_batches: int) -> None:
        """So many batches have run all through the window. They have no result yet to show for it."""
        if (elapsed := time.monotonic() - self.began) >= WINDOW_SECONDS:
            busy = max(time.process_time() - self._cpu, self._storing)
            self.cores = cores_fed(self._work + long_batches * elapsed, self._cases, busy, elapsed)
            self.restart()
