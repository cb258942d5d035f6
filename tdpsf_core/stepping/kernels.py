"""Compiled loops shared by the sub-steps."""

import math

import numba
import numpy as np

from ..fields import Complex

# Fused multiply-adds only: the other fast-math licences would undo the range reduction or hide NaN.
FASTMATH = {"contract"}

_PI_LOW = 1.2246467991473532e-16  # π − float(π)
_COS = tuple((-1) ** j / math.factorial(2 * j) for j in range(11, -1, -1))
_SIN = tuple((-1) ** j / math.factorial(2 * j + 1) for j in range(10, -1, -1))


@numba.njit(inline="always", fastmath=FASTMATH)  # type: ignore[untyped-decorator]
def unit_phase(angle: float) -> complex:
    """exp(i·angle) to round-off for any angle, without branches or calls, so that loops over it vectorise."""
    half_turns = np.rint(angle * (1 / math.pi))
    rest = (angle - half_turns * math.pi) - half_turns * _PI_LOW
    sign = 1 - 2 * abs(half_turns - 2 * np.rint(0.5 * half_turns))
    square = rest * rest
    cos = sin = 0.0
    for j in range(len(_COS)):
        cos = cos * square + _COS[j]
    for j in range(len(_SIN)):
        sin = sin * square + _SIN[j]
    return complex(sign * cos, sign * rest * sin)


@numba.njit(cache=True, nogil=True, fastmath=FASTMATH)  # type: ignore[untyped-decorator]
def multiply(rows: Complex, factor: Complex) -> None:
    for i in range(factor.shape[0]):
        for j in range(factor.shape[1]):
            rows[i, j] *= factor[i, j]


@numba.njit(cache=True, nogil=True, fastmath=FASTMATH)  # type: ignore[untyped-decorator]
def multiply_outer(rows: Complex, down: Complex, across: Complex) -> None:
    for i in range(down.size):
        scale = down[i]
        for j in range(across.size):
            rows[i, j] *= scale * across[j]
