"""The box and its points."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..backend import Real, next_fast_length
from ..errors import SettingError, require_positive
from .callables import AXES, Field, arguments, call

PerAxis: TypeAlias = float | Sequence[float]

# Decimal lengths are inexact: 51.2 / 0.05 must still count as 1024.
ROUNDING = 1e-9
FEWEST_POINTS = 8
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


@dataclass(frozen=True)
class Grid:
    """Where the answer is wanted, and as much of the box and its spacing as you care to set.

    Each length is one number for all axes, or one per axis. `solve` chooses what is left out.

    Args:
        interior: The answer is wanted on ±`interior`.
        half_width: It is computed on ±`half_width`.
        dx: The largest spacing. The count of points is rounded up to one with a fast transform.
        dimensions: 1, 2 or 3; by default, as many as the lengths have entries.

    Example:
        >>> Grid(interior=(8, 4), half_width=16, dx=0.25).mesh().shape
        (128, 128)
    """

    interior: PerAxis
    half_width: PerAxis | None = None
    dx: PerAxis | None = None
    dimensions: int | None = None

    def __post_init__(self) -> None:
        if self.ndim not in (1, 2, 3):
            raise SettingError("grid.dimensions", f"must be 1, 2 or 3, not {self.ndim}")
        for name in ("interior", "half_width", "dx"):
            values = self.per_axis(name)
            if values and len(values) != self.ndim:
                raise SettingError(
                    f"grid.{name}",
                    f"has {len(values)} values for {self.ndim} axes; give one, or one per axis",
                )
            for value in values:
                require_positive(f"grid.{name}", value)
        for interior, half_width in zip(self.per_axis("interior"), self.per_axis("half_width"), strict=False):
            if half_width <= interior:
                raise SettingError(
                    "grid.half_width",
                    f"{half_width:g} leaves no buffer around the interior; make it larger than {interior:g}",
                )

    @cached_property
    def ndim(self) -> int:
        if self.dimensions is not None:
            return self.dimensions
        values = (self.interior, self.half_width, self.dx)
        return max(1 if _is_number(value) else np.size(value) for value in values if value is not None)

    def per_axis(self, name: str) -> tuple[float, ...]:
        """The setting called `name`, along each axis; empty if it was left out."""
        value = getattr(self, name)
        if value is None:
            return ()
        return (float(value),) * self.ndim if _is_number(value) else tuple(map(float, value))

    def mesh(self) -> "Mesh":
        for name in ("half_width", "dx"):
            if getattr(self, name) is None:
                raise SettingError(f"grid.{name}", "is needed for a mesh; give it, or use choose_settings")
        interior, half_width = self.per_axis("interior"), self.per_axis("half_width")
        shape = []
        for inner, outer, dx in zip(interior, half_width, self.per_axis("dx"), strict=True):
            largest = min(inner, 2 * outer / FEWEST_POINTS)
            if dx > largest:
                raise SettingError(
                    "grid.dx", f"{dx:g} is too coarse for the box; make it at most {largest:g}"
                )
            shape.append(fast_size(2 * outer / dx))
        return shared_mesh(interior, half_width, tuple(shape))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) or np.ndim(value) == 0


@dataclass(frozen=True)
class Mesh:
    """The points of a periodic box [−half_width, half_width). Attributes hold one entry per axis.

    Args:
        interior: The half-width of the region in which the answer is wanted.
        half_width: That of the box.
        shape: The even count of points.
    """

    interior: tuple[float, ...]
    half_width: tuple[float, ...]
    shape: tuple[int, ...]

    @property
    def ndim(self) -> int:
        return len(self.shape)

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
        return tuple(slice(n // 2 - m, n // 2 + m + 1) for n, m in zip(self.shape, reach, strict=True))

    @cached_property
    def interior_x(self) -> tuple[Real, ...]:
        return tuple(x[index] for x, index in zip(self.x, self.interior_index, strict=True))

    def doubled(self) -> "Mesh":
        """Twice as wide, with as many points."""
        interior, half_width = (tuple(2 * x for x in each) for each in (self.interior, self.half_width))
        return shared_mesh(interior, half_width, self.shape)

    def with_interior(self, interior: Iterable[float]) -> "Mesh":
        """The same points, with the half-widths `interior`, one per axis."""
        return shared_mesh(tuple(interior), self.half_width, self.shape)

    def norm(self, psi: NDArray[Any]) -> float:
        """The L² norm of `psi`, an array of values at any of the points of this mesh."""
        return math.sqrt(self.cell * squared_sum(psi))

    def interior_norm(self, psi: NDArray[Any]) -> float:
        """The L² norm of `psi`, on the interior's points, by the trapezoid rule out to its very edges."""
        density = squared(psi)
        for weights in reversed(self._trapezoid):
            density = np.einsum("...j,j", density, weights)
        return math.sqrt(density)

    @cached_property
    def _trapezoid(self) -> list[Real]:
        rules: list[Real] = [np.full(x.size, dx) for x, dx in zip(self.interior_x, self.dx, strict=True)]
        for weights, x, inner in zip(rules, self.interior_x, self.interior, strict=True):
            weights[[0, -1]] = weights[0] / 2 + inner - x[-1]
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
