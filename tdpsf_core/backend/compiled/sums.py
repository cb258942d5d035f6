"""Sums over a wave, each in one pass and with no temporary array."""

import numpy as np

from ..arrays import Complex, Real, density
from .kernels import ANY_ORDER, kernel


@kernel("c16[:, ::1]")
def peak_density(rows: Complex) -> float:
    peak = 0
    for i in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            # Numbers that are not negative are ordered as their bits are, and a maximum of those vectorises.
            peak = max(peak, int(np.float64(density(rows[i, j])).view(np.int64)))
    return float(np.int64(peak).view(np.float64))


@kernel("c16[:, ::1], c16[:, ::1]", ANY_ORDER)
def overlap_and_masses(first: Complex, second: Complex) -> tuple[complex, float]:
    real = imag = one = other = 0.0
    for i in range(first.shape[0]):
        for j in range(first.shape[1]):
            a, b = first[i, j], second[i, j]
            real += a.real * b.real + a.imag * b.imag
            imag += a.real * b.imag - a.imag * b.real
            one += density(a)
            other += density(b)
    return complex(real, imag), one * other


@kernel("c16[::1], f8[:, ::1]", ANY_ORDER)
def two_masses(line: Complex, weights: Real) -> tuple[float, float]:
    first = second = 0.0
    for j in range(line.size):
        first += weights[0, j] * density(line[j])
        second += weights[1, j] * density(line[j])
    return first, second


@kernel("c16[:, :, :], c16[:, :, :]", ANY_ORDER)
def squared_distance(first: Complex, second: Complex) -> float:
    total = 0.0
    for i in range(first.shape[0]):
        for j in range(first.shape[1]):
            for k in range(first.shape[2]):
                total += density(first[i, j, k] - second[i, j, k])
    return total


@kernel("c16[:, :, :], f8[:, :, :]", ANY_ORDER)
def weighted_mass(psi: Complex, weights: Real) -> float:
    total = 0.0
    for i in range(psi.shape[0]):
        for j in range(psi.shape[1]):
            for k in range(psi.shape[2]):
                total += weights[i, j, k] * density(psi[i, j, k])
    return total
