"""The product with a banded matrix, which vectorises across the lines if there are many."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Real
from .kernels import ANY_ORDER, emitted, kernel
from .simd import LANES, at, constant, fetched, in_every_lane, plus, put, times

# This many vectors of sums are kept in registers.
VECTORS = 4
BLOCK = VECTORS * LANES


@emitted
def _sum_block(
    builder: Any, out: Any, weights: Any, columns: Any, band: Any, values: Any, width: Any, first: Any
) -> None:
    from numba.core import cgutils

    sums = [cgutils.alloca_once_value(builder, constant(0.0)) for _ in range(VECTORS)]
    with cgutils.for_range(builder, band) as loop:
        weight, column = (builder.load(at(builder, row, loop.index)) for row in (weights, columns))
        line = at(builder, values, builder.add(builder.mul(column, width), first))
        for block, total in enumerate(sums):
            term = times(builder, in_every_lane(builder, weight), fetched(builder, line, block))
            builder.store(plus(builder, builder.load(total), term), total)
    for block, total in enumerate(sums):
        put(builder, at(builder, out, first), block, builder.load(total))


@kernel("f8[:, ::1], u8[:, ::1], f8[:, ::1], f8[:, ::1]", ANY_ORDER)
def multiply(weights: Real, columns: NDArray[np.uintp], values: Real, out: Real) -> None:
    (rows, band), width = weights.shape, values.shape[1]
    if width >= BLOCK:
        for first in range(0, width, BLOCK):
            for i in range(rows):  # The last block overlaps the one before it.
                _sum_block(out[i], weights[i], columns[i], band, values, width, min(first, width - BLOCK))
        return
    for i in range(rows):
        for j in range(0, width, 2):
            real = imag = 0.0
            for n in range(band):
                real += weights[i, n] * values[columns[i, n], j]
                imag += weights[i, n] * values[columns[i, n], j + 1]
            out[i, j], out[i, j + 1] = real, imag
