"""Sums over a wave, each in one pass and with no temporary array."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Complex, Real
from .kernels import ANY_ORDER, kernel


def density(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel("c16[:, ::1], f8[:, ::1]", ANY_ORDER)
def peak_and_sum(rows: Complex, weights: Real) -> tuple[float, float]:
    """The largest density, and the sum of the weighted densities. One row of weights may stand for all."""
    peak, total = 0, 0.0
    for i in range(rows.shape[0]):
        row, weight = rows[i], weights[i % weights.shape[0]]
        for j in range(weight.size):
            rho = density(row[j])
            # Numbers that are not negative are ordered as their bits are, and a maximum of those vectorises.
            peak = max(peak, int(np.float64(rho).view(np.int64)))
            total += weight[j] * rho
    return float(np.int64(peak).view(np.float64)), total


@kernel("c16[:, ::1], c16[:, ::1]", ANY_ORDER)
def overlap_and_masses(first: Complex, second: Complex) -> tuple[complex, float]:
    """⟨first, second⟩, and the product of their squared norms."""
    real = imag = one = other = 0.0
    for i in range(first.shape[0]):
        for j in range(first.shape[1]):
            a, b = first[i, j], second[i, j]
            real += a.real * b.real + a.imag * b.imag
            imag += a.real * b.imag - a.imag * b.real
            one += density(a)
            other += density(b)
    return complex(real, imag), one * other


def squared_distance(first: Complex, second: Complex) -> Callable[[], float]:
    """Σ|first − second|², of whatever the two arrays hold when it is called."""
    return _squared_distance.bind(as_block(first), as_block(second))


def weighted_mass(psi: Complex, weights: Real) -> float:
    return float(_weighted_mass(as_block(psi), as_block(weights)))


def as_block(values: NDArray[Any]) -> NDArray[Any]:
    """A view with three axes, so that one kernel serves every dimension."""
    return values[(None,) * (3 - values.ndim)]


@kernel("c16[:, :, :], c16[:, :, :]", ANY_ORDER)
def _squared_distance(first: Complex, second: Complex) -> float:
    total = 0.0
    for i in range(first.shape[0]):
        for j in range(first.shape[1]):
            for k in range(first.shape[2]):
                total += density(first[i, j, k] - second[i, j, k])
    return total


@kernel("c16[:, :, :], f8[:, :, :]", ANY_ORDER)
def _weighted_mass(psi: Complex, weights: Real) -> float:
    total = 0.0
    for i in range(psi.shape[0]):
        for j in range(psi.shape[1]):
            for k in range(psi.shape[2]):
                total += weights[i, j, k] * density(psi[i, j, k])
    return total
