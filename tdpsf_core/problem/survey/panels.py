"""Cut an interval into panels on each of which a function is a polynomial, and find where it is not smooth.

Panels are halved until their Chebyshev series have converged, and a point at which they do not is located
by zooming in on the largest difference (Pachón, Platte and Trefethen, IMA J. Numer. Anal. 30 (2010) 898).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...backend import Real
from .enclosure import Inspector, crossing_zero

NODES = 16
# Off the middle, so that no edge falls on a round number, where a kink would go unseen.
SPLIT = 0.4871
# Below this share of its size, a function's detail may be its own rounding.
NOISE = 1e-9
# Where the faintest detail matters, only this share is taken for that.
LEAST_NOISE = 1e-12
# Formulas that have no bounds are sampled this often on each of the first panels.
SCAN_POINTS = 1024
# They are also sampled ever closer to the zeros of their parts, if those are few.
MOST_CROSSINGS, FINEST_SHARE = 64, 1e-7
ZOOM_POINTS, ZOOM_KEPT = 32, 6
CHUNK = 1024
# Each round starts from the breaks found so far. Only noise goes on yielding new ones.
MOST_ROUNDS = 4

_PLACES = (1 - np.cos(np.pi * np.arange(NODES) / (NODES - 1))) / 2
# Takes the values at a panel's nodes to their Chebyshev terms.
CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _PLACES - 1, NODES - 1))
_TAIL = CHEBYSHEV[-2:]

# Takes a 1D array of points, and gives a row of several columns for each.
Read = Callable[[Real], NDArray[Any]]


class Detail(NamedTuple):
    """Intervals on which the function differs from a polynomial by about `height`."""

    centre: Real
    length: Real
    height: Real


@dataclass(frozen=True)
class Panels:
    """Arrays have an entry for each panel, in order, but for `edges`, `breaks` and `jumps`."""

    edges: Real
    scale: Real  # The length on which the function is a polynomial there; infinite where it is constant.
    remainder: Real  # What is left unresolved, where the budget ran out.
    breaks: Real  # Where the function, or one of its first two derivatives, jumps.
    jumps: Real  # By how much the function does so.
    detail: Detail

    @property
    def nodes(self) -> Real:
        """A row of points for each panel."""
        return _nodes(self.edges[:-1], self.edges[1:], _margin(self.edges)).T


def _margin(edges: Real) -> float:
    """Panels are read this far inside their ends, so that each sees its own side of a jump."""
    return 32 * math.ulp(max(abs(edges[0]), abs(edges[-1])))


def _nodes(left: Real, right: Real, margin: float) -> Real:
    return np.asarray(left + margin + _PLACES[:, None] * (right - left - 2 * margin))


class Resolver:
    """`inspector` passes the variable "s" through the formula that `read` evaluates."""

    def __init__(
        self, read: Read, inspector: Inspector, threshold: float, most_panels: int, noise: float = NOISE
    ) -> None:
        self._read, self._inspector, self._noise = read, inspector, noise
        self._threshold, self._most_panels = threshold, most_panels

    @np.errstate(all="ignore")
    def resolve(self, edges: Real) -> Panels:
        """Start from the panels between `edges`."""
        self._first, self._margin = edges, _margin(edges)
        self._scan: tuple[Real, Real] | None = None
        self._breaks: dict[float, float] = {}
        self._detail: list[Real] = [np.empty((3, 0))]
        for _ in range(MOST_ROUNDS):
            # Panels that were cut on the way to a break say nothing of the function's own scale.
            known = len(self._breaks)
            left, scale, remainder = self._subdivide(np.union1d(edges, list(self._breaks)))
            if len(self._breaks) == known or len(self._breaks) > self._most_panels:
                break
        order, breaks = np.argsort(left), sorted(self._breaks)
        return Panels(
            np.append(left[order], edges[-1]),
            scale[order],
            remainder[order],
            np.array(breaks),
            np.array([self._breaks[place] for place in breaks]),
            Detail(*np.hstack(self._detail)),
        )

    def _subdivide(self, edges: Real) -> Real:
        """Rows of left ends, scales and remainders."""
        scale = np.diff(self._first)[self._first.searchsorted(edges[:-1], "right") - 1]
        # Each panel's ends and scale, and for how many halvings it alone of a pair has not converged.
        pending, done = np.array([edges[:-1], edges[1:], scale, 0 * scale]), []
        count = pending.shape[1]
        while pending.size:
            smooth = []
            while pending.size:
                left, right, scale, alone = pending
                tail, varies = np.hstack([self._tails(*ends) for ends in _chunks(left, right)])
                rough = tail > 0
                smooth.append(np.array([left, right, scale, varies])[:, ~rough])
                if not rough.any():
                    break
                self._detail.append(np.array([(left + right) / 2, right - left, tail])[:, rough])
                alone = np.where(rough & ~np.roll(rough, rough.size // 2), alone + 1, 0)
                pending = np.array([left, right, (right - left) / 2, alone])[:, rough]
                pending, tail = self._cut_at_breaks(pending, tail[rough], smooth)
                kept = self._affordable(pending, count)
                done.append(np.array([pending[0], 2 * pending[2], tail])[:, ~kept])
                pending, count = _halves(pending[:, kept]), count + kept.sum()
            found = np.hstack(smooth)
            hidden = np.hstack([self._hiding(*ends) for ends in _chunks(*found[:2])])
            if hidden.any():
                hidden[hidden] = self._affordable(found[:, hidden], count)
            left, _, scale, varies = found[:, ~hidden]
            done.append(np.array([left, np.where(varies, scale, np.inf), 0 * left]))
            pending, count = _halves(found[:, hidden] * [[1], [1], [1], [0]]), count + hidden.sum()
        return np.hstack(done)

    def _affordable(self, panels: Real, count: int) -> NDArray[np.bool_]:
        """Those that can be halved. The budget goes to the shortest, which are nearest to converging."""
        lengths = panels[1] - panels[0]
        kept = lengths > 64 * self._margin
        kept[np.argsort(lengths)[max(self._most_panels - count, 0) :]] = False
        return np.asarray(kept)

    def _tails(self, left: Real, right: Real) -> Real:
        """Rows of the last Chebyshev terms, or zero where they are negligible, and of whether it varies."""
        values = self._read(_nodes(left, right, self._margin).ravel()).reshape(NODES, -1)
        tail, change = np.abs(_TAIL @ values).sum(axis=0), np.abs(values - values[0]).max(axis=0)
        negligible = self._threshold + self._noise * (np.abs(values[0]) + change)
        # The points themselves are rounded, which shows where the function is steep.
        negligible += change * np.repeat(self._margin / (right - left), change.size // max(left.size, 1))
        # Comparisons with NaN are false, so where the function overflows it is left alone.
        rows = np.array([np.where(tail > negligible, tail, 0), change > negligible])
        return np.asarray(rows.reshape(2, left.size, -1).max(axis=2))

    def _hiding(self, left: Real, right: Real) -> NDArray[np.bool_]:
        if not left.size:
            return np.zeros(0, bool)
        trail = self._inspector.trail({"s": _nodes(left, right, self._margin)[..., None]})
        hidden = self._inspector.hiding(trail, left.size)
        if trail.is_broken and (suspect := crossing_zero(trail, left.size)).sum() <= MOST_CROSSINGS:
            hidden |= suspect & (right - left > FINEST_SHARE * np.ptp(self._first))
        if trail.is_broken or trail.has_table:
            places, spacings = self._scan = self._scan or self._scanned()
            first, last = places.searchsorted(left), places.searchsorted(right)
            hidden |= (last > first) & (right - left > 8 * np.append(spacings, 0)[first])
        return hidden

    def _scanned(self) -> tuple[Real, Real]:
        """Without bounds: the places at which a fine, even scan is rough, and its spacing there."""
        found = []
        for left, right in zip(self._first[:-1], self._first[1:], strict=True):
            points, spacing = np.linspace(
                left + self._margin, right - self._margin, SCAN_POINTS, retstep=True
            )
            values = self._read(points)
            # What a converged panel could hold is less than this by far.
            allowed = 16 * self._threshold + 1e-5 * np.abs(values - values[0]).max(axis=0)
            rough = (np.abs(np.diff(values, 4, axis=0)) > allowed + NOISE * np.abs(values[2:-2])).any(axis=1)
            found.append([points[2:-2][rough], np.full(rough.sum(), spacing)])
        places, spacings = np.hstack(found)
        return places, spacings

    def _cut_at_breaks(self, panels: Real, tails: Real, smooth: list[Real]) -> tuple[Real, Real]:
        """Look for a break in each panel that keeps failing alone. Returns the panels in which none is."""
        suspects = np.flatnonzero(panels[3] % 4 == 3)
        if not suspects.size:
            return panels, tails
        kept = np.ones(tails.size, bool)
        for chunk in np.array_split(suspects, math.ceil(suspects.size / CHUNK)):
            for i, low, high, jump in zip(chunk, *self._zoomed(*panels[:2, chunk]), strict=True):
                place, (left, right, scale) = _roundest(low, high), panels[:3, i]
                # A root is rough right up to its break, towards which the panels must go on shrinking.
                known = [end for end in (left, right) if end in self._breaks]
                is_new = all(abs(place - end) > 2 * (high - low) for end in known)
                if is_new and min(place - left, right - place) > 4 * self._margin and jump >= 0:
                    self._breaks[place], kept[i] = jump, False
                    smooth.append(np.array([[left, place], [place, right], [scale, scale], [1, 1]]))
        return panels[:, kept], tails[kept]

    def _zoomed(self, left: Real, right: Real) -> tuple[Real, Real, Real]:
        """A tiny interval about each panel's roughest point, and the jump there; negative if it is smooth."""
        low, high = left + self._margin, right - self._margin
        jump, before, active = np.full(left.size, -1.0), np.zeros(left.size), np.arange(left.size)
        while active.size:
            spacing, each = (high - low)[active] / ZOOM_POINTS, np.arange(active.size)
            points = low[active] + np.arange(ZOOM_POINTS + 1)[:, None] * spacing
            values = self._read(points.ravel()).reshape(*points.shape, -1)
            values = np.where(np.isfinite(values), values, 0)
            changes = values[1:] - values[:-1]
            differences, median = (
                np.abs(np.diff(changes, 3, axis=0)),
                np.sort(np.abs(changes), 0)[ZOOM_POINTS // 2],
            )
            rounding = median * (self._margin / spacing)[:, None]
            differences[differences < (self._threshold + NOISE * np.abs(values[2:-2])) / 100 + rounding] = 0
            worst = differences.max(axis=2).argmax(axis=0)
            size = differences[worst, each].max(axis=1)
            # Fourth differences fall with the spacing's fourth power where the function is smooth.
            singular = size > before[active] * (ZOOM_KEPT / ZOOM_POINTS) ** 3
            finest = spacing <= np.maximum(np.spacing(np.abs(low[active])), 1e-8 * self._margin)
            seen, moved = size > 0, active[size > 0]
            verdict = np.where(singular & (before[active] > 0), np.where(finest, size / 3, 0.0), -1.0)
            jump[moved], before[active] = verdict[seen], size
            first = np.clip(worst - 1, 0, ZOOM_POINTS - ZOOM_KEPT)
            low[moved], high[moved] = points[first, each][seen], points[first + ZOOM_KEPT, each][seen]
            active = active[seen & ~finest]
        return low, high, jump


def _halves(panels: Real) -> Real:
    """All the left halves, and then all the right ones."""
    first, second = panels.copy(), panels.copy()
    first[1] = second[0] = panels[0] + SPLIT * (panels[1] - panels[0])
    return np.hstack([first, second])


def _chunks(left: Real, right: Real) -> list[tuple[Real, Real]]:
    return [(left[i : i + CHUNK], right[i : i + CHUNK]) for i in range(0, max(left.size, 1), CHUNK)]


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits in the interval, which is likely the one that the user typed."""
    middle = (low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 17))
    return next((number for number in (0.0, *rounded) if low <= number <= high), middle)
