"""A core so wide that no wave is removed before it has passed all that could turn it round.

Two runs that remove the same waves cannot show that those would have come back. On a line with a potential
that stands still, a wave keeps its energy, and bounds tell whether it is reflected. Anywhere else there are
too many ways back to list, so the waves are followed, as far as that is affordable.
"""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from ..accuracy.strays import Peaks, Stray
from ..backend import Real
from ..problem.equation import Equation
from ..problem.survey import Line, Survey
from ..space.callables import finite_part
from .limits import MOST_POINTS

# Detail is what varies on less than this share of its distance. Classical bounds hold for a smoother tail.
DETAIL_SHARE = 0.2
# A wide run may do this much work, in points × FFT pairs, or have that many times the points of the other.
AFFORDABLE_WORK, AFFORDABLE_GROWTH = 6e8, 4
# A wave that has decayed by this exponent is below rounding.
OPAQUE = 40

Lengths = tuple[float, ...]


def horizons(survey: Survey, core: Lengths, onset: Sequence[float], dx: Lengths) -> Iterator[Lengths]:
    """Wider cores for a run that removes waves from `onset` on; none if it needs none.

    The first holds the detail that a wave can reach by the end, and the second what it can in half the time.
    """
    whole, ndim = survey.whole, len(core)
    is_static = not (survey.is_driven or whole.quiver or whole.depends_on("rho"))
    if ndim == 1 and is_static and survey.is_real:
        return
    axes = [axis for axis in survey.open_axes if axis not in survey.confined]
    speeds = np.pi / np.array(dx) + whole.speeds(ndim)
    for duration in (survey.end, survey.end / 2) if axes and survey.end else ():
        reach = core + speeds * duration
        # A wave may become dense wherever it is when the nonlinearity rises.
        farthest = max(core + speeds * survey.last_rise) if survey.last_rise else 0.0
        for axis in [] if survey.is_uniform else axes:
            for ray, sign in itertools.product(survey.rays(axis, reach[axis]), (1, -1)):
                last = _last_detail(ray, sign, onset[axis], speeds[axis], duration)
                farthest, reach[axis] = max(farthest, last), max(reach[axis], last)
        if not farthest > min(onset[axis] for axis in axes):
            return
        # What moves may go further than it was seen to.
        wanted = np.minimum(reach, math.inf if survey.changes_shape else farthest)
        yield tuple(max(x, float(wanted[axis])) if axis in axes else x for axis, x in enumerate(core))


def far_packets(peaks: Peaks, equation: Equation, box: Sequence[float], error: float) -> list[Stray]:
    """Those beyond the `box` that could make this `error`, unless they fly freely, which is foreseen."""
    return [stray for stray in peaks.beyond(box) if stray.norm > error / 10] if equation.terms else []


@np.errstate(all="ignore")
def _last_detail(ray: Line, sign: int, start: float, speed: float, duration: float) -> float:
    """How far out lies the last detail beyond `start` that a wave can reach in time; zero if none does."""
    if not ray.flat_beyond[sign] > start:
        return 0.0
    panels = ray.panels
    edges, breaks = sign * panels.edges[::sign], sign * panels.breaks
    is_detail = (panels.scale[::sign] < DETAIL_SHARE * edges[1:]) & (edges[:-1] > start / 2)
    details = np.concatenate([edges[1:][is_detail], breaks])
    if not (details > start).any():
        return 0.0
    distances = sign * panels.nodes.ravel()[::sign]
    energy = finite_part(ray.values.real[::sign][distances > start])
    distances = distances[distances > start]
    fall = np.maximum((energy[0] - energy).min(axis=1), 0)
    times: Real = np.cumsum(np.diff(distances, prepend=start) / np.sqrt(speed**2 + 2 * fall))
    # Nothing tunnels far into a wall that is always too high, even at twice the speed (WKB).
    decay = np.sqrt(np.maximum(2 * (energy - energy[0].max()).min(axis=1) - (2 * speed) ** 2, 0))
    depths = np.cumsum(np.diff(distances, prepend=start) * decay)
    last = min(int(times.searchsorted(duration)), int(depths.searchsorted(OPAQUE)), distances.size - 1)
    reach = distances[last]
    return float(details[(details > start) & (details * (1 - DETAIL_SHARE) < reach)].max(initial=0))


def count_points(core: Iterable[float], dx: Iterable[float]) -> float:
    return math.prod(2 * x / step for x, step in zip(core, dx, strict=True))


def is_affordable(
    core: Iterable[float], dx: Collection[float], end: float, usual: float, stages: float = 0
) -> bool:
    """Whether to cover a `core` at the spacing `dx`, where the `usual` count of points might have done.

    Unless their count is known, each of the `stages` turns the fastest wave by half a radian.
    """
    points = count_points(core, dx)
    work = points * (stages or end * (math.pi / min(dx)) ** 2)
    return points <= MOST_POINTS / 2 and (work < AFFORDABLE_WORK or points < AFFORDABLE_GROWTH * usual)
