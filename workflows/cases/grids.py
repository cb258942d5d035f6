"""A case's grid, and the limit on its memory."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

from tdpsf_core import Grid, SettingError, fast_size

from ..errors import StudyError
from ..study.expressions.expression import Expression
from ..study.tables import AXES, GridTable, Interval, V
from .scope import Scope

MAX_POINTS = 2**27  # 2 GiB for each wave, of which the solver holds several.


def read_grid(table: GridTable, scope: Scope) -> Grid:
    ndim = _axis_count(table, scope)
    half_width, dx = (
        None if entry is None else scope.lengths(name, entry)
        for name, entry in (("half_width", table.half_width), ("dx", table.dx))
    )
    interior: Any
    if isinstance(table.interior, Expression):
        interior = scope.above("interior", table.interior)
    else:
        spans = table.interior if isinstance(table.interior, tuple) else (table.interior,) * ndim
        interior = tuple(_span(span, scope) for span in spans)
    dimensions = 3 if table.symmetry else ndim
    grid = Grid(interior, half_width, dx, dimensions, _ends(table, scope, ndim), table.symmetry)
    check_points(grid, scope.key("half_width" if grid.dx is None else "dx"))
    return grid


@lru_cache(maxsize=256)
def unboxed(grid: Grid) -> Grid:
    """The interior and its ends, without any setting."""
    return replace(grid, half_width=None, dx=None)


@cache
def space_variables(axes: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*axes, "r")))


def _axis_count(table: GridTable, scope: Scope) -> int:
    entries = {"interior": table.interior, "half_width": table.half_width, "dx": table.dx}
    counts = {name: len(entry) for name, entry in entries.items() if isinstance(entry, tuple)}
    # The ends need not name every axis.
    named = {"ends": max(map(AXES.index, table.ends)) + 1} if isinstance(table.ends, dict) else {}
    given = scope.integer("dimensions", table.dimensions, least=1) if table.dimensions else None
    if table.symmetry:
        if given not in (None, 3):
            raise StudyError(f"must be 3 with spherical symmetry, not {given}", key=scope.key("dimensions"))
        for name in counts | named:
            raise StudyError("is along r with spherical symmetry; give it without axes", key=scope.key(name))
        return 1
    ndim = given or max((counts or named).values(), default=1)
    if ndim > len(AXES):
        raise StudyError(f"must be 1, 2 or 3, not {ndim}", key=scope.key("dimensions"))
    for name, count in counts.items():
        if count != ndim:
            reason = f"gives {count} axes of {ndim}; give one number, or one for each axis"
            raise StudyError(reason, key=scope.key(name))
    return ndim


def _span(entry: Expression | Interval, scope: Scope) -> float | tuple[float, float]:
    if isinstance(entry, Expression):
        return scope.above("interior", entry)
    start, stop = (scope.number("interior", end) for end in (entry.start, entry.stop))
    if not start < stop:
        raise StudyError(
            f"an interval must ascend, and [{start:g}, {stop:g}] does not", scope.key("interior")
        )
    return start, stop


def _ends(table: GridTable, scope: Scope, ndim: int) -> Any:
    if table.ends is None:
        return "open"
    if isinstance(table.ends, dict):
        return along_axes(table.ends, AXES[:ndim], ("open", "open"), scope.key("ends"))
    lower, upper = table.ends
    if lower != upper and ndim > 1:
        fix = f'name the axis, as in {{ x = ["{lower}", "{upper}"] }}'
        raise StudyError(f"two words are the two ends of one axis; {fix}", key=scope.key("ends"))
    return lower if lower == upper else (table.ends,)


def along_axes(given: Mapping[str, V], axes: Sequence[str], default: V, key: str) -> tuple[V, ...]:
    for axis in sorted(given.keys() - set(axes)):
        fix = "give one value, for r" if "r" in axes else "remove it, or raise grid.dimensions"
        raise StudyError(f"the grid has no axis {axis}; {fix}", key=key)
    return tuple(given.get(axis, default) for axis in axes)


def resized(grid: Grid, entry: Expression | tuple[Expression, ...], scope: Scope) -> Grid:
    """The grid in a boundary's own box. If its points are known, the box is rounded up to keep them."""
    try:
        own = replace(grid, half_width=scope.lengths("half_width", entry))
    except SettingError as error:
        raise StudyError(error.reason, key=scope.key("half_width")) from None
    check_points(own, scope.key("half_width"))
    if grid.half_width is None or grid.dx is None:
        return own
    return rounded_up(own, grid.mesh().dx)


@lru_cache(maxsize=256)
def rounded_up(grid: Grid, spacings: tuple[float, ...]) -> Grid:
    """The grid with exactly these spacings, in a box that is widened to fit them."""
    axes = zip(grid.per_axis("half_width"), spacings, strict=True)
    return replace(grid, half_width=tuple(fast_size(2 * x / dx) * dx / 2 for x, dx in axes), dx=spacings)


def check_points(grid: Grid, key: str, widening: float = 1.0) -> None:
    """Refuse a grid, or a box `widening` times as wide, that has too many points whatever is chosen."""
    if (points := _least_points(grid, widening)) > MAX_POINTS:
        raise StudyError(
            f"needs at least {points:.3g} points, or {16 * points / 2**30:.3g} GiB for each wave, and the "
            f"limit is {MAX_POINTS:,} points; make the box smaller or dx larger",
            key=key,
        )


def _least_points(grid: Grid, widening: float) -> float:
    interior = grid.per_axis("interior")
    box = grid.per_axis("half_width") or interior
    # No mesh has a spacing above the interior's half-width.
    axes = zip(box, grid.per_axis("dx") or interior, strict=True)
    return math.prod(2 * x / dx for x, dx in axes) * math.pow(widening, len(grid.open_axes))
