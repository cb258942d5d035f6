"""Phase factors, by polynomials because loops that call sin and cos do not vectorise."""

import math
from typing import Any

import numpy as np

from ..arrays import Complex, Real
from .kernels import emitted, kernel
from .simd import (
    INTERLEAVED,
    LANES,
    at,
    constant,
    fetched,
    in_every_lane,
    minus,
    picked,
    plus,
    put,
    rounded,
    scale,
    times,
)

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


def _reduced(builder: Any, angle: Any, half_turns: Any) -> Any:
    for part in (math.pi, _PI_LOW):
        angle = plus(builder, angle, times(builder, half_turns, constant(-part)))
    return angle


def _sign(builder: Any, power: Any) -> Any:
    """Of −1 to a whole power."""
    even = times(builder, rounded(builder, times(builder, power, constant(0.5))), constant(2.0))
    return builder.select(builder.fcmp_ordered("==", even, power), constant(1.0), constant(-1.0))


@emitted
def _turn_large(builder: Any, row: Any, angles: Any, j: Any) -> None:
    angle = _angles(builder, angles, j)
    half_turns = rounded(builder, times(builder, angle, constant(1 / math.pi)))
    _turn(builder, at(builder, row, j), _reduced(builder, angle, half_turns), 11, _sign(builder, half_turns))


@emitted
def _mix(builder: Any, out: Any, j: Any, us: Any, vs: Any, lags: Any, *numbers: Any) -> None:
    size, a, b, c = (in_every_lane(builder, number) for number in numbers)
    u, v, lag = (fetched(builder, at(builder, row, j)) for row in (us, vs, lags))
    angle = plus(builder, plus(builder, times(builder, a, u), times(builder, b, v)), c)
    # The lag goes with the half turns, so that the cosine and the sine of an angle share its rounding.
    half_turns = rounded(builder, minus(builder, times(builder, angle, constant(1 / math.pi)), lag))
    angle = _reduced(builder, angle, plus(builder, half_turns, lag))
    cosine = _series(builder, times(builder, angle, angle), _COS)
    put(
        builder,
        at(builder, out, j),
        0,
        times(builder, cosine, times(builder, size, _sign(builder, half_turns))),
    )


@kernel("c16[::1], f8[::1]")
def rotate_all(row: Complex, angles: Real) -> None:
    largest = 0
    for j in range(angles.size):
        largest = max(largest, magnitude(angles[j]))
    rotate(row, angles, largest)


@kernel("f8[::1], f8[::1], f8[::1], f8[::1], f8, f8, f8, f8")
def mix_cosines(out: Real, u: Real, v: Real, lag: Real, size: float, a: float, b: float, c: float) -> None:
    whole = out.size - out.size % LANES
    for j in range(0, whole, LANES):
        _mix(out, j, u, v, lag, size, a, b, c)
    for j in range(whole, out.size):
        angle = a * u[j] + b * v[j] + c
        out[j] = size * (math.sin(angle) if lag[j] else math.cos(angle))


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
