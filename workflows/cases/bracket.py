"""Where to probe next for a change of sign. That follows from the probes, so a search has no other state.

The steps are T. R. Chandrupatla's (Adv. Eng. Softw. 28 (1997) 145): inverse quadratic interpolation where
the last three probes show it to be safe, and otherwise bisection. Each is then kept near enough to the middle
that bisection could still finish with the runs that are left.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..study.search import Goal

# Interpolation closes in from one side, which hardly narrows the bracket. It may spend so many runs on that.
SPARE_RUNS = 6
# The shortest step, as a share of `within`: one across the root then ends the search.
LEAST_STEP = 0.9


class Point(NamedTuple):
    x: float
    f: float


class Bracket(NamedTuple):
    """Neighbouring probes on the two sides of a change of sign."""

    newer: Point
    older: Point
    beyond: Point | None  # The next probe past the newer.

    @property
    def ends(self) -> tuple[float, float]:
        return min(self.newer.x, self.older.x), max(self.newer.x, self.older.x)

    @property
    def width(self) -> float:
        return abs(self.newer.x - self.older.x)

    @property
    def root(self) -> float:
        """By linear interpolation. A zero may be a comparison's "false", which tells no distance."""
        a, b = self.newer, self.older
        return a.x + (b.x - a.x) * (a.f / (a.f - b.f) if a.f and b.f and math.isfinite(a.f - b.f) else 0.5)

    def next_probe(self, within: float, runs_left: int) -> float:
        least = max(LEAST_STEP * within, self.width - LEAST_STEP * within * 2.0 ** min(runs_left - 1, 99))
        margin = min(least / self.width, 0.5)
        return self.newer.x + (self.older.x - self.newer.x) * min(max(self._share(), margin), 1 - margin)

    def _share(self) -> float:
        """Of the way from the newer probe to the older."""
        a, b, c = self
        if c is None or c.f == b.f:
            return 0.5
        xi, phi = (a.x - b.x) / (c.x - b.x), (a.f - b.f) / (c.f - b.f)
        if not 1 - math.sqrt(1 - xi) < phi < math.sqrt(xi):
            return 0.5
        return a.f / (b.f - a.f) * c.f / (b.f - c.f) + (
            (c.x - a.x) / (b.x - a.x) * a.f / (c.f - a.f) * b.f / (c.f - b.f)
        )


def brackets(points: Sequence[Point]) -> list[Bracket]:
    """Narrowest first, of `points` in the order of their probing. None unless the outermost differ in sign.

    Zero sides with the negative values, unless neither end is positive. So a comparison can be a crossing.
    """
    age = {point.x: i for i, point in enumerate(points)}
    line = sorted(points)
    sign = 1 if max(line[0].f, line[-1].f) > 0 else -1
    sides = [sign * point.f > 0 for point in line]
    found = []
    for i, (left, right) in enumerate(pairwise(line) if sides[0] != sides[-1] else ()):
        if sides[i] == sides[i + 1]:
            continue
        if age[left.x] > age[right.x]:
            found.append(Bracket(left, right, line[i - 1] if i else None))
        else:
            found.append(Bracket(right, left, line[i + 2] if i + 2 < len(line) else None))
    return sorted(found, key=lambda bracket: bracket.width)


def bisections(width: float, within: float) -> int:
    return max(0, math.ceil(math.log2(width) - math.log2(LEAST_STEP * within)))


def most_runs(goal: Goal) -> int:
    return 2 + bisections(goal.upper - goal.lower, goal.within) + SPARE_RUNS
