"""The places at which a formula's parts peak: its wells, barriers and obstacles, however small or far."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...backend import Real
from ...space.callables import AXES
from ...space.mesh import crossed
from .enclosure import Inspector, Trail

MOST_BOXES, MOST_HALVINGS = 2048, 24
# A formula that has no bounds is sampled at this many points instead.
SCAN_POINTS = 2**15
# If it depends on time, it is also sampled at this many times, each at that many points of its own.
SCAN_TIMES, POINTS_AT_A_TIME, SHELLS = 1024, 256, 12

_TIME_EDGES = np.linspace(0, 1, 5) ** 1.0173
# By dimension: where in a box its samples lie, and in which of its halves its parts do.
_SHARES = {n: np.array([0, 0.4871, 1])[np.indices((3,) * n).reshape(n, -1, 1)] for n in range(1, 5)}
_IS_UPPER = {n: np.indices((2,) * n).reshape(n, -1, 1) > 0 for n in range(1, 5)}

Formula = Callable[[Mapping[str, Any]], Any]


def widening_edges(near: float, reach: float, closed: bool = False) -> Real:
    """Edges from −`reach` to `reach` or beyond, which double from `near` on. None is at a round number.

    A `closed` axis ends at `near`.
    """
    if closed:
        return np.multiply(near, [-1, -0.5116, 0.0213, 0.5069, 1])
    right = near * 1.0137 * 2.0 ** np.arange(-1, max(math.ceil(math.log2(reach / near)), 1) + 1)
    return np.concatenate([-1.0093 * right[::-1], [0.0213 * near], right])


def find_landmarks(
    formula: Formula, near: Sequence[float], reach: Sequence[float], closed: Collection[int], end: float
) -> Real:
    """Points, one to a column.

    `formula` takes the coordinates and t. It is searched within ±`reach`, and from t = 0 to `end`.
    """
    axes = _axes(near, reach, closed)

    def at_start(space: Mapping[str, Any]) -> Any:
        return formula({**space, "t": 0.0})

    if end:
        points, parts, trail = _inspected(formula, axes | {"t": end * _TIME_EDGES})
    else:
        points, parts, trail = _inspected(at_start, axes)
    found = [_peaks(points, parts, near, axes, closed)]
    # The finer detail of a table of time alone has no place.
    if trail.is_broken or (trail.has_table and _has_table(at_start, axes)):
        found.append(_peaks(*_scanned(formula, axes), near, axes, closed))
        found += [_changes(formula, axes, end)] if end else []
    return distinct_points(np.concatenate(found, axis=1))


def find_peaks(
    formula: Formula, near: Sequence[float], reach: Iterable[float], closed: Collection[int]
) -> Real:
    """As `find_landmarks`, for a formula of the coordinates alone, and only as far as it has bounds."""
    axes = _axes(near, reach, closed)
    return _peaks(*_inspected(formula, axes)[:2], near, axes, closed)


def distinct_points(points: Real) -> Real:
    """The different columns, in order."""
    return np.array(sorted({*zip(*points.tolist(), strict=True)})).reshape(-1, len(points)).T


def _axes(near: Sequence[float], reach: Iterable[float], closed: Collection[int]) -> dict[str, Real]:
    edges = [widening_edges(*each, i in closed) for i, each in enumerate(zip(near, reach, strict=True))]
    # On a line, more boxes cost less than halving them later.
    return dict(
        zip(AXES, [_divided(edges[0], 8 * (edges[0].size - 1))] if len(near) == 1 else edges, strict=False)
    )


def _has_table(formula: Formula, edges: Mapping[str, Real]) -> bool:
    return Inspector(formula).trail({name: each[[0, -1], None] for name, each in edges.items()}).has_table


def _divided(edges: Real, count: int) -> Real:
    places: Real = np.arange(count + 1) * ((edges.size - 1) / count)
    return np.interp(places, np.arange(edges.size), edges)


@np.errstate(all="ignore")
def _peaks(
    points: Real, parts: Real, near: Sequence[float], edges: Mapping[str, Real], closed: Collection[int]
) -> Real:
    """Of the `points` where a row of `parts` is near its highest or lowest, the nearest in each sector."""
    axes = [i for i in range(len(near)) if i not in closed]
    ends = [each[-1] for each in edges.values()]
    outermost = 0.8 * min((ends[i] / near[i] for i in axes), default=1)
    # Each face, and the inside, gets the landmarks of its own.
    sectors = 2 * len(near) + 1
    distance, sector = np.zeros(points.shape[1]), np.zeros(points.shape[1], np.int8)
    for i in axes:
        scaled = np.abs(points[i]) / near[i]
        is_outer = (scaled > distance) & (scaled >= 1)
        np.copyto(sector, (points[i] > 0) + np.int8(2 * i + 1), where=is_outer)
        np.maximum(distance, scaled, out=distance)
    counts = np.full(len(parts), parts.shape[1])
    if not (finite := np.isfinite(parts)).all():
        parts, counts = np.where(finite, parts, np.nan), finite.sum(axis=1)
    high, low = np.fmax.reduce(parts, axis=1), np.fmin.reduce(parts, axis=1)
    margin, is_peak = 0.2 * (high - low), np.empty((2 * len(parts), parts.shape[1]), bool)
    np.greater(parts, (high - margin)[:, None], out=is_peak[::2])
    np.less(parts, (low + margin)[:, None], out=is_peak[1::2])
    # A bump's flat surround has no place of its own, and nor has a part that only grows outward.
    is_small = np.fromiter(map(np.count_nonzero, is_peak), int) < 0.75 * counts.repeat(2)
    (placed,) = (is_small & (is_peak & (distance < outermost)).any(axis=1)).nonzero()
    rows, peaks = np.divmod(is_peak[placed].ravel().nonzero()[0], parts.shape[1])
    groups, distance = rows * sectors + sector[peaks], distance[peaks]
    nearest = np.full(placed.size * sectors, np.inf)
    np.minimum.at(nearest, groups, distance)
    (tied,) = (distance == nearest[groups]).nonzero()
    (part, is_low), peaks, groups = np.divmod(placed[rows[tied]], 2), peaks[tied], groups[tied]
    # Of points that are equally near, the most extreme, which other parts often share.
    order = np.lexsort((np.abs(parts[part, peaks] - np.where(is_low, low[part], high[part])), groups))
    chosen: dict[int, int] = {}
    for group, peak in zip(groups[order].tolist(), peaks[order].tolist(), strict=True):
        chosen.setdefault(group, peak)
    return points[: len(near)].take(list(dict.fromkeys(chosen.values())), axis=1)


def _inspected(formula: Formula, edges: Mapping[str, Real]) -> tuple[Real, Real, Trail]:
    """Points, a row of each operation's values there, and the last trail.

    Boxes are halved for as long as they hide something.
    """
    ndim, axes, inspector = len(edges), list(edges.values()), Inspector(formula)
    low, high = (_product([edges[part] for edges in axes]) for part in (slice(-1), slice(1, None)))
    shares, is_upper = _SHARES[ndim], _IS_UPPER[ndim]
    points, parts = [], []
    for _ in range(MOST_HALVINGS):
        # Neighbours agree on their common points to the last bit, so that no landmark is found twice.
        samples = (1 - shares) * low[:, None]
        samples += shares * high[:, None]
        trail = inspector.trail(dict(zip(edges, samples, strict=True)))
        # What depends on time alone has no place.
        trail.operations = [each for each in trail.operations if each.variables != {"t"}]
        points.append(samples.reshape(ndim, -1))
        parts.append([operation.samples.ravel() for operation in trail.operations])
        (hidden,) = inspector.hiding(trail, np.zeros(low.shape[1], int)).nonzero()
        if not hidden.size:
            break
        # A ridge hides in ever more boxes, and is found as well in an even choice of them.
        hidden = hidden[:: math.ceil(hidden.size * 2**ndim / MOST_BOXES)]
        low, high = low[:, None, hidden], high[:, None, hidden]
        middle = (low + high) / 2
        low = np.where(is_upper, middle, low).reshape(ndim, -1)
        high = np.where(is_upper, high, middle).reshape(ndim, -1)
    every = np.concatenate(points, axis=1) if len(points) > 1 else points[0]
    values = np.empty((min(map(len, parts)), every.shape[1]))
    for row, pieces in zip(values, zip(*parts, strict=False), strict=True):
        np.concatenate(pieces, out=row)
    return every, values, trail


def _scanned(formula: Formula, edges: Mapping[str, Real]) -> tuple[Real, Real]:
    count = round(SCAN_POINTS ** (1 / len(edges)))
    points = _product([_divided(each, count - 1) for each in edges.values()])
    values = np.broadcast_to(formula(dict(zip(edges, points, strict=True)) | {"t": 0.0}), points.shape[1:])
    return points, np.array([values.real, values.imag], float)


def _changes(formula: Formula, edges: Mapping[str, Real], end: float) -> Real:
    """In each of a few shells, on each side: where the formula has changed the most."""
    # A Kronecker sequence gives each time other points.
    shares = np.multiply.outer(np.sqrt([2, 3, 7][: len(edges)]), np.arange(SCAN_TIMES * POINTS_AT_A_TIME)) % 1
    axes = zip(shares, edges.values(), strict=True)
    points = np.array([np.interp(share, np.linspace(0, 1, each.size), each) for share, each in axes])
    times = end * (np.arange(SCAN_TIMES) + 0.5) / SCAN_TIMES
    rows = points.reshape(len(edges), SCAN_TIMES, -1)

    def read(space: Real, t: Any) -> Any:
        return np.broadcast_to(formula(dict(zip(edges, space, strict=True)) | {"t": t}), space.shape[1:])

    try:
        later = read(points, times.repeat(POINTS_AT_A_TIME))
    except (TypeError, ValueError):  # The callable takes only one time at once.
        later = np.concatenate([read(rows[:, i], t) for i, t in enumerate(times.tolist())])
    change = np.nan_to_num(np.abs(later - read(points, 0.0)), posinf=0)
    outermost = np.take_along_axis(shares - 0.5, np.abs(shares - 0.5).argmax(axis=0)[None], 0)[0]
    shells = np.floor(outermost * SHELLS)
    best = np.array([np.where(shells == each, change, 0).argmax() for each in np.unique(shells)])
    return points[:, best[change[best] > 0]]


def _product(axes: Sequence[Real]) -> Real:
    points = np.empty((len(axes), *(each.size for each in axes)))
    for row, each in zip(points, crossed(axes), strict=True):
        row[:] = each
    return points.reshape(len(axes), -1)
