"""The smooth step from which all masks and windows are made."""

import math

import numpy as np
import scipy  # Its submodules load when first used.

from ..backend import Real


def step(u: Real) -> Real:
    """Rises from 0 to 1 about u = 0, with tails of exp(−u²) in position and exp(−k²/4) in momentum."""
    return np.asarray(0.5 * scipy.special.erfc(-u))


def sharpness(tolerance: float) -> float:
    """How many widths from its centre a `step` is within the tolerance, with room to spare."""
    return math.sqrt(math.log(1 / tolerance))
