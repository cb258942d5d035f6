"""A run's time, cut where the equation switches or changes its pace."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..problem.survey import Survey

# A panel of the survey holds about one period or one flank of a pulse, which this many steps can follow.
STEPS_PER_PANEL = 4
# A new length of step has a set-up and a probe, which cost about as much as this many steps.
SET_UP_STEPS = 16


class Piece(NamedTuple):
    """A part of one stretch."""

    start: float
    end: float
    longest: float
    stretch: int


@dataclass(frozen=True)
class Timeline:
    """Steps land on each of `edges`. The stretches before, between and after them have a `longest` step."""

    edges: tuple[float, ...] = ()
    longest: tuple[float, ...] = (math.inf,)

    @classmethod
    def of_switches(cls, survey: Survey) -> "Timeline":
        """Lands on the switches, and shortens no step otherwise."""
        edges = () if survey.time is None else tuple(survey.time.breaks.tolist())
        return cls(edges, (math.inf,) * (len(edges) + 1))

    @classmethod
    def resolving(cls, survey: Survey, dt: float) -> "Timeline":
        """Also shortens the steps wherever those of length `dt` would miss a change of the equation."""
        if (panels := survey.time) is None:
            return cls((), (dt,))
        switches = set(panels.breaks.tolist())
        steps = np.minimum(panels.scale / STEPS_PER_PANEL, dt).tolist()
        starts, least = [0.0], steps[:1]
        for (start, end), step in zip(pairwise(panels.edges[1:].tolist()), steps[1:], strict=True):
            shared = min(least[-1], step)
            extra = (end - starts[-1]) / shared - (start - starts[-1]) / least[-1] - (end - start) / step
            if start in switches or extra > SET_UP_STEPS:
                starts.append(start)
                least.append(step)
            least[-1] = min(least[-1], step)
        # However brief a kick is, runs with other settings must take it in other steps.
        lengths = np.diff([*starts, panels.edges[-1]])
        return cls(tuple(starts[1:]), tuple(np.minimum(least, lengths / STEPS_PER_PANEL).tolist()))

    def stretch_at(self, t: float) -> int:
        """The number of the stretch that a step from t starts in."""
        return bisect_right(self.edges, t + _slack(t))

    def pieces(self, start: float, end: float) -> Iterator[Piece]:
        """The way from `start` to `end`, cut at the edges."""
        index = self.stretch_at(start)
        while index < len(self.edges) and self.edges[index] < end - _slack(end):
            yield Piece(start, self.edges[index], self.longest[index], index)
            start, index = self.edges[index], index + 1
        if end > start:
            yield Piece(start, end, self.longest[index], index)

    def with_steps(self, longest: Iterable[float]) -> "Timeline":
        return Timeline(self.edges, tuple(map(float, longest)))

    def meet(self, other: "Timeline") -> "Timeline":
        """The edges of both, and everywhere the shorter step."""
        edges = tuple(sorted({*self.edges, *other.edges}))
        steps = [
            min(each.longest[bisect_right(each.edges, start)] for each in (self, other))
            for start in (-math.inf, *edges)
        ]
        return Timeline(edges, tuple(steps))


def _slack(t: float) -> float:
    """A switch and a sample that differ only by rounding are one time."""
    return 16 * math.ulp(t)
