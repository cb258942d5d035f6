"""A real matrix with the same count of entries in each row, and its product with many complex lines."""

import numpy as np
from numpy.typing import NDArray

from .arrays import Complex, Real
from .compiled import bands as kernels
from .selection import accelerated_by


def banded_product(weights: Real, columns: NDArray[np.uintp], lines: Complex) -> Complex:
    """Row i is Σₙ weights[i, n] · lines[columns[i, n]]. All three arrays are contiguous, with two axes."""
    out = np.empty((len(weights), lines.shape[1]), complex)
    _multiply(weights, columns, lines.view(float), out.view(float))
    return out


@accelerated_by(kernels.multiply)
def _multiply(weights: Real, columns: NDArray[np.uintp], values: Real, out: Real) -> None:
    from scipy.sparse import csr_array  # Slow to import, and most runs do not need it.

    starts = np.arange(len(weights) + 1) * weights.shape[1]
    out[...] = csr_array((weights.ravel(), columns.ravel(), starts), (len(weights), len(values))) @ values
