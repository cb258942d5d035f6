"""Masks that take no memory, as each is the difference of two products over the axes."""

from collections.abc import Sequence

import numpy as np

from ...backend.arrays import Complex, Real
from ...backend.kernels import kernel
from ...backend.sums import as_block


class Mask:
    """∏ first − ∏ second, where both hold a function of each axis."""

    def __init__(self, first: Sequence[Real], second: Sequence[Real]) -> None:
        pairs = [np.array(pair) for pair in zip(first, second, strict=True)]
        self._pairs = [np.ones((2, 1))] * (3 - len(pairs)) + pairs

    def __call__(self, values: Complex, out: Complex | None = None) -> None:
        """Multiply `values` by the mask, in place or into `out`."""
        _multiply(as_block(values), as_block(values if out is None else out), *self._pairs)


@kernel("c16[:, :, :], c16[:, :, :], f8[:, ::1], f8[:, ::1], f8[:, ::1]")
def _multiply(values: Complex, out: Complex, x: Real, y: Real, z: Real) -> None:
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            first, second = x[0, i] * y[0, j], x[1, i] * y[1, j]
            for k in range(values.shape[2]):
                factor, value = first * z[0, k] - second * z[1, k], values[i, j, k]
                out[i, j, k] = complex(factor * value.real, factor * value.imag)
