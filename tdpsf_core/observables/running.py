"""The running integral over time of values at the ticks."""

from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import Polynomial

from ..backend import Real
from ..checkpoint import Stateful
from .recorder import EVEN_TICKS

POINTS = EVEN_TICKS + 1
# Between two ticks, the polynomial takes in this many later ones, and as many earlier ones as it can.
AHEAD = POINTS // 2 - 1


class RunningIntegral(Stateful):
    """Between two ticks, it integrates the polynomial through the nine nearest that are evenly spaced.

    Such centred rules stay accurate with few ticks in a period, and need no even count between two samples.

    Attributes:
        error: The largest difference so far from the same with seven ticks. It lags by a few ticks.
    """

    STATE = ("error", "_values", "_spans", "_done", "_marks", "_sums", "_totals")

    def __init__(self, first: Real) -> None:
        self.error = 0.0
        self._values = [first]  # The last of the present even ticks, with the `_spans` between them.
        self._spans: list[float] = []
        self._done = 0  # How many of those spans are in the sums.
        self._marks: list[int] = []  # The ticks beyond those at which a total is wanted.
        self._sums = np.zeros((2, *first.shape))  # By each rule.
        self._totals: list[Real] = []

    def add(self, values: Real, h: float) -> None:
        """The values a time h after the last."""
        if self._spans and abs(h - self._spans[-1]) > 1e-8 * h:
            self.cut()
        self._values.append(values)
        self._spans.append(h)
        if len(self._spans) >= self._done + EVEN_TICKS + AHEAD:
            self._integrate(len(self._spans) - AHEAD, kept=POINTS)

    def cut(self, values: Real | None = None) -> None:
        """Let no polynomial reach across the last tick. What follows begins with `values`, if they jump."""
        self._integrate(len(self._spans), kept=1)
        if values is not None:
            self._values = [values]

    def mark(self) -> None:
        """Ask for the integral up to the last tick."""
        self._marks.append(len(self._spans))

    def totals(self) -> list[Real]:
        """At each mark."""
        self.cut()
        return self._totals

    def _integrate(self, stop: int, kept: int) -> None:
        """Add the spans up to `stop`, and forget all but the last `kept` ticks."""
        done, values = self._done, np.array(self._values)
        weights = _weights(len(values))[:, done:stop] * np.array(self._spans[done:stop])[:, None]
        sums = np.concatenate([self._sums[:, None], np.tensordot(weights, values, 1)], axis=1).cumsum(axis=1)
        self.error = max(float(np.abs(sums[0] - sums[1]).max()), self.error)  # NaN must get through.
        self._totals += [sums[0, mark - done].copy() for mark in self._marks if mark <= stop]
        gone = len(values) - kept
        self._sums, self._done = sums[:, -1], stop - gone
        self._marks = [mark - gone for mark in self._marks if mark > stop]
        self._values, self._spans = self._values[gone:], self._spans[gone:]


@cache
def _weights(ticks: int) -> Real:
    """By rule, span and tick, for so many ticks at unit spacing. Fewer than nine lower both degrees."""
    weights = np.zeros((2, ticks - 1, ticks))
    for rule, points in zip(weights, (min(POINTS, ticks), max(min(POINTS, ticks) - 2, 1)), strict=True):
        for span, row in enumerate(rule):
            first = min(max(span - (points - 1) // 2, 0), ticks - points)
            row[first : first + points] = _lagrange_integrals(points)[span - first]
    return weights


@cache
def _lagrange_integrals(points: int) -> Real:
    """By span and node: the integrals of the Lagrange polynomials for the nodes 0, 1, …"""
    nodes = np.arange(points + 1) - points // 2
    integrals = np.empty((points, points))
    for i, node in enumerate(nodes[:-1]):
        basis = Polynomial.fromroots(np.delete(nodes[:-1], i)) if points > 1 else Polynomial([1])
        rise = basis.integ() / basis(node)
        integrals[:, i] = [rise(end) - rise(start) for start, end in pairwise(nodes)]
    return integrals
