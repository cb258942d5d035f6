"""When to step and when to filter, so that every sample lands exactly on its time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..checkpoint import Stateful
from ..space.mesh import ROUNDING


def count_steps(span: float, longest: float) -> int:
    return max(1, math.ceil(span / longest - ROUNDING))


class Leg(NamedTuple):
    """`steps` steps of length `h` from time `t`."""

    t: float
    h: float
    steps: int
    then_filter: bool


class Schedule(Stateful):
    """Steps are at most `dt` long, and filterings at most `interval` apart.

    The steps do not depend on the interval unless it is the shorter of the two. A run and its large-box
    reference thus make the same splitting error, and their difference is the boundary's doing alone.
    """

    STATE = ("dt", "interval", "_unfiltered", "_h", "_done")

    def __init__(self, dt: float, interval: float) -> None:
        self.dt = dt
        self.interval = interval
        self._unfiltered = 0.0
        self._h = math.nan
        self._done = 0  # steps of the current span, so that a restored schedule goes on from there

    def legs(self, start: float, end: float) -> Iterator[Leg]:
        if end == start:
            return
        total = count_steps(end - start, min(self.dt, self.interval))
        # Evenly spaced samples differ in their last bits, which is no reason to recompute the factors.
        if not abs(total * self._h - (end - start)) <= 4 * math.ulp(end):
            self._h = (end - start) / total
        h, done = self._h, self._done
        if not done and self._room() < 1:
            self._unfiltered = 0.0
            yield Leg(start, h, 0, True)
        while done < total:
            steps = min(max(1, self._room()), total - done)
            self._unfiltered += steps * h
            due = self._room() < 1
            if due:
                self._unfiltered = 0.0
            self._done = done + steps
            yield Leg(start + done * h, h, steps, due)
            done += steps
        self._done = 0

    def _room(self) -> int:
        """How many more steps fit before the next filtering."""
        return math.floor((self.interval * (1 + 2 * ROUNDING) - self._unfiltered) / self._h)
