"""Cut an interval into panels on each of which a function is a polynomial, and find where it is not smooth.

Panels are halved until their Chebyshev series have converged, and a point at which they do not is located
by zooming in on the largest difference (Pachón, Platte and Trefethen, IMA J. Numer. Anal. 30 (2010) 898).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...backend import Real, held
from ...space.mesh import read_only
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
# A halving that shrinks the last terms this much shows a smooth function. At a break it is 4 or less.
SMOOTH_FALL = 32
CHUNK = 1024
# Each round starts from the breaks found so far. Only noise goes on yielding new ones.
MOST_ROUNDS = 4

_PLACES = (1 - np.cos(np.pi * np.arange(NODES) / (NODES - 1))) / 2
# Takes the values at a panel's nodes to their Chebyshev terms.
CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _PLACES - 1, NODES - 1))
_TAIL = CHEBYSHEV[-2:]

# The rows of an array with a column for each panel. ALONE counts the halvings for which it alone of a pair
# has not converged, and TAIL is what was unresolved when it was last read.
LEFT, RIGHT, SCALE, LINE, ALONE, TAIL = range(6)

# Takes a 1D array of points, and gives a row of several columns for each. If there are several lines, it also
# takes the number of each point's line.
Read = Callable[..., NDArray[Any]]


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

    @cached_property
    def nodes(self) -> Real:
        """A row of points for each panel."""
        return held(read_only(_nodes(self.edges[:-1], self.edges[1:], _margin(self.edges)).T.copy()))


def _margin(edges: Real) -> float:
    """Panels are read this far inside their ends, so that each sees its own side of a jump."""
    return 32 * math.ulp(max(abs(edges[0]), abs(edges[-1])))


def _nodes(left: Real, right: Real, margin: float) -> Real:
    return np.asarray(left + margin + _PLACES[:, None] * (right - left - 2 * margin))


class Resolver:
    """`inspector` passes the variable "s" through the formula that `read` evaluates.

    Its lines are resolved side by side, as a round costs little more for all of them than for one. The
    formula then finds the number of each panel's line in the variable "line".
    """

    def __init__(
        self, read: Read, inspector: Inspector, threshold: float, most_panels: int, noise: float = NOISE
    ) -> None:
        self._read, self._inspector, self._noise, self._lines = read, inspector, noise, inspector.lines
        self._threshold, self._most_panels = threshold, most_panels

    def resolve(self, edges: Real) -> Panels:
        """For a single line, start from the panels between `edges`."""
        (panels,) = self.resolve_each(edges)
        return panels

    @np.errstate(all="ignore")
    def resolve_each(self, edges: Real) -> list[Panels]:
        """As `resolve`, for each line."""
        self._first, self._margin = edges, _margin(edges)
        self._scans: dict[int, tuple[Real, Real]] = {}
        self._breaks: list[dict[float, float]] = [{} for _ in range(self._lines)]
        self._rough: list[Real] = [np.empty((6, 0))]
        found: dict[int, Real] = {}
        lines = list(range(self._lines))
        for _ in range(MOST_ROUNDS):
            # Panels that were cut on the way to a break say nothing of the function's own scale.
            known = [len(each) for each in self._breaks]
            done = self._subdivide(np.concatenate([self._first_panels(line) for line in lines], axis=1))
            done = done.take(done[LEFT].argsort(), axis=1)
            found |= {line: done.compress(done[LINE] == line, axis=1) for line in lines}
            if not (lines := [i for i in lines if known[i] < len(self._breaks[i]) <= self._most_panels]):
                break
        rough = np.concatenate(self._rough, axis=1)
        detail = np.array([(rough[LEFT] + rough[RIGHT]) / 2, rough[RIGHT] - rough[LEFT], rough[TAIL]])
        return [
            Panels(
                np.concatenate([found[line][LEFT], edges[-1:]]),
                found[line][SCALE].copy(),
                found[line][TAIL].copy(),
                np.array(sorted(breaks)),
                np.array([breaks[place] for place in sorted(breaks)]),
                Detail(*detail.compress(rough[LINE] == line, axis=1)),
            )
            for line, breaks in enumerate(self._breaks)
        ]

    def _first_panels(self, line: int) -> Real:
        edges, scale = self._first, self._first[1:] - self._first[:-1]
        if self._breaks[line]:
            edges = np.union1d(edges, list(self._breaks[line]))
            scale = scale[self._first.searchsorted(edges[:-1], "right") - 1]
        panels = np.zeros((6, scale.size))
        panels[LEFT], panels[RIGHT], panels[SCALE], panels[LINE] = edges[:-1], edges[1:], scale, line
        return panels

    def _subdivide(self, pending: Real) -> Real:
        """The panels into which these are cut, with their remainders as tails."""
        self._counts = np.bincount(pending[LINE].astype(int), minlength=self._lines)
        done, are_halves = [], False
        while pending.size:
            smooth: list[Real] = []
            varying: list[NDArray[np.bool_]] = []
            while pending.size:
                tail, varies = _in_chunks(self._tails, pending)
                rough = tail > 0
                smooth.append(pending.compress(~rough, axis=1))
                varying.append(varies[~rough] > 0)
                if not rough.any():
                    break
                pending[ALONE] += 1
                if are_halves:
                    pending[ALONE] *= ~rough.reshape(2, -1)[::-1].ravel()
                # The search for a break is put off for as long as the panel is plainly converging.
                pending[ALONE] -= (pending[ALONE] % 4 == 3) & (tail * SMOOTH_FALL < pending[TAIL])
                pending[TAIL], pending[SCALE] = tail, (pending[RIGHT] - pending[LEFT]) / 2
                self._rough.append(pending := pending.compress(rough, axis=1))
                if (suspect := pending[ALONE] % 4 == 3).any():
                    pending, pieces = self._cut_at_breaks(pending, suspect)
                    smooth.append(pieces)
                    varying.append(np.ones(pieces.shape[1], bool))
                if not (kept := self._afforded(pending)).all():
                    done.append(pending[:, ~kept])
                    done[-1][SCALE] *= 2
                    pending = pending[:, kept]
                pending, are_halves = _halves(pending), True
            found = np.concatenate(smooth, axis=1)
            found[ALONE:] = 0
            hidden = _in_chunks(self._hiding, found) if found.size else np.zeros(0, bool)
            pending = found[:, :0]
            if hidden.any():
                hidden[hidden] = self._afforded(found[:, hidden])
                pending, are_halves = _halves(found[:, hidden]), True
            found[SCALE, ~np.concatenate(varying)] = np.inf
            done.append(found.compress(~hidden, axis=1))
        return np.concatenate(done, axis=1)

    def _afforded(self, panels: Real) -> NDArray[np.bool_]:
        """Those that may be halved. A line's budget goes to its shortest, which are nearest to converging."""
        lengths, lines = panels[RIGHT] - panels[LEFT], panels[LINE].astype(int)
        kept = lengths > 64 * self._margin
        if self._counts.max() + lines.size > self._most_panels:
            for line, count in enumerate(self._counts):
                (own,) = (lines == line).nonzero()
                kept[own[lengths[own].argsort()[max(self._most_panels - count, 0) :]]] = False
        self._counts += np.bincount(lines[kept], minlength=self._lines)
        return np.asarray(kept)

    def _values(self, points: Real, lines: Real) -> NDArray[Any]:
        """At `points` with a column for each of `lines`. The last axis is that of the function's columns."""
        numbers = [np.tile(lines.astype(int), len(points))] if self._lines > 1 else []
        return self._read(points.ravel(), *numbers).reshape(*points.shape, -1)

    def _tails(self, panels: Real) -> Real:
        """Rows of the last Chebyshev terms, or zero where they are negligible, and of whether it varies."""
        left, right = panels[LEFT], panels[RIGHT]
        values = self._values(_nodes(left, right, self._margin), panels[LINE])
        last = np.abs(_TAIL @ values.reshape(NODES, -1)).reshape(2, left.size, -1)
        tail, change = last[0] + last[1], np.abs(values - values[0]).max(axis=0)
        # The points themselves are rounded, which shows where the function is steep.
        rounding = self._noise + self._margin / (right - left)
        negligible = self._threshold + self._noise * np.abs(values[0]) + change * rounding[:, None]
        # Comparisons with NaN are false, so where the function overflows it is left alone.
        return np.asarray(np.array([np.where(tail > negligible, tail, 0), change > negligible]).max(axis=2))

    def _hiding(self, panels: Real) -> NDArray[np.bool_]:
        left, right, lines = panels[LEFT], panels[RIGHT], panels[LINE].astype(int)
        cells = {"s": _nodes(left, right, self._margin)[..., None]}
        trail = self._inspector.trail(cells, line=lines[:, None])
        hidden = self._inspector.hiding(trail, lines)
        if trail.is_broken:
            suspect = crossing_zero(trail, left.size)
            are_few = np.bincount(lines, suspect)[lines] <= MOST_CROSSINGS
            hidden |= suspect & are_few & (right - left > FINEST_SHARE * np.ptp(self._first))
        for line in set(lines.tolist()) if trail.is_broken or trail.has_table else ():
            places, spacings = self._scans[line] = self._scans.get(line) or self._scanned(line)
            first, last = places.searchsorted(left), places.searchsorted(right)
            hidden |= (lines == line) & (last > first) & (right - left > 8 * np.append(spacings, 0)[first])
        return hidden

    def _scanned(self, line: int) -> tuple[Real, Real]:
        """Without bounds: the places at which a fine, even scan is rough, and its spacing there."""
        found = []
        for left, right in zip(self._first[:-1], self._first[1:], strict=True):
            points, spacing = np.linspace(
                left + self._margin, right - self._margin, SCAN_POINTS, retstep=True
            )
            values = self._values(points[:, None], np.array([line]))[:, 0]
            # What a converged panel could hold is less than this by far.
            allowed = 16 * self._threshold + 1e-5 * np.abs(values - values[0]).max(axis=0)
            rough = (np.abs(np.diff(values, 4, axis=0)) > allowed + NOISE * np.abs(values[2:-2])).any(axis=1)
            found.append([points[2:-2][rough], np.full(rough.sum(), spacing)])
        places, spacings = np.hstack(found)
        return places, spacings

    def _cut_at_breaks(self, panels: Real, suspect: NDArray[np.bool_]) -> tuple[Real, Real]:
        """Look for a break in each `suspect`. Returns the panels in which none is, and the others' pieces."""
        places = np.full(suspect.size, np.nan)
        zoomed = _in_chunks(self._zoomed, panels[:, suspect]).T.tolist()
        for i, (low, high, jump) in zip(suspect.nonzero()[0], zoomed, strict=True):
            if jump < 0:
                continue
            place, (left, right) = _roundest(low, high), panels[:SCALE, i]
            breaks = self._breaks[int(panels[LINE, i])]
            # A root is rough right up to its break, towards which the panels must go on shrinking.
            is_new = all(abs(place - end) > 2 * (high - low) for end in (left, right) if end in breaks)
            if is_new and min(place - left, right - place) > 4 * self._margin:
                breaks[place], places[i] = jump, place
        whole = np.isnan(places)
        return panels[:, whole], _cut(panels[:, ~whole], places[~whole])

    def _zoomed(self, panels: Real) -> Real:
        """Rows of the ends of a tiny interval about each roughest point, and its jump; negative if smooth."""
        low, high = panels[LEFT] + self._margin, panels[RIGHT] - self._margin
        jump, before, active = np.full(low.size, -1.0), np.zeros(low.size), np.arange(low.size)
        while active.size:
            spacing, each = (high - low)[active] / ZOOM_POINTS, np.arange(active.size)
            points = low[active] + np.arange(ZOOM_POINTS + 1)[:, None] * spacing
            values = self._values(points, panels[LINE, active])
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
            first = np.minimum(np.maximum(worst - 1, 0), ZOOM_POINTS - ZOOM_KEPT)
            low[moved], high[moved] = points[first, each][seen], points[first + ZOOM_KEPT, each][seen]
            active = active[seen & ~finest]
        return np.array([low, high, jump])


def _halves(panels: Real) -> Real:
    return _cut(panels, panels[LEFT] + SPLIT * (panels[RIGHT] - panels[LEFT]))


def _cut(panels: Real, places: Real) -> Real:
    """All the pieces to the left of the `places`, and then all those to the right."""
    pieces = np.concatenate([panels, panels], axis=1)
    pieces[RIGHT, : places.size] = pieces[LEFT, places.size :] = places
    return pieces


def _in_chunks(function: Callable[[Real], NDArray[Any]], panels: Real) -> NDArray[Any]:
    """Its results for all the panels, along the last axis."""
    if panels.shape[1] <= CHUNK:
        return function(panels)
    return np.hstack([function(panels[:, i : i + CHUNK]) for i in range(0, panels.shape[1], CHUNK)])


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits in the interval, which is likely the one that the user typed."""
    middle = (low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 17))
    return next((number for number in (0.0, *rounded) if low <= number <= high), middle)
