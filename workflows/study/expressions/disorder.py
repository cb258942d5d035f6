"""A seeded Gaussian random field on all of space: white noise on a lattice, smoothed with a Gaussian.

This is the process convolution of D. Higdon, Environ. Ecol. Stat. 5 (1998) 173. Each site's weight is a hash
of its index, so a value depends neither on the other points that are asked for nor on a library's generator.
Stores rely on every number here: changing one changes what a seed means.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from ...errors import StudyError
from .functions import hashed

Real = NDArray[np.float64]
Sites = NDArray[np.int64]

# Of the lattice, in correlation lengths. The variance ripples by 2 exp(−π²/2h²) = 3e-5 along each axis.
SPACING = 2 / 3
# The sites around a point. Beyond them, the Gaussian is below 3e-16.
OFFSETS = np.arange(-8, 10)
MOST_WEIGHTS = 2**20  # At a time.


def random_field(seed: Any, length: Any, *position: Any) -> Any:
    """Has the mean 0, and the covariance exp(−d²/2`length`²) at a distance d.

    Args:
        seed: Any real number.
        length: The correlation length.
        position: One array for each axis. They broadcast against one another, to the result's shape.
    """
    if np.ndim(seed) or np.ndim(length):
        raise StudyError("random_field takes a number for its seed and its length, and then the position")
    coordinates = [np.asarray(x) for x in position]
    if any(map(np.iscomplexobj, (seed, length, *coordinates))):
        raise StudyError("random_field takes real arguments only")
    if not (math.isfinite(seed) and 0 < length < math.inf):
        raise StudyError(f"random_field needs a finite seed and a length above 0, not {seed:g}, {length:g}")
    key, shape = hashed(seed, len(position)), np.broadcast_shapes(*(x.shape for x in coordinates))
    cells = [x / (SPACING * length) for x in coordinates]
    if math.prod(shape) == 0:
        return np.empty(shape)
    if math.prod(u.size for u in cells) > math.prod(shape):
        return _at_points(key, [np.broadcast_to(u, shape).ravel() for u in cells]).reshape(shape)
    # No two coordinates vary along the same axis of the result.
    places = tuple(np.arange(u.size).reshape(u.shape) for u in cells)
    return _on_product(key, [u.ravel() for u in cells])[places]


def _on_product(key: int, cells: Sequence[Real]) -> Real:
    """Neighbouring points share their sites, and one axis is smoothed at a time."""
    sites = [np.unique(_sites(np.unique(np.floor(u)))) for u in cells]
    too_long = max(u.size for u in cells) * OFFSETS.size > MOST_WEIGHTS
    if too_long or math.prod(along.size for along in sites) > MOST_WEIGHTS:
        axis = int(np.argmax([along.size for along in (cells if too_long else sites)]))
        halves = ([*cells[:axis], half, *cells[axis + 1 :]] for half in np.array_split(cells[axis], 2))
        return np.concatenate([_on_product(key, half) for half in halves], axis)
    values = _weights(key, np.ix_(*sites))
    for along, u in zip(sites, cells, strict=True):
        rows = np.arange(u.size + 1) * OFFSETS.size
        columns = np.searchsorted(along, _sites(u)).ravel()
        smoothing = sparse.csr_array((_kernel(u).ravel(), columns, rows), shape=(u.size, along.size))
        # Each axis goes to the back once it is done.
        values = (smoothing @ values.reshape(along.size, -1)).T.reshape(*values.shape[1:], u.size)
    return values


def _at_points(key: int, cells: Sequence[Real]) -> Real:
    ndim, parts = len(cells), []
    step = MOST_WEIGHTS // OFFSETS.size**ndim
    for start in range(0, cells[0].size, step):
        some = [u[start : start + step] for u in cells]
        others = [[other + 1 for other in range(ndim) if other != axis] for axis in range(ndim)]
        values = _weights(key, [np.expand_dims(_sites(u), new) for u, new in zip(some, others, strict=True)])
        for u in some:
            values = np.einsum("pj...,pj->p...", values, _kernel(u))
        parts.append(values)
    return np.concatenate(parts)


def _sites(cells: Real) -> Sites:
    """By point and offset. A position that is not finite gets some sites, and a kernel of NaN."""
    nearest = np.floor(np.clip(np.nan_to_num(cells), -(2.0**62), 2.0**62))
    return np.asarray(nearest.astype(np.int64)[:, None] + OFFSETS)


def _kernel(cells: Real) -> Real:
    """By point and offset. The squares of a row add up to 1."""
    distances = SPACING * ((cells - np.floor(cells))[:, None] - OFFSETS)
    return np.asarray(math.sqrt(SPACING * math.sqrt(2 / math.pi)) * np.exp(-(distances**2)))


def _weights(key: int, sites: Sequence[Sites]) -> Real:
    """Independent standard normal numbers, from SplitMix64 (Steele, Lea and Flood, OOPSLA 2014)."""
    state: Any = np.uint64(key)
    for along in sites:
        state = state + along.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            state ^= state >> np.uint64(shift)
            state *= np.uint64(factor)
        state ^= state >> np.uint64(31)
    return np.asarray(special.ndtri(((state >> np.uint64(12)) + 0.5) / 2**52))
