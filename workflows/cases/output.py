"""When and where the wave is kept. All cases share the store's points."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tdpsf_core import Grid

from ..errors import StudyError
from ..study.spectra import TimeSpectra
from ..study.tables import OutputTable
from .scope import Scope

# Points per axis, by dimension, for grids whose spacing is not known before they run.
_DEFAULT_POINTS = {1: 513, 2: 129, 3: 33}
MAX_VALUES = 2**27  # 2 GiB for each case


@dataclass(frozen=True)
class Output:
    psi: Literal["none", "final", "samples"]
    points: tuple[NDArray[np.floating], ...] = ()
    on_mesh: bool = False  # The points are every case's own, so nothing need be interpolated.
    axes: tuple[str, ...] = ()  # The names of the points' dimensions.
    spectra: TimeSpectra | None = None

    def nbytes(self, samples: int) -> int:
        """Of the waves that a case of so many samples keeps."""
        kept = {"none": 0, "final": 1, "samples": samples}[self.psi]
        return 16 * kept * math.prod(x.size for x in self.points)


def point_counts(table: OutputTable, scope: Scope) -> tuple[int, ...]:
    """The counts that the study asks for: none, one for all axes, or one for each."""
    if table.points is None:
        return ()
    entries = table.points if isinstance(table.points, tuple) else (table.points,)
    return tuple(scope.integer("points", entry, least=2) for entry in entries)


def points_entry(axes: Sequence[str], counts: Iterable[int]) -> int | dict[str, int]:
    """The value of `output.points` that asks for these counts."""
    by_axis = dict(zip(axes, counts, strict=True))
    return by_axis.get("r", by_axis)


def plan_output(
    table: OutputTable, grids: Collection[Grid], counts: Collection[tuple[int, ...]], samples: int
) -> Output:
    if table.psi == "none":
        return Output("none")
    if len(counts) > 1:
        raise StudyError("must be the same for all cases; give a constant", key="output.points")
    if len({grid.axes for grid in grids}) > 1:
        reason = 'waves of different dimensions or symmetry cannot share a store; set "none"'
        raise StudyError(reason, key="output.psi")
    (asked,), first = counts, next(iter(grids))
    ndim = first.ndim
    if len(asked) not in (0, 1, ndim):
        raise StudyError(f"gives {len(asked)} axes, but the grid has {ndim}", key="output.points")
    kept = samples if table.psi == "samples" else 1

    if not asked and len(grids) == 1 and first.half_width is not None and first.dx is not None:
        own = tuple(first.mesh().interior_x)
        _check_size([len(x) for x in own], kept)
        return Output(table.psi, own, on_mesh=True, axes=first.axes)

    bounds = np.array([grid.bounds for grid in grids])
    lower, upper = bounds[..., 0].min(axis=0), bounds[..., 1].max(axis=0)
    spacings = [grid.per_axis("dx") for grid in grids if grid.dx is not None]
    if asked:
        shape = [asked[axis % len(asked)] for axis in range(ndim)]
    elif spacings:
        shape = [2 * math.ceil(steps - 1e-9) + 1 for steps in (upper - lower) / 2 / np.min(spacings, axis=0)]
    else:
        shape = [_DEFAULT_POINTS[ndim]] * ndim
    _check_size(shape, kept)
    return Output(table.psi, tuple(map(np.linspace, lower, upper, shape)), axes=first.axes)


def _check_size(shape: list[int], samples: int) -> None:
    if (values := math.prod(shape) * samples) > MAX_VALUES:
        reason = f"each case would keep {values:,} values, and the limit is {MAX_VALUES:,}"
        raise StudyError(f"{reason}; lower output.points or keep fewer samples", key="output.psi")
