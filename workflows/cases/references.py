"""What a case is compared with: an exact formula, or a large box."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from tdpsf_core import STEPPERS, Grid

from ..errors import StudyError
from ..study.expressions.expression import Formula
from ..study.tables import ReferenceTable
from .case import CaseProblem, LargeBox
from .grids import check_points, rounded_up, space_variables
from .scope import Scope

# A converged large box's default tolerance: this share of the case's, but no less than round-off allows.
REFERENCE_SHARE = 0.01
LEAST_REFERENCE_TOLERANCE = 1e-11
REFERENCE_ORDER = max(STEPPERS)
MAX_KEPT = 2**30  # Values on the interior, over all samples.


def read_reference(
    table: ReferenceTable, scope: Scope, problem: CaseProblem, tolerance: float
) -> Formula | LargeBox | None:
    if table.exact:
        return scope.formula("exact", table.exact, (*space_variables(problem.grid.axes), "t"))
    if not table.large_box:
        return None
    samples = problem.samples
    if table.end:
        # The slack keeps a sample that round-off has put just after the end.
        samples = int(np.count_nonzero(problem.times <= scope.above("end", table.end) * (1 + 1e-12)))
    if samples < 2:
        reason = f"comes before the second sample, at t = {problem.times[1]:g}; raise it"
        raise StudyError(reason, key=scope.key("end"))
    factor = scope.above("large_box", table.large_box, bound=1.0)
    grid = problem.grid
    must_converge = table.tolerance or table.first_dx or table.first_dt or table.switches
    if not must_converge and _can_share(problem):
        if grid.half_width is None:
            # A chosen box is a whole number of cells, so its points are these.
            problem = replace(problem, grid=rounded_up(_nominal(grid), grid.per_axis("dx")))
        box = LargeBox(problem, factor, samples, None)
    else:
        tolerance = max(REFERENCE_SHARE * tolerance, LEAST_REFERENCE_TOLERANCE)
        if table.tolerance:
            tolerance = scope.fraction("tolerance", table.tolerance)
        switches = tuple(sorted(scope.number("switches", entry) for entry in table.switches))
        box = LargeBox(_with_first_guess(problem, table, scope), factor, samples, tolerance, switches)
    check_large_box(box.problem.grid, factor, samples)
    return box


def _can_share(problem: CaseProblem) -> bool:
    """With no open end, a shared box would be the case itself. A field's quiver has no width known here."""
    grid = problem.grid
    sized = grid.half_width is not None or problem.equation.vector_potential is None
    return grid.dx is not None and problem.dt is not None and bool(grid.open_axes) and sized


def _with_first_guess(problem: CaseProblem, table: ReferenceTable, scope: Scope) -> CaseProblem:
    """None of the case's settings is kept, so that cases which differ only in those share the box."""
    grid = _nominal(problem.grid)
    if table.first_dx:
        dx = scope.lengths("first_dx", table.first_dx)
        if isinstance(dx, tuple) and len(dx) != grid.ndim:
            reason = f"gives {len(dx)} axes of {grid.ndim}; give one number, or one for each axis"
            raise StudyError(reason, key=scope.key("first_dx"))
        grid = replace(grid, dx=dx)
        if np.greater(grid.per_axis("dx"), np.divide(grid.per_axis("interior"), 2)).any():
            raise StudyError(
                "is too coarse; make it at most half of grid.interior", key=scope.key("first_dx")
            )
    dt = scope.above("first_dt", table.first_dt) if table.first_dt else None
    return replace(problem, grid=grid, dt=dt, order=REFERENCE_ORDER)


@lru_cache(maxsize=256)
def check_large_box(grid: Grid, factor: float, samples: int) -> None:
    check_points(grid, "reference.large_box", factor)
    if grid.dx is not None:
        kept = samples * math.prod(2 * np.divide(grid.per_axis("interior"), grid.per_axis("dx")))
        if kept > MAX_KEPT:
            raise StudyError(
                f"would keep {16 * kept / 2**30:.3g} GiB of waves in memory, and the limit is "
                f"{16 * MAX_KEPT // 2**30} GiB; lower time.samples or reference.end",
                key="reference.large_box",
            )


@lru_cache(maxsize=256)
def _nominal(grid: Grid) -> Grid:
    return replace(grid, half_width=tuple(2 * x for x in grid.per_axis("interior")), dx=None)
