"""Phase factors."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Complex, Real
from .compiled import phases as kernels
from .selection import accelerated_by


def phase_factors(angles: ArrayLike, scale: float = 1.0) -> Complex:
    """exp(i·scale·angles)."""
    angles = np.asarray(np.multiply(angles, scale, dtype=float, order="C"))
    factors = np.empty(angles.shape, complex)
    factors.fill(1)
    rotate_all(factors.reshape(-1), angles.reshape(-1))
    return factors


@accelerated_by(kernels.rotate_all)
def rotate_all(row: Complex, angles: Real) -> None:
    row *= np.exp(1j * angles)


@accelerated_by(kernels.mix_cosines)
def mix_cosines(out: Real, u: Real, v: Real, lag: Real, size: float, a: float, b: float, c: float) -> None:
    """out ← size · cos(a·u + b·v + c − π·lag). A lag of 0 gives a phase's real part, and ½ its imaginary."""
    angles = a * u + b * v + c
    np.cos(angles, out=out, where=lag == 0)
    np.sin(angles, out=out, where=lag != 0)
    out *= size
