"""Compiled loops shared by the sub-steps."""

import math

import numba
import numpy as np

from ..fields import Complex, Real

# Fused multiply-adds only: the other fast-math licences would undo the range reduction or hide NaN.
FASTMATH = {"contract"}

_PI_LOW = 1.2246467991473532e-16  # π − float(π)
_COS = tuple((-1) ** j / math.factorial(2 * j) for j in range(11))
_SIN = tuple((-1) ** j / math.factorial(2 * j + 1) for j in range(11))
# Five terms of each series reach round-off up to this angle, and all eleven up to π/2.
_SMALL_ANGLE = 0.1


@numba.njit(inline="always", fastmath=FASTMATH)  # type: ignore[untyped-decorator]
def _taylor_phase(angle: float, terms: int) -> complex:
    square = angle * angle
    cos, sin = _COS[terms - 1], _SIN[terms - 1]
    for j in range(terms - 2, -1, -1):
        cos = cos * square + _COS[j]
        sin = sin * square + _SIN[j]
    return complex(cos, angle * sin)


@numba.njit(cache=True, nogil=True, fastmath=FASTMATH)  # type: ignore[untyped-decorator]
def rotate(row: Complex, angles: Real) -> None:
    """row *= exp(i·angles), by polynomials because loops that call sin and cos do not vectorise."""
    large = 0
    for j in range(angles.size):
        large += abs(angles[j]) > _SMALL_ANGLE
    if not large:
        for j in range(angles.size):
            row[j] *= _taylor_phase(angles[j], 5)
        return
    for j in range(angles.size):
        half_turns = np.rint(angles[j] * (1 / math.pi))
        sign = 1 - 2 * abs(half_turns - 2 * np.rint(0.5 * half_turns))
        phase = _taylor_phase((angles[j] - half_turns * math.pi) - half_turns * _PI_LOW, 11)
        row[j] *= complex(sign * phase.real, sign * phase.imag)


@numba.njit(cache=True, nogil=True, fastmath=FASTMATH)  # type: ignore[untyped-decorator]
def multiply(rows: Complex, factor: Complex) -> None:
    for i in range(factor.shape[0]):
        for j in range(factor.shape[1]):
            rows[i, j] *= factor[i, j]


@numba.njit(cache=True, nogil=True, fastmath=FASTMATH)  # type: ignore[untyped-decorator]
def multiply_outer(rows: Complex, down: Complex, across: Complex) -> None:
    for i in range(down.size):
        scale = down[i]
        if scale == 1:
            for j in range(across.size):
                rows[i, j] *= across[j]
        else:
            for j in range(across.size):
                rows[i, j] *= scale * across[j]
