"""The speed that a cloud far outside the box can gain where it lies."""

import math

import numpy as np

from ...backend import Real
from .panels import NODES
from .survey import THIN, Survey

# A cloud with the nonlinear energy U spreads at up to 2√U, and its dispersive front is faster still.
BURST = 3


@np.errstate(all="ignore")
def bursting_speed(survey: Survey, place: Real, density: float) -> float:
    """The most that a cloud of this `density` gains from its own nonlinear energy."""
    if not survey.whole.depends_on("rho"):
        return 0.0
    points, densities = place[:, None].repeat(2, 1), density * np.array([THIN, 1])
    thin, dense = survey.whole.read(points, np.array(survey.times), densities).T
    return BURST * math.sqrt(np.nan_to_num(np.abs(dense - thin)).max())


def scattering_speed(survey: Survey, place: Real, radius: float) -> float:
    """The most that the potential's detail within `radius` of `place` can give a wave."""
    if survey.is_uniform:
        return 0.0
    if survey.is_driven or survey.whole.quiver:  # Time is not surveyed so far out.
        return math.inf
    s = float(place[np.abs(place).argmax()])
    panels = survey.line(place / s, abs(s) + radius).panels
    if (np.abs(panels.breaks - s) < radius).any():
        return math.inf
    near = (panels.edges[1:] > s - radius) & (panels.edges[:-1] < s + radius)
    return NODES / float(panels.scale[near].min(initial=np.inf))
