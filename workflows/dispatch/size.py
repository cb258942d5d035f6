"""A guess at how long work takes, from its settings alone. Only ratios matter: a run measures the scale."""

import math
from dataclasses import replace
from functools import lru_cache

from tdpsf_core import Grid

from ..cases.case import Case, CaseProblem
from ..reference.reference import BoxRun

SECONDS_PER_POINT = 1e-8  # in one stage of a step
SET_UP_SECONDS = 1e-3
# Python's share of a stage, and the cost of a sample, as points and as stages.
CALL_POINTS, SAMPLE_STAGES = 300, 20
# What the solver typically chooses: a spacing, points in each buffer, and the time that one stage covers.
USUAL_DX, USUAL_BUFFER_POINTS, USUAL_STAGE = 0.2, 64, 0.005
# A converged box makes several runs, each finer than its case.
CONVERGED_RUNS = 6
# A line of up to this many points takes less memory than its process does.
SMALL_LINE = 2**16


def size(unit: Case | BoxRun) -> float:
    if isinstance(unit, Case):
        return _size(unit.problem, points(unit))
    box = unit.box
    seconds = _size(box.problem, points(unit)) * (box.samples - 1) / (box.problem.samples - 1)
    return seconds * (1 if box.tolerance is None else CONVERGED_RUNS)


def points(unit: Case | BoxRun) -> float:
    if isinstance(unit, Case):
        return _points(unit.problem.grid)
    grid = unit.box.problem.grid
    if grid.half_width is None:
        grid = replace(grid, half_width=tuple(2 * x for x in grid.per_axis("interior")))
    return _points(grid) * math.pow(unit.factor, len(grid.open_axes))


def may_be_large(unit: Case | BoxRun) -> bool:
    """Whether its memory may matter. In more dimensions than one, the guess at its points is too rough."""
    problem = unit.problem if isinstance(unit, Case) else unit.box.problem
    return problem.grid.ndim > 1 or points(unit) > SMALL_LINE


def _size(problem: CaseProblem, points: float) -> float:
    if problem.dt is None:
        stages = problem.end / USUAL_STAGE
    else:
        stages = problem.end / problem.dt * getattr(problem.stepper, "stages", 1)
    # A stored case may take more steps than a float can count. The solver will refuse it.
    stages = min(stages, 1e18) + SAMPLE_STAGES * problem.samples
    return SET_UP_SECONDS + SECONDS_PER_POINT * (points + CALL_POINTS) * stages


@lru_cache(maxsize=256)
def _points(grid: Grid) -> float:
    spacings = grid.per_axis("dx") or (USUAL_DX,) * grid.ndim
    half_widths = grid.per_axis("half_width") or tuple(
        x + USUAL_BUFFER_POINTS * dx for x, dx in zip(grid.per_axis("interior"), spacings, strict=True)
    )
    return math.prod(2 * x / dx for x, dx in zip(half_widths, spacings, strict=True))
