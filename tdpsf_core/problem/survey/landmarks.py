"""The places at which a formula's parts peak: its wells, barriers and obstacles, however small or far."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ...backend import Real
from ...space.callables import AXES
from .enclosure import Inspector

MOST_BOXES, MOST_HALVINGS = 2048, 24
# A formula that has no bounds is sampled at this many points instead.
SCAN_POINTS = 2**15
MOST_LANDMARKS = 24


def widening_edges(near: float, reach: float, closed: bool = False) -> Real:
    """Edges from −`reach` to `reach` or beyond, which double from `near` on. None is at a round number.

    A `closed` axis ends at `near`.
    """
    if closed:
        return np.multiply(near, [-1, -0.5116, 0.0213, 0.5069, 1])
    right = near * 1.0137 * 2.0 ** np.arange(-1, max(math.ceil(math.log2(reach / near)), 1) + 1)
    return np.concatenate([-1.0093 * right[::-1], [0.0213 * near], right])


def find_landmarks(
    formula: Callable[[Mapping[str, Any]], Any],
    near: Sequence[float],
    reach: Sequence[float],
    closed: Collection[int] = (),
) -> Real:
    """Points, one to a column. `formula` takes the coordinates, and is searched within ±`reach`."""
    axes = [widening_edges(*each, i in closed) for i, each in enumerate(zip(near, reach, strict=True))]
    points, parts = _inspected(formula, axes) or _scanned(formula, axes)
    scaled = points / np.array(near)[:, None]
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
                peak = peak[np.argsort(distance[peak])]
                chosen |= dict.fromkeys(peak[np.unique(sector[peak], return_index=True)[1]].tolist())
    return points[:, list(chosen)[-MOST_LANDMARKS:]]


def _inspected(
    formula: Callable[[Mapping[str, Any]], Any], axes: Sequence[Real]
) -> tuple[Real, list[Real]] | None:
    """Points, and each operation's values there. Boxes are halved for as long as they hide something."""
    ndim, inspector = len(axes), Inspector(formula)
    low, high = (_product([edges[part] for edges in axes]) for part in (slice(-1), slice(1, None)))
    shares, corners = _product([np.array([0, 0.4871, 1])] * ndim), _product([np.arange(2.0)] * ndim)
    points, parts = [], []
    for _ in range(MOST_HALVINGS):
        samples = low[:, None] + shares[..., None] * (high - low)[:, None]
        if (trail := inspector.operations(dict(zip(AXES, samples, strict=False)))) is None:
            return None
        points.append(samples.reshape(ndim, -1))
        parts.append([operation.samples.ravel() for operation in trail])
        hidden = np.flatnonzero(inspector.hiding(trail, low.shape[1]))
        if not hidden.size:
            break
        # A ridge hides in ever more boxes, and is found as well in an even choice of them.
        hidden = hidden[:: math.ceil(hidden.size * 2**ndim / MOST_BOXES)]
        half = (high - low)[:, None, hidden] / 2
        low = low[:, None, hidden] + corners[..., None] * half
        low, high = low.reshape(ndim, -1), (low + half).reshape(ndim, -1)
    return np.hstack(points), [np.concatenate(each) for each in zip(*parts, strict=True)]


def _scanned(formula: Callable[[Mapping[str, Any]], Any], axes: Sequence[Real]) -> tuple[Real, list[Real]]:
    count = round(SCAN_POINTS ** (1 / len(axes)))
    points = _product([np.interp(np.linspace(0, e.size - 1, count), np.arange(e.size), e) for e in axes])
    values = np.broadcast_to(formula(dict(zip(AXES, points, strict=False))), points.shape[1:])
    return points, [values.real, values.imag]


def _product(axes: Sequence[Real]) -> Real:
    return np.array(list(itertools.product(*axes))).T if len(axes) > 1 else axes[0][None]
