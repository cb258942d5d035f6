"""Where the mask sits and where momenta are cut, along one axis of the finest box.

Each further level is the same picture at twice the scale. The docs derive these formulas.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...backend import Real
from ...space.windows import sharpness, step

# The share of the buffer that is kept clear for waves to move into between exchanges.
LEAST_TRAVEL, MOST_TRAVEL = 1 / 7, 1 / 3
# A buffer's surplus goes to sharper masks until they beat the tolerance by this factor, and then to travel.
MARGIN = 100
# The mask stays off this share of the box, or it would overlap the masks of the neighbouring levels.
LEAST_CORE = 1 / 4


def cutoff(dx: float) -> float:
    """Half the next level's Nyquist momentum: a mask may blur that much before it aliases or turns waves."""
    return math.pi / (4 * dx)


def _mask_zone(dx: float, tolerance: float) -> float:
    return 4 * sharpness(tolerance) ** 2 / cutoff(dx)


def least_half_width(interior: float, dx: float, tolerance: float) -> float:
    """The smallest box that meets the tolerance."""
    buffer = _mask_zone(dx, tolerance) / (1 - LEAST_TRAVEL)
    return max(interior + buffer, buffer / (1 - LEAST_CORE))


@dataclass(frozen=True)
class Layout:
    interior: float
    half_width: float
    dx: float
    tolerance: float

    @property
    def core(self) -> float:
        return max(self.interior, LEAST_CORE * self.half_width)

    @cached_property
    def travel(self) -> float:
        buffer = self.half_width - self.core
        surplus = buffer - _mask_zone(self.dx, self.tolerance / MARGIN)
        return min(max(surplus, LEAST_TRAVEL * buffer), MOST_TRAVEL * buffer)

    @property
    def interval(self) -> float:
        return self.travel * self.dx / math.pi

    @property
    def centre(self) -> float:
        return (self.core + self.half_width - self.travel) / 2

    @property
    def sharpness(self) -> float:
        """s such that the mask's tails in position and in momentum are both exp(−s²)."""
        return math.sqrt(cutoff(self.dx) * (self.centre - self.core) / 2)

    @property
    def width(self) -> float:
        return (self.centre - self.core) / self.sharpness

    def inside(self, x: Real) -> Real:
        """One minus the mask."""
        return step((self.centre - x) / self.width) * step((self.centre + x) / self.width)

    def reach(self, x: Real) -> Real:
        """One on this box, and zero near the seam of the next."""
        half = (self.half_width - self.travel) / 2
        return step((self.half_width + half - np.abs(x)) * self.sharpness / half)

    def low_pass(self, k: Real) -> Real:
        # As sharp as can be while its kernel cannot carry a wave from one face to the opposite one.
        edge = 3 * self.sharpness / self.half_width
        return step((cutoff(self.dx) - np.abs(k)) / edge)

    def taper(self, x: Real) -> Real:
        """One across the mask and zero at the seam, as smoothly as the travel zone allows."""
        width = math.sqrt(self.travel * self.dx / math.pi)
        return step((self.half_width - self.travel / 2 - np.abs(x)) / width)


class ClosedLayout(Layout):
    """An axis without a buffer: the same on every level, with nothing to mask or to cut."""

    def inside(self, x: Real) -> Real:
        return np.ones_like(x)

    reach = taper = inside

    def low_pass(self, k: Real) -> Real:
        return np.ones_like(k)
