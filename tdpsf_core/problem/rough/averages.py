"""The means of a function over the cells of a box, also where a jump cuts them."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...backend import Real
from ...space.callables import AXES, Field, arguments, call
from ...space.mesh import crossed
from ..survey.lines import radius

# Takes an array for each axis. They broadcast against one another, and the result has their common shape.
Function = Callable[[Sequence[Real]], NDArray[Any]]

# By dimension, the size and the generating vector of a lattice rule (Sloan and Joe, Lattice Methods for
# Multiple Integration, 1994). Its points are evenly spaced along each axis, which suits straight edges.
LATTICES = {2: (610, (1, 377)), 3: (185, (1, 26, 64))}
MOST_EVALUATIONS, CHUNK = 2**25, 2**19


def space_at(points: Sequence[Real], field: Field) -> dict[str, Any]:
    """The coordinates by name, with r if `field` needs it."""
    space = dict(zip(AXES, points, strict=False))
    return space | ({"r": radius(space)} if "r" in arguments(field) else {})


def on_points(field: Field, t: float = 0.0) -> Function:
    def function(points: Sequence[Real]) -> NDArray[Any]:
        values = 1.0 * call(field, space_at(points, field) | {"t": np.float64(t)})
        return np.broadcast_to(values, np.broadcast_shapes(*(x.shape for x in points)))

    return function


def line_means(function: Function, edges: Real, cuts: Real) -> NDArray[Any]:
    """The means between `edges`, by Gauss's two-point rule on the pieces into which `cuts` divide them."""
    ends = np.union1d(edges, cuts[(cuts > edges[0]) & (cuts < edges[-1])])
    half = np.diff(ends) / 2
    integrals = sum(half * function([ends[:-1] + half * (1 + side / math.sqrt(3))]) for side in (-1, 1))
    return np.asarray(np.add.reduceat(integrals, ends.searchsorted(edges[:-1])) / np.diff(edges))


def box_means(function: Function, edges: Sequence[Real], least_jump: float) -> NDArray[Any]:
    """The means over the product of evenly spaced `edges`. Jumps from `least_jump` on are followed."""
    ndim, at_corners = len(edges), function(crossed(edges))
    corners = sum(at_corners[index] for index in itertools.product([slice(-1), slice(1, None)], repeat=ndim))
    means = np.array(function(crossed([(each[:-1] + each[1:]) / 2 for each in edges])))
    excess = corners / 2**ndim - means
    means += excess / 3  # Exact for cubics.
    size, generator = LATTICES[ndim]
    excess = np.abs(excess).ravel()
    cut = np.flatnonzero(excess > least_jump / 2 ** (ndim + 1))
    cut = cut[np.argsort(-excess[cut])[: MOST_EVALUATIONS // size]]
    shares = (np.outer(generator, np.arange(size)) % size + 0.5) / size
    for cells in np.array_split(cut, 1 + cut.size * size // CHUNK):
        axes = zip(edges, np.unravel_index(cells, means.shape), shares, strict=True)
        points = [each[index, None] + (each[1] - each[0]) * share for each, index, share in axes]
        means.flat[cells] = function(points).mean(axis=1)
    return means
