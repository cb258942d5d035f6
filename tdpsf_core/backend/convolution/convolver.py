"""Lay an array out for convolution, and choose for each axis between our kernels and a library's."""

import math
from collections.abc import Callable
from functools import partial

import ducc0

from ..arrays import Complex
from ..fftw import aligned_zeros, plan_pair
from ..fourier import ifft
from ..kernels import Kernel
from ..simd import LANES, multiply
from ..threads import ThreadPool
from .axis import AxisPlan
from .line import convolve_line, plan_line
from .passes import plan_passes

# While two copies fit in cache, FFTW is faster out of place.
OUT_OF_PLACE_POINTS = 2**14

Calls = tuple[Callable[[], None], ...]
Prepare = Callable[[Complex], Calls]

_multiply = Kernel(multiply, "c16[::1], c16[::1]")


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
        self._axes = (
            [_for_line(padded)]
            if len(shape) == 1
            else [_for_axis(padded, self.values, axis, self.pool) for axis in range(len(shape))]
        )

    def prepare(self, axis: int, factor: Complex) -> Calls:
        """The calls that multiply the spectrum along `axis` by `factor`, in turn."""
        return self._axes[axis](factor)


def _for_line(values: Complex) -> Prepare:
    if plan := plan_line(values.size):
        convolve_line.load()
        work = aligned_zeros(values.shape)
        return lambda factor: (plan.bind(values, work, factor),)
    spectrum = aligned_zeros(values.shape) if values.size <= OUT_OF_PLACE_POINTS else values
    forward, backward = plan_pair(values, spectrum, hot=True)
    values[:] = 0
    _multiply.load()
    return lambda factor: (forward, _multiply.bind(spectrum, factor / factor.size), backward)


def _for_axis(padded: Complex, values: Complex, axis: int, pool: ThreadPool) -> Prepare:
    if passes := plan_passes(values.shape[axis]):
        plan = AxisPlan(padded, axis, passes, pool)
        return lambda factor: (plan.bind(factor),)
    across = int(axis == 0)

    def task(weights: Complex, part: slice) -> Callable[[], None]:
        lines = values[(slice(None),) * across + (part,)]
        return partial(ducc0.fft.convolve_axis, lines, lines, axis, weights)

    return lambda factor: (pool.share(values.shape[across], partial(task, ifft(factor))),)
