"""Convolve all the lines along one axis of an array, whose rows are a whole number of packs long.

A few lines at a time are copied out, taken there and back while they are in cache, and copied in.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from ...arrays import Complex
from ...fftw import aligned_zeros
from ...threads import ThreadPool
from ..kernels import emitted, kernel
from ..simd import LANES
from .packs import load, load_parts, load_transposed, spaced, store, store_parts, store_transposed
from .passes import Passes, passes_in, passes_out, turn_alike

# This many neighbouring packs are fetched together, as memory is slow to deliver single ones.
BUNDLE = 16 // LANES


class AxisPlan:
    """The padding of the rows is convolved with the rest, or copied, and so stays zero."""

    def __init__(self, padded: Complex, axis: int, passes: Passes, pool: ThreadPool) -> None:
        self._passes, self._pool = passes, pool
        self._values: Complex
        if axis == padded.ndim - 1:
            self._kernel, self._values = _along_rows, padded.reshape(-1, padded.shape[-1])
            self._units = math.ceil(len(self._values) / LANES)
            work = 1, LANES * padded.shape[-1]
        else:
            blocks = math.prod(padded.shape[:axis])
            self._kernel, self._values = _across_rows, padded.reshape(blocks, padded.shape[axis], -1)
            self._units = blocks * math.ceil(self._values.shape[-1] / (LANES * BUNDLE))
            # The extra pack keeps the bundle's lines out of each other's cache sets.
            work = BUNDLE, LANES * (padded.shape[axis] + 1)
        self._work_of_thread = cache(lambda _: aligned_zeros(work))
        self._kernel.load()

    def arrange(self, factor: Complex) -> Complex:
        _, _, order = self._passes
        return factor[order] / factor.size

    def bind(self, factors: Complex) -> Callable[[], None]:
        twiddles, table, _ = self._passes

        def task(part: slice) -> Callable[[], None]:
            first, stop, _ = part.indices(self._units)
            work = self._work_of_thread(first)
            return self._kernel.bind(self._values, work, factors, twiddles, table, first, stop)

        return self._pool.share(self._units, task)


_REST = "c16[:, ::1], c16[::1], c16[::1], i8[:, ::1], i8, i8"


def _convolve(work: Complex, factors: Complex, twiddles: Complex, table: Any) -> None:
    passes_in(work, factors.size, twiddles, table)
    turn_alike(work, factors.size, factors, table[-1, 0])
    passes_out(work, factors.size, twiddles, table)


@kernel(f"c16[:, :, ::1], {_REST}")
def _across_rows(
    blocks: Complex, work: Complex, factors: Complex, twiddles: Complex, table: Any, first: int, stop: int
) -> None:
    """Each unit of work is a bundle of packs from every row of a block."""
    packs, pitch = blocks.shape[2] // LANES, work.shape[1] // LANES
    bundles = (packs + BUNDLE - 1) // BUNDLE
    for unit in range(first, stop):
        block, start = blocks[unit // bundles], unit % bundles * BUNDLE
        count = min(BUNDLE, packs - start)
        for j in range(factors.size):
            for b in range(count):
                _copy_out(block, j * packs + start + b, work, b * pitch + j)
        for b in range(count):
            _convolve(work[b], factors, twiddles, table)
        for j in range(factors.size):
            for b in range(count):
                _copy_in(block, j * packs + start + b, work, b * pitch + j)


@emitted
def _copy_out(builder: Any, block: Any, pack: Any, work: Any, place: Any) -> None:
    store(builder, work, [place], load_parts(builder, block, [pack]))


@emitted
def _copy_in(builder: Any, block: Any, pack: Any, work: Any, place: Any) -> None:
    store_parts(builder, block, [pack], load(builder, work, [place]))


@kernel(f"c16[:, ::1], {_REST}")
def _along_rows(
    rows: Complex, work: Complex, factors: Complex, twiddles: Complex, table: Any, first: int, stop: int
) -> None:
    """Each unit of work is a row for each lane. The last row stands in for any that are missing."""
    packs, used = rows.shape[1] // LANES, (factors.size + LANES - 1) // LANES
    last = (len(rows) - 1) * packs
    for unit in range(first, stop):
        start = unit * LANES * packs
        for j in range(used):
            _transpose_out(rows, start + j, packs, last + j, work, j * LANES)
        _convolve(work[0], factors, twiddles, table)
        for j in range(used):
            _transpose_in(rows, start + j, packs, last + j, work, j * LANES)


@emitted
def _transpose_out(builder: Any, rows: Any, first: Any, stride: Any, last: Any, work: Any, j: Any) -> None:
    store_transposed(builder, work, j, load_parts(builder, rows, _packs_up_to(builder, first, stride, last)))


@emitted
def _transpose_in(builder: Any, rows: Any, first: Any, stride: Any, last: Any, work: Any, j: Any) -> None:
    store_parts(builder, rows, _packs_up_to(builder, first, stride, last), load_transposed(builder, work, j))


def _packs_up_to(builder: Any, first: Any, stride: Any, last: Any) -> list[Any]:
    packs = spaced(builder, first, stride, LANES)
    return [builder.select(builder.icmp_signed("<", pack, last), pack, last) for pack in packs]
