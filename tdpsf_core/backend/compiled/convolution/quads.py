"""Address memory in quads: runs of four complex numbers, which fill two vectors and one cache line."""

from typing import Any

import numpy as np

from ...arrays import Complex
from ...fftw import aligned_zeros
from ..simd import INTERLEAVED, LANES, Four, at, fetched, interleaved, put, shuffled


def parted(values: Complex) -> Complex:
    """Quads that hold their four real parts first, and then their imaginary parts."""
    quads = aligned_zeros((values.size,))
    np.concatenate([values.real, values.imag], -1, out=quads.view(float).reshape(*values.shape[:-1], -1))
    return quads


def spaced(builder: Any, first: Any, stride: Any, count: int) -> list[Any]:
    return [builder.add(first, builder.mul(first.type(k), stride)) for k in range(count)]


def group(builder: Any, j: Any, count: int) -> list[Any]:
    """The j-th run of `count` indices."""
    return spaced(builder, builder.mul(j, j.type(count)), j.type(1), count)


def _starts(builder: Any, array: Any, quads: list[Any]) -> list[Any]:
    return [at(builder, array, builder.mul(quad, quad.type(LANES))) for quad in quads]


def load(builder: Any, array: Any, quads: list[Any]) -> list[Four]:
    return [
        (fetched(builder, start, 0), fetched(builder, start, 1)) for start in _starts(builder, array, quads)
    ]


def store(builder: Any, array: Any, quads: list[Any], x: list[Four]) -> None:
    for start, four in zip(_starts(builder, array, quads), x, strict=True):
        for block, part in enumerate(four):
            put(builder, start, block, part)


def load_parts(builder: Any, array: Any, quads: list[Any]) -> list[Four]:
    """From ordinary complex numbers, to lanes in the order INTERLEAVED."""
    return [interleaved(builder, *four) for four in load(builder, array, quads)]


def store_parts(builder: Any, array: Any, quads: list[Any], x: list[Four]) -> None:
    store(builder, array, quads, [interleaved(builder, *four) for four in x])


def load_transposed(builder: Any, array: Any, j: Any) -> list[Four]:
    """The j-th four parted quads, as one `Four` from each lane."""
    x = load(builder, array, group(builder, j, LANES))
    return _transposed(builder, [x[lane] for lane in INTERLEAVED])


def store_transposed(builder: Any, array: Any, j: Any, x: list[Four]) -> None:
    x = _transposed(builder, x)
    store(builder, array, group(builder, j, LANES), [x[lane] for lane in INTERLEAVED])


def _transposed(builder: Any, x: list[Four]) -> list[Four]:
    def square(a: Any, b: Any, c: Any, d: Any) -> list[Any]:
        halves = [*zip(interleaved(builder, a, b), interleaved(builder, c, d), strict=True)]
        return [shuffled(builder, *pair, lanes) for lanes in ((0, 1, 4, 5), (2, 3, 6, 7)) for pair in halves]

    return list(zip(*map(square, *x), strict=True))
