"""The places at which a formula's parts peak: its wells, barriers and obstacles, however small or far."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...backend import Real
from ...space.callables import AXES
from .enclosure import Inspector, Trail

MOST_BOXES, MOST_HALVINGS = 2048, 24
# A formula that has no bounds is sampled at this many points instead.
SCAN_POINTS = 2**15
# If it depends on time, it is also sampled at this many times, each at that many points of its own.
SCAN_TIMES, POINTS_AT_A_TIME, SHELLS = 1024, 256, 12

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
        points, parts, trail = _inspected(formula, axes | {"t": end * np.linspace(0, 1, 5) ** 1.0173})
    else:
        points, parts, trail = _inspected(at_start, axes)
    found = [_peaks(points, parts, near, axes, closed)]
    # The finer detail of a table of time alone has no place.
    box = {name: edges[[0, -1], None] for name, edges in axes.items()}
    if trail.is_broken or (trail.has_table and Inspector(at_start).trail(box).has_table):
        found.append(_peaks(*_scanned(formula, axes), near, axes, closed))
        found += [_changes(formula, axes, end)] if end else []
    return np.unique(np.hstack(found), axis=1)


def find_peaks(
    formula: Formula, near: Sequence[float], reach: Iterable[float], closed: Collection[int]
) -> Real:
    """As `find_landmarks`, for a formula of the coordinates alone, and only as far as it has bounds."""
    axes = _axes(near, reach, closed)
    return _peaks(*_inspected(formula, axes)[:2], near, axes, closed)


def _axes(near: Sequence[float], reach: Iterable[float], closed: Collection[int]) -> dict[str, Real]:
    edges = [widening_edges(*each, i in closed) for i, each in enumerate(zip(near, reach, strict=True))]
    # On a line, more boxes cost less than halving them later.
    return dict(
        zip(AXES, [_divided(edges[0], 8 * (edges[0].size - 1))] if len(near) == 1 else edges, strict=False)
    )


def _divided(edges: Real, count: int) -> Real:
    return np.interp(np.linspace(0, edges.size - 1, count + 1), np.arange(edges.size), edges)


@np.errstate(all="ignore")
def _peaks(
    points: Real,
    parts: Sequence[Real],
    near: Sequence[float],
    edges: Mapping[str, Real],
    closed: Collection[int],
) -> Real:
    axes = list(edges.values())
    scaled = points[: len(near)] / np.array(near)[:, None]
    scaled[list(closed)] = 0
    distance, axis = np.abs(scaled).max(axis=0), np.abs(scaled).argmax(axis=0)
    # Each face, and the inside, gets the landmarks of its own.
    sector = np.where(distance < 1, -1, 2 * axis + (np.take_along_axis(scaled, axis[None], 0)[0] > 0))
    outermost = 0.8 * min((axes[i][-1] / near[i] for i in range(len(axes)) if i not in closed), default=1)
    chosen: dict[int, None] = {}
    for values in parts:
        finite = np.isfinite(values)
        low, high = values.min(initial=np.inf, where=finite), values.max(initial=-np.inf, where=finite)
        for extreme in (high, low):
            peak = np.flatnonzero(np.abs(values - extreme) < 0.2 * (high - low))
            # A part that only grows outward has no place of its own, and nor has a bump's flat surround.
            if distance[peak].min(initial=np.inf) < outermost and peak.size < finite.sum() * 0.75:
                # Of points that are equally near, the most extreme, which other parts often share.
                peak = peak[np.lexsort((np.abs(values[peak] - extreme), distance[peak]))]
                chosen |= dict.fromkeys(peak[np.unique(sector[peak], return_index=True)[1]].tolist())
    return points[: len(near), list(chosen)]


def _inspected(formula: Formula, edges: Mapping[str, Real]) -> tuple[Real, list[Real], Trail]:
    """Points, each operation's values there, and the last trail.

    Boxes are halved for as long as they hide something.
    """
    ndim, axes, inspector = len(edges), list(edges.values()), Inspector(formula)
    low, high = (_product([edges[part] for edges in axes]) for part in (slice(-1), slice(1, None)))
    shares = _product([np.array([0, 0.4871, 1])] * ndim)[..., None]
    is_upper = _product([np.arange(2.0)] * ndim)[..., None] > 0
    points, parts = [], []
    for _ in range(MOST_HALVINGS):
        # Neighbours agree on their common points to the last bit, so that no landmark is found twice.
        samples = (1 - shares) * low[:, None] + shares * high[:, None]
        trail = inspector.trail(dict(zip(edges, samples, strict=True)))
        # What depends on time alone has no place.
        trail.operations = [each for each in trail.operations if each.variables != {"t"}]
        points.append(samples.reshape(ndim, -1))
        parts.append([operation.samples.ravel() for operation in trail.operations])
        hidden = np.flatnonzero(inspector.hiding(trail, low.shape[1]))
        if not hidden.size:
            break
        # A ridge hides in ever more boxes, and is found as well in an even choice of them.
        hidden = hidden[:: math.ceil(hidden.size * 2**ndim / MOST_BOXES)]
        low, high = low[:, None, hidden], high[:, None, hidden]
        middle = (low + high) / 2
        low = np.where(is_upper, middle, low).reshape(ndim, -1)
        high = np.where(is_upper, high, middle).reshape(ndim, -1)
    values = [np.concatenate(each) for each in zip(*parts, strict=False)]
    return np.hstack(points), values, trail


def _scanned(formula: Formula, edges: Mapping[str, Real]) -> tuple[Real, list[Real]]:
    count = round(SCAN_POINTS ** (1 / len(edges)))
    points = _product([_divided(each, count - 1) for each in edges.values()])
    values = np.broadcast_to(formula(dict(zip(edges, points, strict=True)) | {"t": 0.0}), points.shape[1:])
    return points, [values.real, values.imag]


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
    return np.array(list(itertools.product(*axes))).T if len(axes) > 1 else axes[0][None]
