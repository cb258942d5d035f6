"""The signed distance from the surface of a region that is known only by a test of points."""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import NDArray

from ...backend import Real
from ...space.mesh import crossed
from .averages import Function

# By dimension, the cells that the surface cuts are halved this often. Between points that are h apart, the
# distance d is too long by h²/8d at most.
HALVINGS = {1: 0, 2: 4, 3: 2}
BISECTIONS = {1: 52, 2: 24, 3: 16}


def surface_points(is_inside: Function, nodes: Sequence[Real]) -> tuple[Real, Real]:
    """Pairs of points just outside and just inside, a column for each. `nodes` are evenly spaced axes."""
    ndim = len(nodes)
    corners = np.array(list(itertools.product((0, 1), repeat=ndim))).T
    inside, size = is_inside(crossed(nodes)), np.array([[x[1] - x[0]] for x in nodes])
    count = sum(1 * inside[index] for index in itertools.product([slice(-1), slice(1, None)], repeat=ndim))
    cells = np.array([x[i] for x, i in zip(nodes, np.nonzero(count % 2**ndim), strict=True)])

    def at_corners(cells: Real, size: Real) -> NDArray[np.bool_]:
        return is_inside(list(cells[..., None] + (size * corners)[:, None]))

    for _ in range(HALVINGS[ndim]):
        size = size / 2
        cells = (cells[..., None] + (size * corners)[:, None]).reshape(ndim, -1)
        cells = cells[:, at_corners(cells, size).sum(axis=1) % 2**ndim > 0]
    inside, pairs = at_corners(cells, size), []
    for axis in range(ndim):  # Each cell takes the edges that start at its first corner.
        cut = inside[:, 0] != inside[:, 2 ** (ndim - 1 - axis)]
        ends = cells[:, cut], cells[:, cut] + size * np.eye(ndim)[:, axis, None]
        pairs.append(np.where(inside[cut, 0], ends[::-1], ends))
    outer, inner = np.concatenate(pairs, axis=2)
    for _ in range(BISECTIONS[ndim]):
        within = is_inside(list(middle := (outer + inner) / 2))
        outer, inner = np.where(within, outer, middle), np.where(within, middle, inner)
    return outer, inner


def distances(points: Real, nodes: Sequence[Real], reach: float) -> tuple[Real, NDArray[np.intp]]:
    """On the product of `nodes`: how far the nearest of `points` is, up to `reach`, and which that is."""
    shape = [x.size for x in nodes]
    near = np.zeros(shape, bool)
    cells = (np.rint((p - x[0]) / (x[1] - x[0])).astype(int) for p, x in zip(points, nodes, strict=True))
    near[tuple(cells)] = True
    near = scipy.ndimage.maximum_filter(near, [2 * int(reach / (x[1] - x[0]) + 1) + 1 for x in nodes])
    wanted = np.transpose([x[i] for x, i in zip(nodes, np.nonzero(near), strict=True)])
    distance, nearest = np.full(shape, reach), np.zeros(shape, np.intp)
    distance[near], nearest[near] = scipy.spatial.KDTree(points.T).query(wanted)
    # Further off, any point nearby will do.
    others = scipy.ndimage.distance_transform_edt(~near, return_distances=False, return_indices=True)
    return np.minimum(distance, reach), nearest[tuple(others)]
