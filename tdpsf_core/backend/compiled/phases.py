"""Phase factors, by polynomials because loops that call sin and cos do not vectorise."""

import math
from typing import Any

import numpy as np

from ..arrays import Complex, Real
from .kernels import emitted, kernel
from .simd import INTERLEAVED, LANES, at, constant, fetched, picked, plus, rounded, scale, times

_PI_LOW = 1.2246467991473532e-16  # π − float(π)
_COS = tuple((-1) ** j / math.factorial(2 * j) for j in range(11))
_SIN = tuple((-1) ** j / math.factorial(2 * j + 1) for j in range(11))
# Five terms of each series reach round-off up to this angle, and all eleven up to π/2.
SMALL_ANGLE = 0.1
# Subtracting half turns misses ±π/2 by the angle's round-off, which the series bear up to here.
HUGE_ANGLE = 1e12


def _series(builder: Any, square: Any, coefficients: tuple[float, ...]) -> Any:
    total = constant(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = plus(builder, times(builder, total, square), constant(coefficient))
    return total


def _turn(builder: Any, row: Any, angle: Any, terms: int, sign: Any = None) -> None:
    square = times(builder, angle, angle)
    parts = (
        _series(builder, square, _COS[:terms]),
        times(builder, angle, _series(builder, square, _SIN[:terms])),
    )
    scale(builder, row, parts if sign is None else tuple(times(builder, sign, part) for part in parts))


def _angles(builder: Any, angles: Any, j: Any) -> Any:
    return picked(builder, fetched(builder, at(builder, angles, j)), *INTERLEAVED)


@emitted
def _turn_small(builder: Any, row: Any, angles: Any, j: Any) -> None:
    _turn(builder, at(builder, row, j), _angles(builder, angles, j), 5)


@emitted
def _turn_large(builder: Any, row: Any, angles: Any, j: Any) -> None:
    angle = _angles(builder, angles, j)
    half_turns = rounded(builder, times(builder, angle, constant(1 / math.pi)))
    for part in (math.pi, _PI_LOW):
        angle = plus(builder, angle, times(builder, half_turns, constant(-part)))
    even = times(builder, rounded(builder, times(builder, half_turns, constant(0.5))), constant(2.0))
    sign = builder.select(builder.fcmp_ordered("==", even, half_turns), constant(1.0), constant(-1.0))
    _turn(builder, at(builder, row, j), angle, 11, sign)


@kernel("c16[::1], f8[::1]")
def rotate_all(row: Complex, angles: Real) -> None:
    largest = 0
    for j in range(angles.size):
        largest = max(largest, magnitude(angles[j]))
    rotate(row, angles, largest)


@kernel("c16[::1], f8[::1], f8[:, ::1], f8, f8, f8, f8")
def mix_phases(row: Complex, angles: Real, terms: Real, size: float, a: float, b: float, c: float) -> None:
    largest = 0
    for j in range(angles.size):
        row[j], angles[j] = size, a * terms[0, j] + b * terms[1, j] + c
        largest = max(largest, magnitude(angles[j]))
    rotate(row, angles, largest)


def magnitude(angle: float) -> int:
    """The bits of |angle|. They are ordered as it is, with NaN last, and a maximum of them vectorises."""
    return int(np.float64(abs(angle)).view(np.int64))


def rotate(row: Complex, angles: Real, largest: int) -> None:
    """row *= exp(i·angles), given the `largest` of their magnitudes."""
    whole = angles.size - angles.size % LANES
    if largest <= magnitude(SMALL_ANGLE):
        for j in range(0, whole, LANES):
            _turn_small(row, angles, j)
    elif largest <= magnitude(HUGE_ANGLE):
        for j in range(0, whole, LANES):
            _turn_large(row, angles, j)
    else:
        # Such angles come from a steep wall, so most of the row still has ordinary ones.
        for j in range(0, whole, LANES):
            total = 0.0
            for lane in range(LANES):
                total += abs(angles[j + lane])
            if total <= HUGE_ANGLE:
                _turn_large(row, angles, j)
            else:
                _turn_each(row, angles, j, j + LANES)
    _turn_each(row, angles, whole, angles.size)


def _turn_each(row: Complex, angles: Real, first: int, stop: int) -> None:
    for j in range(first, stop):
        row[j] *= complex(math.cos(angles[j]), math.sin(angles[j]))
