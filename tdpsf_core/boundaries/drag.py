"""How much a potential that moves can slow a wave down, on its way out.

A well that travels with a wave turns it round at any speed, however shallow it is. Classically, the kinetic
energy that is lost is at most the work of the greatest force that ever acts at each place on the way.
"""

import math

import numpy as np

from ..backend import Real
from ..problem.survey import Line, Survey, changes_shape

# The way is read at this many times, and at this many points to the line's shortest panel, within limits.
TIMES, PANEL_POINTS, FEWEST_POINTS, MOST_POINTS = 64, 8, 128, 2048


def dragged_momentum(survey: Survey, line: Line, sign: int, start: float, momenta: Real) -> Real | float:
    """The most that each of the outward `momenta` can lose beyond `start`, on the side `sign` of a line."""
    if not survey.is_driven:
        return 0.0
    threshold = survey.tolerance / survey.end
    reach = start + momenta * survey.end / 2
    farthest = min(float(reach.max()), float(np.abs(line.panels.edges[[0, -1]]).min()))
    if farthest <= start or not (survey.changes_shape or changes_shape(line.values.T, threshold)):
        return 0.0
    count = np.clip(PANEL_POINTS * (farthest - start) / line.panels.scale.min(), FEWEST_POINTS, MOST_POINTS)
    distances, spacing = np.linspace(start, farthest, math.ceil(count), retstep=True)
    # A Kronecker sequence cannot keep in step with a periodic drive.
    times = survey.end * (np.arange(1, TIMES + 1) * 0.618034 % 1)
    energy = survey.equation.read(line.points(sign * distances), times, line.instants[-1].rho).real
    force = np.nan_to_num(np.diff(energy) / spacing, posinf=0, neginf=0)
    rounding = 1e-12 * np.abs(force).max()
    # A uniform field and the static part have bounds of their own. So has a fixed shape that grows and fades.
    force -= np.median(force, axis=1, keepdims=True)
    force -= np.median(force, axis=0)
    if not changes_shape(force, max(threshold / (farthest - start), rounding)):
        return 0.0
    # What is seen further out may have passed here between two of the times.
    greatest = np.maximum.accumulate(np.abs(force).max(axis=0)[::-1])[::-1]
    work = np.interp(reach, distances[1:], spacing * greatest.cumsum())
    return np.asarray(np.minimum(np.sqrt(2 * work), greatest[0] * survey.end))
