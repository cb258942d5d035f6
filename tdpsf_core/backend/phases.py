"""Phase factors."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Complex, Real
from .compiled import phases as kernels
from .selection import accelerated_by


def phase_factors(angles: ArrayLike) -> Complex:
    """exp(i·angles)."""
    angles = np.require(angles, float, ("C", "W"))
    factors = np.ones(angles.shape, complex)
    rotate_all(factors.reshape(-1), angles.reshape(-1))
    return factors


@accelerated_by(kernels.rotate_all)
def rotate_all(row: Complex, angles: Real) -> None:
    row *= np.exp(1j * angles)
