"""Complex arithmetic on several doubles at once, in LLVM's vector types, which it maps to any processor.

Left to itself, LLVM spends twice as long in sorting real and imaginary parts into vectors and back.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Complex
from .kernels import emitted


def _has_wide_vectors() -> bool:
    """Whether NumPy finds AVX-512, by its old name or its new. Without it, eight lanes lack registers."""
    extensions = np.show_config("dicts").get("SIMD Extensions", {})
    return bool({"AVX512_SKX", "X86_V4"} & {*extensions.get("baseline", ()), *extensions.get("found", ())})


LANES = 8 if _has_wide_vectors() else 4
# Parting complex numbers in this order is cheapest, as none moves further than to the next lane.
INTERLEAVED = tuple(lane // 2 + lane % 2 * LANES // 2 for lane in range(LANES))

# A complex number for each lane, as a vector of their real parts and one of their imaginary parts.
Pack = tuple[Any, ...]


def _vector(kind: str, values: Sequence[float]) -> Any:
    from llvmlite import ir

    return ir.Constant(
        ir.VectorType(ir.IntType(32) if kind == "index" else ir.DoubleType(), LANES), [*values]
    )


def constant(value: float) -> Any:
    return _vector("double", [value] * LANES)


def _pointer(builder: Any, start: Any, block: int) -> Any:
    from llvmlite import ir

    return builder.gep(builder.bitcast(start, constant(0).type.as_pointer()), [ir.IntType(32)(block)])


def at(builder: Any, array: Any, index: Any) -> Any:
    return builder.gep(array, [index])


def fetched(builder: Any, start: Any, block: int = 0) -> Any:
    return builder.load(_pointer(builder, start, block), align=8)


def put(builder: Any, start: Any, block: int, vector: Any) -> None:
    builder.store(vector, _pointer(builder, start, block), align=8)


def in_every_lane(builder: Any, number: Any) -> Any:
    from llvmlite import ir

    return picked(builder, builder.insert_element(constant(0), number, ir.IntType(32)(0)), *[0] * LANES)


def spread(builder: Any, start: Any) -> tuple[Any, Any]:
    """One complex number's real part in every lane, and its imaginary part."""
    real, imag = (in_every_lane(builder, builder.extract_value(builder.load(start), part)) for part in (0, 1))
    return real, imag


def shuffled(builder: Any, a: Any, b: Any, lanes: Sequence[int]) -> Any:
    """The lanes of `b` count on from those of `a`."""
    return builder.shuffle_vector(a, b, _vector("index", lanes))


def picked(builder: Any, vector: Any, *lanes: int) -> Any:
    return shuffled(builder, vector, vector, lanes)


def times(builder: Any, a: Any, b: Any) -> Any:
    return builder.fmul(a, b, flags=("contract",))


def plus(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(a, b, flags=("contract",))


def minus(builder: Any, a: Any, b: Any) -> Any:
    return builder.fsub(a, b, flags=("contract",))


def rounded(builder: Any, vector: Any) -> Any:
    from llvmlite import ir

    kind = ir.FunctionType(vector.type, [vector.type])
    return builder.call(builder.module.declare_intrinsic(f"llvm.rint.v{LANES}f64", fnty=kind), [vector])


def product(builder: Any, a: Pack, b: Pack) -> Pack:
    return (
        minus(builder, times(builder, a[0], b[0]), times(builder, a[1], b[1])),
        plus(builder, times(builder, a[0], b[1]), times(builder, a[1], b[0])),
    )


def exchanged(builder: Any, a: Any, b: Any, run: int) -> tuple[Any, Any]:
    """Every second `run` of lanes in `a` changes places with the one before it in `b`."""
    first = [LANES + lane - run if lane & run else lane for lane in range(LANES)]
    return shuffled(builder, a, b, first), shuffled(builder, a, b, [lane + run for lane in first])


def interleaved(builder: Any, a: Any, b: Any) -> Pack:
    """Turns complex numbers into their parts, in the order INTERLEAVED, and back."""
    return exchanged(builder, a, b, 1)


def _parts(builder: Any, start: Any) -> Pack:
    return interleaved(builder, fetched(builder, start, 0), fetched(builder, start, 1))


def scale(builder: Any, start: Any, factors: Pack) -> None:
    """Multiply a pack of complex numbers in place, by factors in the order INTERLEAVED."""
    for block, pair in enumerate(interleaved(builder, *product(builder, _parts(builder, start), factors))):
        put(builder, start, block, pair)


@emitted
def _multiply_pack(builder: Any, row: Any, factors: Any, j: Any) -> None:
    scale(builder, at(builder, row, j), _parts(builder, at(builder, factors, j)))


def multiply(row: Complex, factors: Complex) -> None:
    """row *= factors, for kernels. The row may be the longer."""
    whole = factors.size - factors.size % LANES
    for j in range(0, whole, LANES):
        _multiply_pack(row, factors, j)
    for j in range(whole, factors.size):
        row[j] *= factors[j]
