"""An array that is laid out for convolution: multiplying its spectrum along an axis by a factor, in place."""

import math
from collections.abc import Callable
from functools import partial

import ducc0
import numpy as np

from .arrays import Complex, Real
from .compiled.convolution import Calls, Convolution, plan_convolution
from .compiled.simd import LANES
from .fftw import aligned_zeros
from .fourier import ifft
from .ledger import held
from .phases import mix_cosines, rotate_all
from .selection import choose
from .threads import ThreadPool

__all__ = ["Calls", "Convolver"]


class Convolver:
    """Owns the array `values`, at first zero. `rows` is the same memory as a contiguous 2D array.

    Its rows may be longer than the last axis; that padding stays zero.
    """

    def __init__(self, shape: tuple[int, ...], threads: int) -> None:
        self.pool = ThreadPool(threads, math.prod(shape))
        width = shape[0] if len(shape) == 1 else LANES * math.ceil(shape[-1] / LANES)
        # Such rows would fall into few of the cache's sets, which slows work across them.
        width += LANES * (len(shape) > 1 and width % 32 == 0)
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
        arrange, bind, _ = self._axes[axis]
        return bind(arrange(factor))

    def prepare_phases(self, axis: int, terms: Real) -> Callable[[float, float, float], None]:
        """A call (a, b, c) that turns the spectrum along `axis` by the angles a·terms[0] + b·terms[1] + c.

        It is for a factor that is new each time, and spares `prepare`, which outlasts a small convolution.
        """
        (arrange, bind, permutes), n = self._axes[axis], terms.shape[1]
        # Arranging the parts' own numbers shows where each goes.
        numbered = np.arange(2.0 * n).view(complex)
        factors = arrange(n * numbered)
        row = factors if permutes else numbered
        modes, is_imaginary = np.divmod(np.rint(row.view(float)).astype(np.intp), 2)
        u, v = terms[0, modes], terms[1, modes]
        mix = mix_cosines.bind(row.view(float), u, v, is_imaginary / 2, 1 / n if permutes else 1.0)
        calls = bind(factors)

        def convolve(a: float, b: float, c: float) -> None:
            mix(a, b, c)
            if not permutes:
                factors[...] = arrange(row)
            for call in calls:
                call()

        return convolve


def _by_library(values: Complex, axis: int, pool: ThreadPool) -> Convolution:
    if values.ndim == 1:
        values, axis = values[None], 1
    across = int(axis == 0)

    def task(weights: Complex, part: slice) -> Callable[[], None]:
        lines = values[(slice(None),) * across + (part,)]
        return partial(ducc0.fft.convolve_axis, lines, lines, axis, weights)

    def bind(weights: Complex) -> Calls:
        return (pool.share(values.shape[across], partial(task, held(weights))),)

    return Convolution(ifft, bind, permutes=False)
