"""Address memory in packs: runs of one complex number for each lane, which fill two vectors."""

import itertools
from typing import Any

import numpy as np

from ...arrays import Complex
from ...fftw import aligned_zeros
from ..simd import INTERLEAVED, LANES, Pack, at, exchanged, fetched, interleaved, put


def parted(values: Complex) -> Complex:
    """Packs that hold their real parts first, and then their imaginary parts."""
    packs = aligned_zeros((values.size,))
    np.concatenate([values.real, values.imag], -1, out=packs.view(float).reshape(*values.shape[:-1], -1))
    return packs


def spaced(builder: Any, first: Any, stride: Any, count: int) -> list[Any]:
    return [builder.add(first, builder.mul(first.type(k), stride)) for k in range(count)]


def group(builder: Any, j: Any, count: int) -> list[Any]:
    """The j-th run of `count` indices."""
    return spaced(builder, builder.mul(j, j.type(count)), j.type(1), count)


def _starts(builder: Any, array: Any, packs: list[Any]) -> list[Any]:
    return [at(builder, array, builder.mul(pack, pack.type(LANES))) for pack in packs]


def load(builder: Any, array: Any, packs: list[Any]) -> list[Pack]:
    return [
        (fetched(builder, start, 0), fetched(builder, start, 1)) for start in _starts(builder, array, packs)
    ]


def store(builder: Any, array: Any, packs: list[Any], x: list[Pack]) -> None:
    for start, pack in zip(_starts(builder, array, packs), x, strict=True):
        for block, part in enumerate(pack):
            put(builder, start, block, part)


def load_parts(builder: Any, array: Any, packs: list[Any]) -> list[Pack]:
    """From ordinary complex numbers, to lanes in the order INTERLEAVED."""
    return [interleaved(builder, *pack) for pack in load(builder, array, packs)]


def store_parts(builder: Any, array: Any, packs: list[Any], x: list[Pack]) -> None:
    store(builder, array, packs, [interleaved(builder, *pack) for pack in x])


def load_transposed(builder: Any, array: Any, first: Any) -> list[Pack]:
    """A square of parted packs from the `first` on, as one `Pack` from each lane."""
    return _transposed(builder, load(builder, array, _square(builder, first)))


def store_transposed(builder: Any, array: Any, first: Any, x: list[Pack]) -> None:
    store(builder, array, _square(builder, first), _transposed(builder, x))


def _square(builder: Any, first: Any) -> list[Any]:
    return [builder.add(first, first.type(place)) for place in INTERLEAVED]


def _transposed(builder: Any, x: list[Pack]) -> list[Pack]:
    parts = [list(part) for part in zip(*x, strict=True)]
    for rows, bit, i in itertools.product(parts, range(LANES.bit_length() - 1), range(LANES)):
        if not i & (run := 1 << bit):
            rows[i], rows[i + run] = exchanged(builder, rows[i], rows[i + run], run)
    return list(zip(*parts, strict=True))
