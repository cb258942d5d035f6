"""Convolve one line in a single kernel. An outer pass splits it into four lines, one for each lane."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Complex
from ...fftw import aligned_zeros
from ..kernels import emitted, kernel
from ..simd import INTERLEAVED, LANES
from .butterflies import backward, forward, roots_of_unity
from .passes import Passes, passes_in, passes_out, plan_passes, turn_apart
from .quads import group, load, load_parts, load_transposed, parted, spaced, store_parts, store_transposed


class LinePlan(NamedTuple):
    outer_twiddles: Complex
    inner: Passes
    sources: NDArray[np.intp]  # Where a factor has each real and imaginary part of the arranged one.

    def arrange(self, factor: Complex) -> Complex:
        arranged = aligned_zeros(factor.shape)
        parts = np.ascontiguousarray(factor, complex).view(float)
        np.multiply(parts.take(self.sources), 1 / factor.size, out=arranged.view(float))
        return arranged

    def bind(self, values: Complex, work: Complex, factors: Complex) -> Callable[[], None]:
        """A call that multiplies the spectrum of `values` by arranged `factors`, and overwrites `work`."""
        twiddles, table, _ = self.inner
        return convolve_line.bind(values, work, factors, self.outer_twiddles, twiddles, table)


@lru_cache(maxsize=16)
def plan_line(points: int) -> LinePlan | None:
    """None unless the count is 16 times a product of the radices."""
    if points % LANES**2 or not (inner := plan_passes(points // LANES)):
        return None
    places = np.arange(0, points // LANES, LANES)[:, None, None] + INTERLEAVED
    twiddles = parted(roots_of_unity(places * np.arange(1, LANES)[:, None], points))
    numbered = np.arange(2.0 * points).view(complex).reshape(-1, LANES)
    return LinePlan(twiddles, inner, parted(numbered[inner.order]).view(float).astype(np.intp))


@kernel("c16[::1], c16[::1], c16[::1], c16[::1], c16[::1], i8[:, ::1]")
def convolve_line(
    values: Complex, work: Complex, factors: Complex, outer: Complex, twiddles: Complex, table: Any
) -> None:
    points = values.size // LANES
    for j in range(points // LANES):
        _split(values, work, outer, j, points // LANES)
    passes_in(work, points, twiddles, table)
    turn_apart(work, points, factors, table[-1, 0])
    passes_out(work, points, twiddles, table)
    for j in range(points // LANES):
        _join(values, work, outer, j, points // LANES)


@emitted
def _split(builder: Any, values: Any, work: Any, outer: Any, j: Any, quarter: Any) -> None:
    x = load_parts(builder, values, spaced(builder, j, quarter, LANES))
    twiddles = load(builder, outer, group(builder, j, LANES - 1))
    store_transposed(builder, work, j, forward(builder, x, twiddles))


@emitted
def _join(builder: Any, values: Any, work: Any, outer: Any, j: Any, quarter: Any) -> None:
    twiddles = load(builder, outer, group(builder, j, LANES - 1))
    x = backward(builder, load_transposed(builder, work, j), twiddles)
    store_parts(builder, values, spaced(builder, j, quarter, LANES), x)
