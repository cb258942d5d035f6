"""Convolve one line in a single kernel. An outer pass splits it into one line for each lane."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Complex
from ...fftw import aligned_zeros
from ..kernels import emitted, kernel
from ..simd import INTERLEAVED, LANES, at
from .butterflies import backward, forward, roots_of_unity
from .packs import group, load, load_parts, load_transposed, parted, spaced, store_parts, store_transposed
from .passes import Passes, passes_in, passes_out, plan_passes, turn_apart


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
    """None unless the count is a product of the radices that gives each lane a pack or more."""
    if points % LANES or points < LANES**2 or not (inner := plan_passes(points // LANES)):
        return None
    firsts = np.arange(0, points // LANES, LANES).clip(max=points // LANES - LANES)
    places = firsts[:, None, None] + INTERLEAVED
    twiddles = parted(roots_of_unity(places * np.arange(1, LANES)[:, None], points))
    numbered = np.arange(2.0 * points).view(complex).reshape(-1, LANES)
    return LinePlan(twiddles, inner, parted(numbered[inner.order]).view(float).astype(np.intp))


@kernel("c16[::1], c16[::1], c16[::1], c16[::1], c16[::1], i8[:, ::1]")
def convolve_line(
    values: Complex, work: Complex, factors: Complex, outer: Complex, twiddles: Complex, table: Any
) -> None:
    points = values.size // LANES
    # The last square may overlap the one before, which is then done twice.
    squares, last = (points + LANES - 1) // LANES, points - LANES
    for j in range(squares):
        _split(values, work, outer, j, min(j * LANES, last), points)
    passes_in(work, points, twiddles, table)
    turn_apart(work, points, factors, table[-1, 0])
    passes_out(work, points, twiddles, table)
    for j in range(squares):
        _join(values, work, outer, j, min(j * LANES, last), points)


@emitted
def _split(builder: Any, values: Any, work: Any, outer: Any, j: Any, first: Any, points: Any) -> None:
    starts = [at(builder, values, place) for place in spaced(builder, first, points, LANES)]
    x = [pack for start in starts for pack in load_parts(builder, start, [j.type(0)])]
    twiddles = load(builder, outer, group(builder, j, LANES - 1))
    store_transposed(builder, work, first, forward(builder, x, twiddles))


@emitted
def _join(builder: Any, values: Any, work: Any, outer: Any, j: Any, first: Any, points: Any) -> None:
    twiddles = load(builder, outer, group(builder, j, LANES - 1))
    x = backward(builder, load_transposed(builder, work, first), twiddles)
    for place, pack in zip(spaced(builder, first, points, LANES), x, strict=True):
        store_parts(builder, at(builder, values, place), [j.type(0)], [pack])
