"""Sums over a wave."""

from collections.abc import Callable

import numpy as np

from .arrays import Complex, Real, as_block, density
from .compiled import sums as kernels
from .selection import accelerated_by


@accelerated_by(kernels.peak_density)
def peak_density(rows: Complex) -> float:
    """The largest |rows|²."""
    return float(density(rows).max())


@accelerated_by(kernels.overlap_and_masses)
def overlap_and_masses(first: Complex, second: Complex) -> tuple[complex, float]:
    """⟨first, second⟩, and the product of their squared norms."""
    return complex((first.conj() * second).sum()), float(density(first).sum() * density(second).sum())


@accelerated_by(kernels.two_masses)
def two_masses(line: Complex, weights: Real) -> tuple[float, float]:
    """Σ weights·|line|², for each of two rows of `weights`."""
    first, second = weights @ density(line)
    return float(first), float(second)


def squared_distance(first: Complex, second: Complex) -> Callable[[], float]:
    """Σ|first − second|², of whatever the two arrays hold when it is called."""
    return _squared_distance.bind(as_block(first), as_block(second))


def weighted_mass(psi: Complex, weights: Real) -> float:
    """Σ weights·|psi|², for two arrays of one shape."""
    return float(_weighted_mass(as_block(psi), as_block(weights)))


@accelerated_by(kernels.squared_distance)
def _squared_distance(first: Complex, second: Complex) -> float:
    return float(np.sum(density(first - second)))


@accelerated_by(kernels.weighted_mass)
def _weighted_mass(psi: Complex, weights: Real) -> float:
    return float(np.sum(weights * density(psi)))
