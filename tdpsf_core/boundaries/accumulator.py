"""Bookkeeping for waves that pass through the edge of the box."""

import math

import numpy as np

from ..backend import Real
from ..checkpoint import Stateful


def attenuation(share: Real, dx: float) -> float:
    """A fast wave that moves d between filterings gets through with the amplitude exp(−attenuation / d).

    `share` is the part of its amplitude that one filtering removes at each point.
    """
    # The wave is not quite plane, so one filtering is credited with three digits at most.
    return float(-np.log1p(-np.minimum(share, 0.999)).sum() * dx)


def arriving_share(distance: float, speed: float, sigma: float, time: float) -> float:
    """The amplitude that a Gaussian of width `sigma` and at most this speed can bring that far in `time`."""
    short = max(distance - speed * time, 0.0)
    return math.exp(-0.5 * short**2 / (sigma**2 + (time / sigma) ** 2))


class ErrorAccumulator(Stateful):
    """The norm of a train of faulty waves, of which each filtering sees one window's worth.

    A wave stays in the window for `looks` filterings, and in the box for `lifetime` filterings.
    """

    STATE = ("_afloat", "_largest")

    def __init__(self, looks: float, lifetime: float) -> None:
        self._gain = 1 / looks
        self._decay = math.exp(-1 / lifetime)
        self._afloat = self._largest = 0.0

    def add(self, mass: float) -> None:
        self._afloat = self._afloat * self._decay + mass * self._gain
        # NaN must get through, so it comes first.
        self._largest = max(self._afloat, mass, self._largest)

    @property
    def norm(self) -> float:
        return math.sqrt(self._largest)
