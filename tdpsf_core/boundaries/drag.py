"""How much a potential that changes in time can slow a wave down on its way out, or speed its return.

A well that travels with a wave turns it round at any speed, however shallow it is, and so can a row of wells
that grow and fade in step with it. Classically, the wave loses no more energy than the work, and no more
momentum than the impulse, of the greatest force that ever acts at each place on the way.
"""

import math

import numpy as np

from ..backend import Real
from ..problem.survey import Line, Survey, changes_shape
from ..space.callables import finite_part

# What moves is read at this many times, and at this many points to the line's shortest panel, within limits.
TIMES, PANEL_POINTS, FEWEST_POINTS, MOST_POINTS = 64, 8, 128, 2048


def dragged_momentum(survey: Survey, line: Line, sign: int, start: float, momenta: Real) -> Real | float:
    """The most that each of the outward `momenta` can lose beyond `start`, on the side `sign` of a line."""
    if not survey.is_driven:
        return 0.0
    reach, nodes = start + momenta * survey.end / 2, sign * line.panels.nodes.ravel()[::sign]
    if (farthest := min(float(reach.max()), nodes[-1])) <= start:
        return 0.0
    # Neighbouring panels read their common edge twice.
    kept = (nodes > start) & (np.diff(nodes, prepend=-np.inf) > 1e-9 * nodes[-1])
    distances = np.append(start, nodes[kept])
    energy = np.vstack([line.read(np.array([sign * start])), line.values[::sign][kept]]).real.T
    force = np.abs(_driven_part(_slopes(distances, energy))).max(axis=0)
    lost, threshold = _most_lost(distances, force, reach, survey.driven_time), survey.tolerance / survey.end
    if not (survey.changes_shape or changes_shape(line.values.T, threshold)):
        return lost
    count = np.clip(PANEL_POINTS * (farthest - start) / line.panels.scale.min(), FEWEST_POINTS, MOST_POINTS)
    distances = np.linspace(start, farthest, math.ceil(count))
    # A Kronecker sequence cannot keep in step with a periodic drive.
    times = survey.end * (np.arange(TIMES) * 0.618034 % 1)
    energy = survey.equation.read(line.points(sign * distances), times, line.instants[-1].rho).real
    slopes = _slopes(distances, energy)
    force, rounding = _driven_part(slopes), 1e-12 * np.abs(slopes).max()
    if not changes_shape(force, max(threshold / (farthest - start), rounding)):
        return lost
    # What is seen further out may have passed here between two of the times.
    greatest = np.maximum.accumulate(np.abs(force).max(axis=0)[::-1])[::-1]
    return np.asarray(np.maximum(lost, _most_lost(distances, greatest, reach, survey.end)))


@np.errstate(all="ignore")
def driven_speed(survey: Survey, inner: float, outer: float) -> float:
    """The most speed that a driven wave can gain from ±`outer` to ±`inner`.

    It is infinite unless the drive is a uniform field there, and beyond. That gives no more than its impulse.
    But a potential may reflect the wave between one impulse and the next, so three are then allowed for.
    """
    if len(survey.near) > 1 or survey.whole.quiver or survey.changes_shape:
        return math.inf
    line, speed = survey.line(np.ones(1), outer), 0.0
    nodes = line.panels.nodes.ravel()
    for side in (nodes > inner, nodes < -inner):
        x = np.union1d(nodes[side], math.copysign(inner, nodes[side][0]))
        energy = line.read(x)
        drive = energy - energy[:, :1]
        bend = drive - drive[0] - np.outer((x - x[0]) / (x[-1] - x[0]), drive[-1] - drive[0])
        if not np.abs(bend).max() < survey.negligible:
            return math.inf
        impulse = float(np.ptp(np.append(0, survey.impulse(line.points(x[[0, -1]])))))
        fall = float(np.ptp(energy[:, 0].real))
        speed = max(speed, math.sqrt(2 * fall) + impulse * (1 if fall < survey.negligible else 3))
    return speed


def _slopes(distances: Real, energy: Real) -> Real:
    return finite_part(np.diff(energy) / np.diff(distances))


def _driven_part(force: Real) -> Real:
    """Of rows whose first is at t = 0. The static part and a uniform field have bounds of their own."""
    force = force - force[0]
    return np.asarray(force - np.median(force, axis=1, keepdims=True))


def _most_lost(distances: Real, force: Real, reach: Real, duration: float) -> Real:
    work = np.interp(reach, distances[1:], (force * np.diff(distances)).cumsum())
    impulse = np.interp(reach, distances[1:], np.maximum.accumulate(force)) * duration
    return np.asarray(np.minimum(np.sqrt(2 * work), impulse))
