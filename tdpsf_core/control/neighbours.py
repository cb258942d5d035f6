"""The settings of a second run, which differ from the first's in spacing, step and box by uneven ratios.

Even ratios, such as 2, would share the first run's aliases and the times at which it reads the equation.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ..accuracy.check import LEAST_RATIO
from ..backend import Real
from ..problem.survey import Survey
from ..space.mesh import Mesh, fast_size, round_size, smooth_size
from ..stepping.timeline import STEPS_PER_PANEL, Timeline
from .choice import Choice
from .horizon import Lengths
from .outcome import Outcome
from .rim import THINNER, THINNER_BOX

SPACING_RATIO, STEP_RATIO, BOX_RATIO = 1.137, 1.43, 1.06
# Beside a jump, the spacing and the step must differ this much for the error to double.
ROUGH_RATIOS = 1.27, 1.61
# A thinner rim is made for a tolerance that is this many times larger.
THINNER_TOLERANCE = 2.0
# Steps that cannot be this many times fewer are that many times shorter.
FEWER, SHORTER = 1.19, 1.25
# Rounding a count of points leaves the spacing at least this many times wider.
LEAST_WIDER = 1.08
# A finer run asks this much more of its boundary.
AIM_RATIO = 4


def coarser(
    choice: Choice, outcome: Outcome, survey: Survey, is_rough: bool, counts: Real | float = 0.0
) -> Choice:
    """As many points, further apart, and longer steps: the cheapest run that tells anything.

    `counts` are the steps that this run would take in each stretch, once they are known.
    """
    mesh = choice.mesh
    wider, longer = ROUGH_RATIOS if is_rough else (SPACING_RATIO, STEP_RATIO)
    half_width = tuple(wider * x for x in mesh.half_width)
    dx = tuple(
        wider * spacing if axis in mesh.open_axes else spacing * n / _other_count(n, wider)
        for axis, (spacing, n) in enumerate(zip(mesh.dx, mesh.shape, strict=True))
    )
    if choice.is_rimmed:
        # It must be the worse in every way, or it would share the first run's error without showing it.
        axes = [axis for axis in mesh.open_axes if axis not in survey.confined]
        half_width, dx = _thinner(mesh, choice.core, dx, axes)
        choice = replace(choice, aim=choice.aim * THINNER_TOLERANCE)
    choice = replace(choice, grid=replace(choice.grid, half_width=half_width, dx=dx))
    # A stretch of very few steps has no fewer to take.
    ratios = np.where(outcome.steps >= STEPS_PER_PANEL, longer, STEP_RATIO**-2)
    # Nor has one whose steps the filterings, the samples or the ticks limit.
    ratios = np.where(counts * FEWER > outcome.steps, np.minimum(ratios, 1 / SHORTER), ratios)
    if outcome.steps @ (1 / ratios) * SHORTER > outcome.steps.sum():
        ratios = np.minimum(ratios, 1 / SHORTER)  # Or the two counts of steps could come out alike.
    return _resolving(choice.with_steps(outcome.longest * ratios), survey, STEP_RATIO)


def _thinner(mesh: Mesh, core: Lengths, dx: Lengths, rimmed: list[int]) -> tuple[Lengths, Lengths]:
    """A box with thinner rims, and spacings near `dx`, for counts of points with quick transforms."""
    half_width, spacings = list(mesh.half_width), list(dx)
    for axis in mesh.open_axes:
        outer = mesh.half_width[axis]
        if axis not in rimmed:  # Any other box will do, so that takes up the rounding.
            half_width[axis] = smooth_size(2 * THINNER_BOX * outer / dx[axis], mesh.ndim) * dx[axis] / 2
            continue
        half_width[axis] = min(core[axis] + (outer - core[axis]) / THINNER, outer / THINNER_BOX)
        points = 2 * half_width[axis] / dx[axis]
        # Rounding must not bring the two spacings close.
        while 2 * half_width[axis] / smooth_size(points, mesh.ndim) < LEAST_WIDER * mesh.dx[axis]:
            points -= 2
        spacings[axis] = 2 * half_width[axis] / smooth_size(points, mesh.ndim)
    return tuple(half_width), tuple(spacings)


def _other_count(points: int, ratio: float) -> int:
    """A closed axis keeps its box and has fewer points, or more if they are too few for that."""
    fewer = fast_size(points / ratio)
    return fewer if fewer * LEAST_RATIO < points else fast_size(points * ratio)


def finer(choice: Choice, outcome: Outcome, survey: Survey) -> Choice:
    grid = replace(choice.grid, dx=tuple(spacing / SPACING_RATIO for spacing in choice.mesh.dx))
    refined = in_other_box(replace(choice, grid=grid, aim=choice.aim / AIM_RATIO), choice)
    return _resolving(refined.with_steps(outcome.longest / STEP_RATIO), survey, 1.0)


def in_other_box(choice: Choice, other: Choice) -> Choice:
    """`choice`, widened along any axis on which its box is too like that of `other` to compare the runs."""
    mesh, dx = choice.mesh, choice.grid.per_axis("dx")
    own, known = np.array(mesh.half_width), np.array(other.mesh.half_width)
    least = np.where(own * BOX_RATIO < known, own, np.maximum(own, BOX_RATIO * known))
    size = partial(smooth_size, ndim=mesh.ndim) if choice.is_rimmed else round_size
    half_width = tuple(
        size(2 * x / spacing) * spacing / 2 for x, spacing in zip(least.tolist(), dx, strict=True)
    )
    return replace(choice, grid=replace(choice.grid, half_width=half_width))


def _resolving(choice: Choice, survey: Survey, ratio: float) -> Choice:
    """A step that the user gave may pass over a pulse, but the second run's must not."""
    needed = Timeline.resolving(survey, choice.dt / ratio)
    return replace(choice, timeline=choice.timeline.meet(needed.with_steps(ratio * np.array(needed.longest))))
