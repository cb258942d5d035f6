"""An array that is laid out for convolution: multiplying its spectrum along an axis by a factor, in place."""

import math
from collections.abc import Callable
from functools import partial

import ducc0

from .arrays import Complex
from .compiled.convolution import Calls, Prepare, plan_convolution
from .compiled.simd import LANES
from .fftw import aligned_zeros
from .fourier import ifft
from .ledger import held
from .phases import rotate_all
from .selection import choose
from .threads import ThreadPool

__all__ = ["Calls", "Convolver"]


class Convolver:
    """Owns the array `values`, at first zero. `rows` is the same memory as a contiguous 2D array.

    Its rows may be longer than the last axis; that padding stays zero.
    """

    def __init__(self, shape: tuple[int, ...], threads: int) -> None:
        self.pool = ThreadPool(threads, math.prod(shape))
        # Rows of an odd number of cache lines fall into different cache sets, which speeds work across them.
        width = shape[0] if len(shape) == 1 else LANES * (math.ceil(shape[-1] / LANES) | 1)
        padded = aligned_zeros((*shape[:-1], width))
        self.values = padded[..., : shape[-1]]
        self.rows = padded.reshape(-1, width)
        self._axes = [
            choose(partial(plan_convolution, padded, axis, points, self.pool), lambda: None)
            or _by_library(self.values, axis, self.pool)
            for axis, points in enumerate(shape)
        ]
        rotate_all.load()  # Most factors are phases.

    def prepare(self, axis: int, factor: Complex) -> Calls:
        """The calls that multiply the spectrum along `axis` by `factor`, in turn."""
        return self._axes[axis](factor)


def _by_library(values: Complex, axis: int, pool: ThreadPool) -> Prepare:
    if values.ndim == 1:
        values, axis = values[None], 1
    across = int(axis == 0)

    def task(weights: Complex, part: slice) -> Callable[[], None]:
        lines = values[(slice(None),) * across + (part,)]
        return partial(ducc0.fft.convolve_axis, lines, lines, axis, weights)

    return lambda factor: (pool.share(values.shape[across], partial(task, held(ifft(factor)))),)
