"""A mesh in the user's coordinates, where those are not the ones in which the wave is computed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..backend import Complex, Real
from .axis import Axis
from .mesh import ROUNDING, Mesh, momenta, read_only, shared_mesh, weighted_norm


@dataclass(frozen=True)
class PlacedMesh(Mesh):
    """The points that are no images, of a periodic box with `periodic_shape` points around `origin`.

    `interior`, `half_width` and `k` are those of that box. Norms in spherical symmetry are the 3D ones.
    """

    periodic_shape: tuple[int, ...] = ()

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.placement)

    @property
    def origin(self) -> tuple[float, ...]:
        return tuple(axis.origin for axis in self.placement)

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        return tuple((axis.lower, axis.upper) for axis in self.placement)

    @cached_property
    def dx(self) -> tuple[float, ...]:
        return tuple(2 * width / n for width, n in zip(self.half_width, self.periodic_shape, strict=True))

    @cached_property
    def k(self) -> tuple[Real, ...]:
        return tuple(read_only(momenta(n, dx)) for n, dx in zip(self.periodic_shape, self.dx, strict=True))

    @cached_property
    def _cells(self) -> list[NDArray[np.intp]]:
        return [_cells(axis, n) for axis, n in zip(self.placement, self.periodic_shape, strict=True)]

    @cached_property
    def x(self) -> tuple[Real, ...]:
        axes = zip(self.origin, self._cells, self.dx, strict=True)
        return tuple(read_only(origin + cells * dx) for origin, cells, dx in axes)

    @cached_property
    def interior_index(self) -> tuple[slice, ...]:
        axes = zip(self._cells, self.interior, self.dx, strict=True)
        inside = [np.flatnonzero(np.abs(cells) <= inner / dx + ROUNDING) for cells, inner, dx in axes]
        return tuple(slice(int(each[0]), int(each[-1]) + 1) for each in inside)

    def place(self, point: Iterable[float]) -> str:
        return ", ".join(f"{name} = {x:g}" for name, x in zip(self.axes, point, strict=True))

    def norm(self, psi: NDArray[Any]) -> float:
        return weighted_norm(psi, self._weights)

    @cached_property
    def _weights(self) -> list[Real]:
        return [
            _rule(axis, x, dx, [end in ("wall", "mirror") for end in axis.ends])
            for axis, x, dx in zip(self.placement, self.x, self.dx, strict=True)
        ]

    @cached_property
    def _trapezoid(self) -> list[Real]:
        return [
            _rule(axis, x, dx, [end != "periodic" for end in axis.ends])
            for axis, x, dx in zip(self.placement, self.interior_x, self.dx, strict=True)
        ]

    def folded(self, standard: Complex) -> Complex:
        """The user's wave at these points, from the standard one on the periodic box."""
        psi = standard
        for i, (axis, n) in enumerate(zip(self.placement, self.periodic_shape, strict=True)):
            if axis.parities:
                psi = psi.take((self._cells[i] + n // 2) % n, i)
        if self.placement[0].radial:
            (r,) = self.x
            np.divide(psi, r, out=psi, where=r > 0)
            if r[0] == 0:
                psi[0] = _slope_at_centre(standard, self.dx[0])
        return psi

    def unfolded(self, psi: Complex, along: int) -> Complex:
        """The inverse of `folded` along one axis."""
        axis, n = self.placement[along], self.periodic_shape[along]
        if not axis.parities:
            return psi
        cells = np.arange(n) - n // 2
        source = np.abs(cells) if axis.copies == 2 else np.minimum(np.abs(cells), n // 2 - np.abs(cells))
        images = psi.take(axis.direction * source - self._cells[along][0], along)
        return np.asarray(images * self.along(along, axis.factor(cells * self.dx[along]) * np.ones(n)))


def _cells(axis: Axis, points: int) -> NDArray[np.intp]:
    """How many cells from the origin each point lies that is no image."""
    if not axis.parities:
        return np.arange(points) - points // 2
    return np.sort(axis.direction * np.arange(points // axis.copies + 1))


def _rule(axis: Axis, x: Real, dx: float, bounded: list[bool]) -> Real:
    """The trapezoid rule's weights, out to the interior's very edge at each end that is `bounded`."""
    weights = np.full(x.size, dx)
    for end, gap, at_edge in zip((0, -1), (x[0] - axis.lower, axis.upper - x[-1]), bounded, strict=True):
        if at_edge:
            weights[end] = dx / 2 + gap
    return 4 * math.pi * x**2 * weights if axis.radial else weights


def _slope_at_centre(odd: Complex, dx: float) -> complex:
    """By the periodic differentiation matrix: Trefethen, Spectral Methods in MATLAB (2000), chapter 3."""
    n = odd.size
    j = np.arange(1, n // 2)
    weights = np.where(j % 2, 1, -1) * math.pi / (n * dx) / np.tan(math.pi * j / n)
    return complex(np.sum(weights * (odd[n // 2 + j] - odd[n // 2 - j])))


@lru_cache(maxsize=32)
def placed_mesh(axes: tuple[Axis, ...], half_width: tuple[float, ...], points: tuple[int, ...]) -> Mesh:
    """The user's mesh for a periodic box, whose `half_width` is in the user's units."""
    interior = tuple(axis.reach for axis in axes)
    if all(axis.is_plain for axis in axes):
        return shared_mesh(interior, half_width, points, ())
    shape = tuple(_cells(axis, n).size for axis, n in zip(axes, points, strict=True))
    return PlacedMesh(interior, half_width, shape, axes, points)


@lru_cache(maxsize=32)
def user_mesh(standard: Mesh) -> Mesh:
    """The points of a standard mesh in the user's coordinates."""
    if not standard.placement:
        return standard
    axes = zip(standard.placement, standard.half_width, strict=True)
    half_width = tuple(axis.reach if axis.closed else width / axis.scale for axis, width in axes)
    return placed_mesh(
        tuple(replace(axis, scale=1.0) for axis in standard.placement), half_width, standard.shape
    )


def user_wave(standard: Mesh, psi: Complex) -> Complex:
    """The user's wave on `user_mesh`, from one on a standard mesh. They may share their memory."""
    mesh = user_mesh(standard) if standard.has_images else standard
    return mesh.folded(psi) if isinstance(mesh, PlacedMesh) else psi


def user_density(standard: Mesh, x: Real, density: Real) -> Real:
    """The user's |ψ|² at the points `x` along a standard mesh's first axis, from the standard wave's."""
    radial = standard.placement and standard.placement[0].radial
    return density * standard.placement[0].density_factor(x) if radial else density


def volume_factor(standard: Mesh) -> float:
    """The user's ∫|ψ|² over the standard wave's, which takes in its images."""
    axes = standard.placement
    return math.prod((4 * math.pi if axis.radial else 1.0) / (axis.scale * axis.copies) for axis in axes)


def symmetrise(standard: Mesh, psi: NDArray[Any]) -> None:
    """Make a wave agree with its images again, in place. An instability could amplify their round-off."""
    if not standard.has_images:
        return
    for along, (axis, n) in enumerate(zip(standard.placement, standard.shape, strict=False)):
        for centre, parity in zip((0, n // 2), dict.fromkeys(axis.parities), strict=False):
            image = psi.take(np.arange(centre, centre - n, -1), along, mode="wrap")
            (np.add if parity > 0 else np.subtract)(psi, image, out=psi)
            psi *= 0.5
