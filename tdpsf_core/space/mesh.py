"""The points of a periodic box, and arrays on them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..backend import Real, next_fast_length
from .axis import Axis
from .callables import AXES, Field, arguments, call

# Decimal lengths are inexact: 51.2 / 0.05 must still count as 1024.
ROUNDING = 1e-9
# On more values than this, BLAS would start threads of its own.
BLAS_VALUES = 2**13
# By dimension: the most boxes, each twice as wide as the last, in which a feature is looked for.
SEARCH_BOXES = {1: 9, 2: 3, 3: 2}


def fast_size(points: float) -> int:
    """The count of points to which a grid's is rounded up: the first even one with a fast transform.

    Args:
        points: The least count.
    """
    return 2 * next_fast_length(max(1, math.ceil(points / 2 - ROUNDING)))


def round_size(points: float) -> int:
    """The first of 4, 5, 6 or 7 times a power of two from `points` on: so few that plans get reused."""
    unit = 1 << max(1, math.floor(math.log2(points)) - 2)
    return unit * math.ceil(points / unit - ROUNDING)


def smooth_size(points: float, ndim: int) -> int:
    """The first count from `points` on that our own transforms take, along an axis of so many."""
    unit = 16 if ndim == 1 else 4
    count = math.ceil(points / unit - ROUNDING)
    while 210**20 % count:
        count += 1
    return unit * count


@dataclass(frozen=True)
class Mesh:
    """The points of a periodic box [−half_width, half_width). Attributes hold one entry per axis.

    Args:
        interior: The half-width of the region in which the answer is wanted.
        half_width: That of the box.
        shape: The even count of points.
        placement: How the user's axes lie on these; empty if they are the same. Along a closed axis the
            interior is the whole box.
    """

    interior: tuple[float, ...]
    half_width: tuple[float, ...]
    shape: tuple[int, ...]
    placement: tuple[Axis, ...] = field(default=(), repr=False)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def axes(self) -> tuple[str, ...]:
        return AXES[: self.ndim]

    @property
    def origin(self) -> tuple[float, ...]:
        """The point from which `interior` and `half_width` are measured."""
        return (0.0,) * self.ndim

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        """The interior's lower and upper edge."""
        return tuple((-inner, inner) for inner in self.interior)

    @cached_property
    def stated(self) -> tuple[Axis, ...]:
        """The user's axes."""
        return self.placement or tuple(
            Axis(name, -x, x) for name, x in zip(AXES, self.interior, strict=False)
        )

    @cached_property
    def open_axes(self) -> tuple[int, ...]:
        """The numbers of the axes that have a buffer."""
        return tuple(i for i in range(self.ndim) if not (self.placement and self.placement[i].closed))

    @cached_property
    def has_images(self) -> bool:
        """Whether an axis has a wall or a mirror."""
        return any(axis.parities for axis in self.placement)

    @cached_property
    def dx(self) -> tuple[float, ...]:
        return tuple(2 * width / n for width, n in zip(self.half_width, self.shape, strict=True))

    @cached_property
    def cell(self) -> float:
        """The volume of one cell."""
        return math.prod(self.dx)

    @cached_property
    def buffer(self) -> tuple[float, ...]:
        """The distance from the interior to the edge of the box."""
        return tuple(outer - inner for outer, inner in zip(self.half_width, self.interior, strict=True))

    @cached_property
    def nyquist(self) -> tuple[float, ...]:
        return tuple(math.pi / dx for dx in self.dx)

    @cached_property
    def x(self) -> tuple[Real, ...]:
        return tuple(
            read_only((np.arange(n) - n // 2) * dx) for n, dx in zip(self.shape, self.dx, strict=True)
        )

    @cached_property
    def k(self) -> tuple[Real, ...]:
        """Momenta, in the FFT's order."""
        return tuple(read_only(momenta(n, dx)) for n, dx in zip(self.shape, self.dx, strict=True))

    @cached_property
    def interior_index(self) -> tuple[slice, ...]:
        reach = [int(inner / dx + ROUNDING) for inner, dx in zip(self.interior, self.dx, strict=True)]
        return tuple(
            slice(n // 2 - m, n // 2 + m + 1) if axis in self.open_axes else slice(0, n)
            for axis, (n, m) in enumerate(zip(self.shape, reach, strict=True))
        )

    @cached_property
    def interior_x(self) -> tuple[Real, ...]:
        return tuple(x[index] for x, index in zip(self.x, self.interior_index, strict=True))

    def place(self, point: Iterable[float]) -> str:
        """A `point` in the user's coordinates, for a message."""
        return ", ".join(
            f"{axis.name} = {axis.position(x):g}" for axis, x in zip(self.stated, point, strict=True)
        )

    def doubled(self) -> "Mesh":
        """Twice as wide along the open axes, with as many points."""
        return self.resized((2 * x for x in self.interior), (2 * x for x in self.half_width))

    def with_interior(self, interior: Iterable[float]) -> "Mesh":
        """The same points, with the half-widths `interior`, one per axis."""
        return self.resized(interior, self.half_width)

    def resized(
        self, interior: Iterable[float], half_width: Iterable[float], shape: Iterable[int] | None = None
    ) -> "Mesh":
        """Another `interior` and `half_width` along the open axes, and perhaps another `shape`."""
        inner, outer = (
            tuple(x if axis in self.open_axes else self.half_width[axis] for axis, x in enumerate(lengths))
            for lengths in (interior, half_width)
        )
        return shared_mesh(inner, outer, tuple(shape or self.shape), self.placement)

    def norm(self, psi: NDArray[Any]) -> float:
        """The L² norm of `psi`, an array of values at any of the points of this mesh."""
        return math.sqrt(self.cell * squared_sum(psi))

    def interior_norm(self, psi: NDArray[Any]) -> float:
        """The L² norm of `psi`, on the interior's points, by the trapezoid rule out to its very edges."""
        return weighted_norm(psi, self._trapezoid)

    @cached_property
    def _trapezoid(self) -> list[Real]:
        rules: list[Real] = [np.full(x.size, dx) for x, dx in zip(self.interior_x, self.dx, strict=True)]
        for axis in self.open_axes:
            rules[axis][[0, -1]] = self.dx[axis] / 2 + self.interior[axis] - self.interior_x[axis][-1]
        return rules

    def variables(self, *fields: Field, interior: bool = False) -> dict[str, Any]:
        """The coordinates that `fields` need, of the box or only the `interior`, shaped to broadcast."""
        return coordinates(self.interior_x if interior else self.x, *fields)

    def evaluate(self, field: Field, interior: bool = False, **others: Any) -> NDArray[Any]:
        """`field` on the box or only the `interior`, as a read-only array. `others` gives `t` or `rho`."""
        return evaluate(field, self.interior_x if interior else self.x, **others)

    def along(self, axis: int, values: NDArray[Any]) -> NDArray[Any]:
        """The 1D `values` along one `axis`, shaped to broadcast against the mesh."""
        return _along(axis, self.ndim, values)


# The cases of a sweep mostly share their meshes, and with them all that is derived from those.
shared_mesh = lru_cache(maxsize=32)(Mesh)


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """For arrays that several runs share."""
    values.flags.writeable = False
    return values


def _along(axis: int, ndim: int, values: NDArray[Any]) -> NDArray[Any]:
    return values.reshape((1,) * axis + (-1,) + (1,) * (ndim - 1 - axis))


def crossed(factors: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
    """One array per axis, shaped to broadcast against one another."""
    return [_along(axis, len(factors), values) for axis, values in enumerate(factors)]


def momenta(points: int, dx: float) -> Real:
    return np.asarray(2 * np.pi * np.fft.fftfreq(points, dx), dtype=float)


def mirrored(values: Real) -> Real:
    """Values at −k from those at the FFT's momenta k, or at −x from those on a mesh's axis."""
    return np.concatenate([values[:1], values[:0:-1]])


def outer(factors: Iterable[Real]) -> Real:
    """The product of one function per axis."""
    return np.asarray(math.prod(crossed(list(factors))))


def squared(values: NDArray[Any]) -> Real:
    """The squared modulus, with no temporary array."""
    result: Real = np.abs(values)
    result *= result
    return result


def weighted_norm(values: NDArray[Any], weights: Sequence[Real]) -> float:
    """The L² norm by a quadrature rule for each axis."""
    if values.ndim == 1 and values.size <= BLAS_VALUES:
        return math.sqrt(np.vdot(values, values * weights[0]).real)
    density = squared(values)
    for each in reversed(weights):
        density = np.einsum("...j,j", density, each)
    return math.sqrt(density)


def squared_sum(values: NDArray[Any]) -> float:
    if values.size <= BLAS_VALUES:
        return float(np.vdot(values, values).real)
    if np.iscomplexobj(values):
        values = (values if values.strides[-1] == values.itemsize else values.copy()).view(values.real.dtype)
    return float(np.einsum("...j,...j", values, values).sum())


def coordinates(points: Sequence[Real], *fields: Field) -> dict[str, Any]:
    variables: dict[str, Any] = dict(zip(AXES, crossed(points), strict=False))
    if any("r" in arguments(field) for field in fields):
        squares: Any = sum(x**2 for x in variables.values())
        variables["r"] = np.sqrt(squares, out=squares)
    return variables


def evaluate(field: Field, points: Sequence[Real], **others: Any) -> NDArray[Any]:
    """The values of `field` on the product of the 1D arrays `points`."""
    values = np.asarray(call(field, coordinates(points, field) | others))
    values = values.astype(np.result_type(values, float), copy=False)
    shape = tuple(x.size for x in points)
    return read_only(values.view()) if values.shape == shape else np.broadcast_to(values, shape)
