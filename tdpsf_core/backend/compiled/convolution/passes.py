"""Convolve several lines at once, one in each lane of the vectors, so that nothing is shuffled.

Decimation in frequency on the way in, and in time on the way out, leaves the spectrum scrambled and so needs
no reordering (Gentleman and Sande, AFIPS Conf. Proc. 29 (1966) 563). The array `work` holds a parted pack for
each point of the lines.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Complex
from ..kernels import emitted
from ..simd import Pack, at, spread
from .butterflies import backward, forward, roots_of_unity
from .packs import group, load, spaced, store

# Radix 8 is no faster with 32 vector registers, and much slower with 16.
RADICES = (4, 2, 3, 5, 7)


class Passes(NamedTuple):
    """`table` holds each pass's radix, stride and first twiddle. `order` is the spectrum's."""

    twiddles: Complex
    table: NDArray[np.int64]
    order: NDArray[np.int64]


@lru_cache(maxsize=16)
def plan_passes(points: int) -> Passes | None:
    """None unless the count is a product of the radices."""
    length, order = points, np.zeros(1, np.int64)
    table, twiddles = [], np.empty(0, complex)
    for radix in RADICES:
        while length % radix == 0:
            stride = length // radix
            table.append((radix, stride, twiddles.size))
            powers = np.arange(stride)[:, None] * np.arange(1, radix)
            twiddles = np.append(twiddles, roots_of_unity(powers, length))
            order = (order[:, None] + order.size * np.arange(radix)).ravel()
            length = stride
    return Passes(twiddles, np.array(table, np.int64), order) if table and length == 1 else None


def passes_in(work: Complex, points: int, twiddles: Complex, table: Any) -> None:
    for p in range(len(table) - 1):
        _pass_in(work, points, twiddles, table[p, 0], table[p, 1], table[p, 2])


def passes_out(work: Complex, points: int, twiddles: Complex, table: Any) -> None:
    for p in range(len(table) - 2, -1, -1):
        _pass_out(work, points, twiddles, table[p, 0], table[p, 1], table[p, 2])


@emitted
def turn_apart(*arguments: Any) -> None:
    """With a parted pack of factors for each point."""
    _turn_round(load, *arguments)


@emitted
def turn_alike(*arguments: Any) -> None:
    """With one factor for each point, which the lines share."""
    _turn_round(_spread_each, *arguments)


def _turn_round(read: Any, builder: Any, work: Any, points: Any, factors: Any, radix: Any) -> None:
    """The last pass in and the first pass out have no twiddles, so the product takes their place."""
    for n, first in _blocks(builder, points, radix, points.type(1)):
        places = spaced(builder, first, points.type(1), n)
        spectrum = forward(builder, load(builder, work, places), read(builder, factors, places))
        store(builder, work, places, backward(builder, spectrum, []))


@emitted
def _pass_in(*arguments: Any) -> None:
    _pass(forward, *arguments)


@emitted
def _pass_out(*arguments: Any) -> None:
    _pass(backward, *arguments)


def _pass(
    butterfly: Any, builder: Any, work: Any, points: Any, twiddles: Any, radix: Any, stride: Any, start: Any
) -> None:
    from numba.core.cgutils import for_range

    twiddles = at(builder, twiddles, start)
    for n, first in _blocks(builder, points, radix, stride):
        with for_range(builder, stride) as loop:
            factors = _spread_each(builder, twiddles, group(builder, loop.index, n - 1))
            places = spaced(builder, builder.add(first, loop.index), stride, n)
            store(builder, work, places, butterfly(builder, load(builder, work, places), factors))


def _spread_each(builder: Any, array: Any, indices: list[Any]) -> list[Pack]:
    return [spread(builder, at(builder, array, index)) for index in indices]


def _blocks(builder: Any, points: Any, radix: Any, stride: Any) -> Iterator[tuple[int, Any]]:
    """For each radix that a pass may have, write a loop over its blocks. Yields the radix and first point."""
    from numba.core.cgutils import for_range_slice

    for n in RADICES:
        with (
            builder.if_then(builder.icmp_signed("==", radix, radix.type(n))),
            for_range_slice(builder, points.type(0), points, builder.mul(radix, stride)) as (first, _),
        ):
            yield n, first
