"""Masks that take no memory, as each is the difference of two products over the axes."""

from collections.abc import Callable, Sequence

import numpy as np

from .arrays import Complex, Real, as_block
from .compiled import masks as kernels
from .selection import accelerated_by


class Mask:
    """∏ first − ∏ second, where both hold a function of each axis."""

    def __init__(self, first: Sequence[Real], second: Sequence[Real]) -> None:
        pairs = [np.array(pair) for pair in zip(first, second, strict=True)]
        self._pairs = [np.ones((2, 1))] * (3 - len(pairs)) + pairs

    def __call__(self, values: Complex, out: Complex | None = None) -> None:
        """Multiply `values` by the mask, in place or into `out`."""
        _multiply(as_block(values), as_block(values if out is None else out), *self._pairs)

    def bind(self, values: Complex) -> Callable[[], None]:
        """A quicker call that multiplies `values` in place."""
        return _multiply.bind(as_block(values), as_block(values), *self._pairs)


@accelerated_by(kernels.multiply)
def _multiply(values: Complex, out: Complex, x: Real, y: Real, z: Real) -> None:
    first, second = (x[n, :, None, None] * y[n, :, None] * z[n] for n in (0, 1))
    np.multiply(values, first - second, out=out)
