"""Integrals over a box along rays from one point, for integrands that jump across a surface round it.

On parallel lines such a jump has a silhouette, where the lines' integrals are singular. On rays it has none,
so Gauss's rule converges quickly over each face of the box.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..backend import Real
from ..space.callables import AXES, finite_part
from ..space.mesh import Mesh, crossed
from ..space.quadrature import Panels
from .lines import line_integrals

# The first rule over a face has a ray for this many cells along each side, and the next that many more.
FIRST_CELLS, GROWTH = 3, 1.4
LEAST_RAYS, MOST_RULES, RAYS_AT_ONCE = 10, 6, 1024
# Two rules may agree by chance, so the two before must not have differed by more than this times as much.
CHANCE = 30
SCAN_POINTS = 96

Integrand = Callable[[dict[str, Any]], Any]


class Wave(NamedTuple):
    """The `arrays` from which an integrand's arguments come, and what interpolates them `along` an axis."""

    arrays: Mapping[str, Any]
    along: Callable[[Mapping[str, Any], int, Real], Mapping[str, Any]]


def centre_of_jump(weight: Callable[[Sequence[Real]], NDArray[Any]], mesh: Mesh) -> Real | None:
    """Within the interior, the centre of the sphere that best fits the jumps of `weight`, if it has any."""
    lower, upper = np.transpose(mesh.bounds)
    cell = (upper - lower) / SCAN_POINTS
    points = list(lower[:, None] + cell[:, None] * (np.arange(SCAN_POINTS) + 0.5))
    values = finite_part(weight(points))
    inner, rough = (slice(2, -2),) * mesh.ndim, np.zeros(())
    for axis in range(mesh.ndim):
        rough = rough + np.abs(np.diff(values, 4, axis))[(*inner[:axis], slice(None), *inner[axis + 1 :])]
    found = np.transpose(
        [x[2:-2][i] for x, i in zip(points, np.nonzero(rough > np.max(rough) / 30), strict=True)]
    )
    if not found.size:
        return None
    mean = found.mean(axis=0)
    fit = np.linalg.lstsq(2 * (found - mean), ((found - mean) ** 2).sum(axis=1))[0]
    # A sphere about a face or a corner must leave no sliver.
    near = 4 * cell
    centre: Real = mean + fit
    return np.asarray(np.select([centre < lower + near, centre > upper - near], [lower, upper], centre))


def by_rays(integrand: Integrand, wave: Wave, mesh: Mesh, centre: Real, allowed: float) -> complex | None:
    """The integral over a 3D interior, as over the pyramids from `centre` to its faces; None if it fails."""
    total, share = 0j, allowed / 12
    for axis, side in itertools.product(range(3), (0, 1)):
        if mesh.bounds[axis][side] == centre[axis]:
            continue
        cells = np.ptp(mesh.bounds, axis=1) / mesh.dx
        first, values = np.maximum(cells / FIRST_CELLS, LEAST_RAYS), []
        for rule in range(MOST_RULES):
            counts = np.ceil(first * GROWTH**rule).astype(int)
            values.append(_pyramid(integrand, wave, mesh, centre, (axis, side), counts, share / 4))
            changes = np.abs(np.diff(values))
            if not np.isfinite(values[-1]):
                return None
            if rule > 1 and changes[-1] <= share and changes[-2] <= CHANCE * share:
                break
        else:
            return None
        total += values[-1]
    return total


def _pyramid(
    integrand: Integrand,
    wave: Wave,
    mesh: Mesh,
    centre: Real,
    face: tuple[int, int],
    counts: NDArray[Any],
    allowed: float,
) -> complex:
    """Its sections are parallel to the face, so the wave is needed only on products of points."""
    ends, weights = [], np.ones((1, 1, 1))
    for axis, ((lower, upper), count) in enumerate(zip(mesh.bounds, counts, strict=True)):
        if axis == face[0]:
            ends.append(np.array([mesh.bounds[axis][face[1]] - centre[axis]]))
            weights = weights * abs(ends[-1][0])
        else:
            nodes, shares = np.polynomial.legendre.leggauss(count)
            ends.append(lower + (upper - lower) * (1 + nodes) / 2 - centre[axis])
            weights = weights * mesh.along(axis, shares * (upper - lower) / 2)
    longest = math.hypot(*(np.abs(x).max() / dx for x, dx in zip(ends, mesh.dx, strict=True)))
    rule = Panels.across((0, 1), 1 / longest)
    planes, sections = wave.along(wave.arrays, face[0], centre[face[0]] + rule.nodes * ends[face[0]]), []
    for index, s in enumerate(rule.nodes):
        section: Mapping[str, Any] = {name: each.take([index], face[0]) for name, each in planes.items()}
        for axis in {0, 1, 2} - {face[0]}:
            section = wave.along(section, axis, centre[axis] + s * ends[axis])
        sections.append(section)
    arrays = {name: np.stack([each[name].ravel() for each in sections], axis=1) for name in sections[0]}
    for name, c, x in zip(AXES, centre, crossed(ends), strict=True):
        arrays[name] = c + np.outer(np.broadcast_to(x, weights.shape), rule.nodes)
    arrays["area"] = np.broadcast_to(rule.nodes**2, arrays["x"].shape)

    def weighted(variables: dict[str, Any]) -> Any:
        return variables["area"] * integrand(variables)

    total = 0j
    for start in range(0, weights.size, RAYS_AT_ONCE):
        rays = {name: each[start : start + RAYS_AT_ONCE] for name, each in arrays.items()}
        parts, _, converged = line_integrals(weighted, rays, rule, allowed / weights.sum())
        total += parts @ weights.ravel()[start : start + RAYS_AT_ONCE] if converged else math.nan
    return total
