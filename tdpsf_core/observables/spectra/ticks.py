"""Values at the ticks, gathered into batches with the weights that integrate them over time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...backend import Complex, Real
from ...checkpoint import Stateful
from ..recorder import EVEN_TICKS

BATCH = 128
# The weights of this many ticks differ at each end of a row of even ones.
ENDS = EVEN_TICKS + 1


def _gregory(points: int) -> Real:
    """Gregory's corrections to the trapezoid rule's first weights, from Euler and Maclaurin's B₂ₙ/2n."""
    terms = [0, 1 / 12, 0, -1 / 120, 0, 1 / 252, 0, -1 / 240, 0][:points]
    weights = np.linalg.solve(np.vander(np.arange(float(points)), increasing=True).T, terms)
    return np.pad(weights, (0, ENDS - points))


# The trapezoid rule is exact for even ticks of a band-limited wave, but for its ends. What the corrections
# there still miss is up to about twice the next one, at any frequency that the ticks do not alias.
_USED = _gregory(ENDS - 1)
_NEXT = 2 * (_gregory(ENDS) - _USED)
# Each tick has a weight for the integral, one for its error at the rows' starts, and one for that at their
# ends. These two are kept apart, as they could cancel where the true errors do not.
WEIGHTS = 3
_OPENING = np.transpose([_USED + np.eye(ENDS)[0] / 2, _NEXT, 0 * _NEXT])
_CLOSING = np.transpose([_USED - np.eye(ENDS)[0] / 2, 0 * _NEXT, _NEXT])[::-1]


class Batches(Stateful):
    """Begins with the values at t = 0, by name. The spacing must stay the same `EVEN_TICKS` times."""

    STATE = ("_times", "_weights", "_values", "_count", "_h", "_run")

    def __init__(self, first: Mapping[str, Complex]) -> None:
        self._h = 0.0
        self._times, self._weights = np.zeros(BATCH + ENDS), np.zeros((BATCH + ENDS, WEIGHTS))
        self._values = {name: np.zeros((BATCH + ENDS, *each.shape), complex) for name, each in first.items()}
        self._count = self._run = 0
        self._append(first, 0.0, 0.0)

    @property
    def is_full(self) -> bool:
        return self._count == self._times.size

    def add(self, values: Mapping[str, Complex], t: float, h: float) -> None:
        """The values at the time t, which is h after the last. No rule reaches across an h of zero."""
        if abs(h - self._h) > 1e-8 * h:
            self._close()
            self._weights[self._count - 1] += h * _OPENING[0]
            self._h, self._run = h, 0
        self._run += 1
        self._append(values, t, h)
        if self._run < ENDS:
            self._weights[self._count - 1] += h * _OPENING[self._run]

    def _close(self) -> None:
        if self._h:
            self._weights[self._count - ENDS : self._count] += self._h * _CLOSING

    def _append(self, values: Mapping[str, Complex], t: float, weight: float) -> None:
        self._times[self._count], self._weights[self._count] = t, (weight, 0, 0)
        for name, each in values.items():
            self._values[name][self._count] = each
        self._count += 1

    def take(self, is_last: bool = False) -> tuple[Real, Real, dict[str, Any]]:
        """Remove the ticks whose weights can no longer change: their times, rows of weights, and values."""
        if is_last:
            self._close()
        taken, kept = (self._count, 0) if is_last else (self._count - ENDS, ENDS)
        parts = []
        for array in (self._times, self._weights, *self._values.values()):
            parts.append(array[:taken].copy())
            array[:kept] = array[taken : taken + kept]
        self._count = kept
        return parts[0], parts[1].T, dict(zip(self._values, parts[2:], strict=True))
