"""Short Fourier transforms of several independent sets of values at once, written out in LLVM's vectors."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Complex, Real
from ..simd import Pack, constant, minus, plus, product, times


def roots_of_unity(powers: NDArray[np.int64], n: int) -> Complex:
    """exp(−2πi·powers/n). Whole quarter turns are taken apart, so that they add no round-off."""
    quarters = (4 * powers + n // 2) // n
    roots: Complex = np.exp(-0.5j * np.pi * (4 * powers - quarters * n) / n)
    roots *= np.array([1, -1j, -1, 1j])[quarters % 4]
    return roots


def forward(builder: Any, x: list[Pack], twiddles: list[Pack]) -> list[Pack]:
    """Transform, and then multiply the last outputs by `twiddles`."""
    return _twiddled(builder, _dft(builder, x), twiddles)


def backward(builder: Any, x: list[Pack], twiddles: list[Pack]) -> list[Pack]:
    """The adjoint of `forward`. Exchanging real and imaginary parts twice conjugates what lies between."""
    return _exchanged(_dft(builder, _twiddled(builder, _exchanged(x), twiddles)))


def _exchanged(x: list[Pack]) -> list[Pack]:
    return [pack[::-1] for pack in x]


def _twiddled(builder: Any, x: list[Pack], twiddles: list[Pack]) -> list[Pack]:
    plain = len(x) - len(twiddles)
    return [*x[:plain], *map(partial(product, builder), x[plain:], twiddles)]


def _dft(builder: Any, x: list[Pack]) -> list[Pack]:
    """Any length, from sums and differences of mirrored inputs. LLVM merges the terms that repeat."""
    n, add, subtract = len(x), partial(plus, builder), partial(minus, builder)

    def combined(total: Pack, terms: list[Pack], weights: Real) -> Pack:
        for term, weight in zip(terms, weights.tolist(), strict=True):
            if weight:
                parts = tuple(times(builder, part, constant(weight)) for part in term)
                total = tuple(map(add, total, parts)) if total else parts
        return total

    inner = np.arange(1, (n + 1) // 2)
    sums = [tuple(map(add, x[j], x[-j])) for j in inner]
    differences = [tuple(map(subtract, x[j], x[-j])) for j in inner]
    y = [*x]
    for k in range(n // 2 + 1):
        roots = roots_of_unity(inner * k, n)
        unpaired = x[0] if n % 2 else tuple(map(subtract if k % 2 else add, x[0], x[n // 2]))
        y[k] = even = combined(unpaired, sums, roots.real)
        if odd := combined((), differences, -roots.imag):
            y[k] = add(even[0], odd[1]), subtract(even[1], odd[0])
            y[-k] = subtract(even[0], odd[1]), add(even[1], odd[0])
    return y
