"""The region in which the answer is wanted, its ends, and the box on which it is computed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

from ..errors import SettingError, require_positive
from .axis import ENDS, Axis
from .callables import AXES
from .mesh import Mesh, fast_size, shared_mesh
from .placed import placed_mesh
from .spelling import brief_repr, count_axes, for_each_axis, hashable, is_single

PerAxis: TypeAlias = float | Sequence[float] | Mapping[str, float]
Interior: TypeAlias = float | Sequence[float | Sequence[float]] | Mapping[str, float | Sequence[float]]
Ends: TypeAlias = str | Sequence[str | Sequence[str]] | Mapping[str, str | Sequence[str]]

FEWEST_POINTS = 8


@dataclass(frozen=True, repr=False)
class Grid:
    """Where the answer is wanted, and as much of the box and its spacing as you care to set.

    Each setting is one value for all axes, a sequence with one per axis, or a mapping by axis name. `solve`
    chooses what is left out.

    Args:
        interior: The answer is wanted on ±`interior`, or from the first number of a pair to the second, as
            in `[(1, 10)]` or `{"x": (0, 20), "y": 6}`. A pair by itself is the half-widths of two axes,
            unless its first number is not positive or there is just one axis.
        half_width: It is computed this far from `origin`. An axis that is closed at both ends has no use
            for it.
        dx: The largest spacing. The count of points is rounded up to one with a fast transform.
        dimensions: 1, 2 or 3; by default, as many as the settings speak of.
        ends: "open", "wall" (ψ = 0), "mirror" (ψ′ = 0) or "periodic", or a pair of them for the lower and
            the upper end. A closed end lies at the interior's edge.
        symmetry: "spherical" for a 3D problem in which all depends on r alone, which is then the one axis.

    Example:
        >>> Grid(interior=(8, 4), half_width=16, dx=0.25).mesh().shape
        (128, 128)
        >>> strip = Grid({"x": (0, 20), "y": 3}, ends={"x": ("wall", "open"), "y": "periodic"})
        >>> strip.bounds, strip.open_axes
        (((0.0, 20.0), (-3.0, 3.0)), (0,))
    """

    interior: Interior
    half_width: PerAxis | None = None
    dx: PerAxis | None = None
    dimensions: int | None = None
    ends: Ends = "open"
    symmetry: Literal["spherical"] | None = None

    def __post_init__(self) -> None:
        for name in ("interior", "half_width", "dx", "ends"):
            if name == "ends" or not _is_flat(getattr(self, name)):
                object.__setattr__(self, name, hashable(getattr(self, name)))
        if self.symmetry not in (None, "spherical"):
            raise SettingError("grid.symmetry", f"must be 'spherical' or left out, not {self.symmetry!r}")
        if self.symmetry and self.dimensions not in (None, 3):
            raise SettingError("grid.dimensions", f"must be 3 with spherical symmetry, not {self.dimensions}")
        if self.ndim not in (1, 2, 3):
            raise SettingError("grid.dimensions", f"must be 1, 2 or 3, not {self.ndim}")
        for name in ("interior", "half_width", "dx"):
            for value in self.per_axis(name):
                require_positive(f"grid.{name}", value)
        if self.half_width is not None:
            self._check_buffer()

    def _check_buffer(self) -> None:
        interior, half_width = self.per_axis("interior"), self.per_axis("half_width")
        for axis in self.open_axes:
            if half_width[axis] <= interior[axis]:
                origin = self.origin[axis]
                raise SettingError(
                    "grid.half_width",
                    f"{half_width[axis]:g} leaves no buffer around the interior; make it larger than "
                    f"{interior[axis]:g}"
                    + f", as it is measured from {self.axes[axis]} = {origin:g}"
                    * bool(origin),
                )

    def __repr__(self) -> str:
        return brief_repr(self, always=4)

    @cached_property
    def ndim(self) -> int:
        """The number of axes, which is 1 in spherical symmetry."""
        if self.symmetry:
            return 1
        if self.dimensions is not None:
            return self.dimensions
        settings = [self.half_width, self.dx, *[self.interior] * (not self._is_interval)]
        return max(map(count_axes, settings + [self.ends] * (not _is_flat(self.ends))))

    @property
    def _is_interval(self) -> bool:
        pair: Any = self.interior
        if is_single(pair) or not _is_flat(pair) or len(pair) != 2:
            return False
        return bool(pair[0] <= 0 or self.dimensions == 1 or self.symmetry)

    @cached_property
    def placement(self) -> tuple[Axis, ...]:
        """The axes, or none if they are all open and were given by half-widths."""
        plain = (
            self.ends == "open" and not self.symmetry and _is_flat(self.interior) and not self._is_interval
        )
        return () if plain else self._stated

    @property
    def stated(self) -> tuple[Axis, ...]:
        """The axes."""
        half_widths = zip(AXES, self.per_axis("interior"), strict=False)
        return self.placement or tuple(Axis(name, -x, x) for name, x in half_widths)

    @property
    def _stated(self) -> tuple[Axis, ...]:
        interior = [self.interior] * self.ndim if self._is_interval else self.interior
        ends: Any = self.ends
        if _is_flat(ends) and not is_single(ends) and len(ends) > 1:
            if self.ndim > 1:
                raise SettingError(
                    "grid.ends", f"is ambiguous for {self.ndim} axes; name them, as in {{'x': {ends[:2]}}}"
                )
            ends = [ends]
        extents = for_each_axis("grid.interior", interior, self.axes)
        return tuple(map(_axis, self.axes, extents, for_each_axis("grid.ends", ends, self.axes, "open")))

    @property
    def axes(self) -> tuple[str, ...]:
        """The axes' names."""
        return ("r",) if self.symmetry else AXES[: self.ndim]

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        """The interior's lower and upper edge along each axis."""
        return tuple((axis.lower, axis.upper) for axis in self.stated)

    @property
    def origin(self) -> tuple[float, ...]:
        """Along each axis the interior's centre, or if an end is a wall or a mirror, the first such."""
        return tuple(axis.origin for axis in self.stated)

    @property
    def open_axes(self) -> tuple[int, ...]:
        """The numbers of the axes with an open end."""
        axes = self.placement
        return tuple(i for i in range(self.ndim) if not (axes and axes[i].closed))

    def per_axis(self, name: str) -> tuple[float, ...]:
        """The setting called `name`, along each axis; empty if it was left out.

        "interior" and "half_width" are distances from `origin`. On a closed axis both are half the period of
        the wave and its images.
        """
        value, axes = getattr(self, name), self.placement
        if name == "interior" and axes:
            return self._reach()
        if value is None and (name == "dx" or self.open_axes):
            return ()
        values = for_each_axis(f"grid.{name}", value, self.axes)
        if name == "half_width" and axes:
            values = tuple(
                a if axis.closed else b for axis, a, b in zip(axes, self._reach(), values, strict=True)
            )
        if None in values:
            raise SettingError(f"grid.{name}", f"lacks the axis {self.axes[values.index(None)]}; give it too")
        return tuple(map(float, values))

    def _reach(self) -> tuple[float, ...]:
        return tuple(axis.reach for axis in self.placement)

    def mesh(self) -> Mesh:
        half_width, shape = self.per_axis("half_width"), self._periodic_shape()
        if self.placement:
            return placed_mesh(self.placement, half_width, shape)
        return shared_mesh(self.per_axis("interior"), half_width, shape, ())

    def _periodic_shape(self) -> tuple[int, ...]:
        lengths = {name: self.per_axis(name) for name in ("interior", "half_width", "dx")}
        for name, values in lengths.items():
            if not values:
                raise SettingError(f"grid.{name}", "is needed for a mesh; give it, or use choose_settings")
        shape, axes = [], self.placement
        for axis, (inner, outer, dx) in enumerate(zip(*lengths.values(), strict=True)):
            scale = axes[axis].scale if axes else 1.0
            largest = min(scale * axes[axis].reach if axes else inner, 2 * outer / FEWEST_POINTS)
            if dx > largest * (1 + 1e-12):
                raise SettingError(
                    "grid.dx",
                    f"{dx / scale:g} is too coarse for the box; make it at most {largest / scale:g}",
                )
            shape.append(fast_size(2 * outer / dx))
        return tuple(shape)

    @classmethod
    def of(cls, mesh: Mesh) -> "Grid":
        """The grid that has this mesh, with plain data in its fields.

        Args:
            mesh: One from `Grid.mesh`, a snapshot or a solution.
        """
        if not mesh.placement:
            return cls(mesh.interior, mesh.half_width, mesh.dx)
        ends = [axis.ends for axis in mesh.placement]
        return cls(
            mesh.bounds, mesh.half_width, mesh.dx, None, ends, "spherical" if "r" in mesh.axes else None
        )


def _is_flat(value: Any) -> bool:
    return is_single(value) or (not isinstance(value, Mapping) and all(map(is_single, value)))


def _axis(name: str, extent: Any, ends: Any) -> Axis:
    if extent is None:
        raise SettingError("grid.interior", f"lacks the axis {name}; give it too")
    if is_single(extent):
        require_positive("grid.interior", extent)
        extent = (0 if name == "r" else -extent, extent)
    if len(extent) != 2 or not _is_flat(extent) or not -math.inf < extent[0] < extent[1] < math.inf:
        raise SettingError(
            "grid.interior", f"must be a half-width, or a lower and a higher edge, not {extent} along {name}"
        )
    ends = (ends, ends) if is_single(ends) else tuple(ends)
    if len(ends) != 2 or any(end not in ENDS for end in ends):
        given = ends[0] if len(set(ends)) == 1 else ends
        raise SettingError("grid.ends", f"must be one or two of {', '.join(ENDS)}, not {given!r}")
    if ends.count("periodic") == 1:
        raise SettingError("grid.ends", f"makes only one end of {name} periodic; make both so, or neither")
    if name == "r":
        ends = _radial_ends(extent[0], *ends)
    return Axis(name, float(extent[0]), float(extent[1]), ends)


def _radial_ends(inner_radius: float, lower: str, upper: str) -> tuple[str, str]:
    if inner_radius < 0:
        raise SettingError("grid.interior", f"cannot start at r = {inner_radius:g}; give the radius alone")
    if upper not in ("open", "wall"):
        raise SettingError("grid.ends", f"must be open or a wall in spherical symmetry, not {upper!r}")
    if inner_radius > 0 and lower != "wall":
        raise SettingError(
            "grid.interior", f"must start at r = 0, unless grid.ends puts a wall at r = {inner_radius:g}"
        )
    return "wall", upper  # r·ψ is zero at the centre.
