"""Values at the ticks, gathered into batches with the weights that integrate them over time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...backend import Complex, Real
from ...checkpoint import Stateful

BATCH = 128
# The trapezoid rule is exact for even ticks of a band-limited wave, but for its ends. These are Gregory's
# corrections to the weights there, from the terms B₂ₙ/2n of the Euler–Maclaurin formula.
ENDS = 8
_GREGORY = np.linalg.solve(
    np.vander(np.arange(float(ENDS)), increasing=True).T, [0, 1 / 12, 0, -1 / 120, 0, 1 / 252, 0, -1 / 240]
)


class Batches(Stateful):
    """Begins with the values at t = 0, by name. The spacing must stay the same for `ENDS` ticks at least."""

    STATE = ("_times", "_weights", "_values", "_count", "_h", "_run")

    def __init__(self, first: Mapping[str, Complex]) -> None:
        self._h = 0.0
        self._times, self._weights = np.zeros((2, BATCH + ENDS))
        self._values = {name: np.zeros((BATCH + ENDS, *each.shape), complex) for name, each in first.items()}
        self._count = self._run = 0
        self._append(first, 0.0, 0.0)

    @property
    def is_full(self) -> bool:
        return self._count == self._times.size

    def add(self, values: Mapping[str, Complex], t: float, h: float) -> None:
        """The values at the time t, which is h after the last. No rule reaches across an h of zero."""
        last = self._count - 1
        if abs(h - self._h) > 1e-8 * h:
            self._close()
            self._weights[last] += h * _GREGORY[0]
            self._h, self._run = h, 0
        self._run += 1
        self._weights[last] += h / 2
        self._append(values, t, h / 2 + (h * _GREGORY[self._run] if self._run < ENDS else 0))

    def _close(self) -> None:
        if self._h:
            self._weights[self._count - ENDS : self._count] += self._h * _GREGORY[::-1]

    def _append(self, values: Mapping[str, Complex], t: float, weight: float) -> None:
        self._times[self._count], self._weights[self._count] = t, weight
        for name, each in values.items():
            self._values[name][self._count] = each
        self._count += 1

    def take(self, is_last: bool = False) -> tuple[Real, Real, dict[str, Any]]:
        """Remove the times, the weights and the values of the ticks whose weights can no longer change."""
        if is_last:
            self._close()
        taken, kept = (self._count, 0) if is_last else (self._count - ENDS, ENDS)
        parts = []
        for array in (self._times, self._weights, *self._values.values()):
            parts.append(array[:taken].copy())
            array[:kept] = array[taken : taken + kept]
        self._count = kept
        return parts[0], parts[1], dict(zip(self._values, parts[2:], strict=True))
