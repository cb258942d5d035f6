"""A case's grid, and the limit on its memory."""

import math
from dataclasses import replace
from functools import lru_cache

from tdpsf_core import Grid, SettingError, fast_size

from ..errors import StudyError
from ..study.expressions.expression import Expression
from ..study.tables import AXES, GridTable
from .scope import Scope

MAX_POINTS = 2**27  # 2 GiB for each wave, of which the solver holds several.


def read_grid(table: GridTable, scope: Scope) -> Grid:
    entries = {"interior": table.interior, "half_width": table.half_width, "dx": table.dx}
    lengths = {name: scope.lengths(name, entry) for name, entry in entries.items() if entry is not None}
    counts = {name: len(value) for name, value in lengths.items() if isinstance(value, tuple)}
    dimensions = max(counts.values(), default=1)
    if table.dimensions:
        dimensions = scope.integer("dimensions", table.dimensions, least=1)
    if dimensions > len(AXES):
        raise StudyError(f"must be 1, 2 or 3, not {dimensions}", key=scope.key("dimensions"))
    for name, count in counts.items():
        if count != dimensions:
            reason = f"gives {count} axes of {dimensions}; give one number, or one for each axis"
            raise StudyError(reason, key=scope.key(name))
    grid = Grid(lengths["interior"], lengths.get("half_width"), lengths.get("dx"), dimensions)
    check_points(grid, scope.key("half_width" if grid.dx is None else "dx"))
    return grid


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
    return math.prod(
        2 * widening * x / dx for x, dx in zip(box, grid.per_axis("dx") or interior, strict=True)
    )
