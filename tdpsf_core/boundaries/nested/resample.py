"""Move values between a box and the next, which is twice as wide and has as many points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...fields import Complex, Real
from ...fourier import padded_zeros, plan_pair
from ...grid import momenta


class Resampler:
    """Every other fine point is a coarse one; the rest are reached by a spectral shift of half a cell.

    Each method works axis by axis and in place, on an array of the given shape.
    """

    def __init__(self, shape: tuple[int, ...], low_pass: Sequence[Real]) -> None:
        self._work = work = padded_zeros(shape)[..., : shape[-1]]
        self._plans = [plan_pair(work, work, (axis,)) for axis in range(len(shape))]
        self._shift = np.ix_(*(np.exp(0.5j * momenta(n, 1.0)) / n for n in shape))
        self._low_pass = np.ix_(*(factor / factor.size for factor in low_pass))

    def refine(self, values: Complex) -> None:
        """From the coarse box to the fine one, by trigonometric interpolation."""
        for axis, shift in enumerate(self._shift):
            self._work[...] = values
            self._convolve(axis, shift)
            on, between, coarse_on, coarse_between = _points(values, axis)
            values[on] = values[coarse_on].copy()
            values[between] = self._work[coarse_between]

    def coarsen(self, values: Complex) -> None:
        """From a piece that is zero outside the fine box to its resolved part on the coarse one."""
        values *= 0.5**values.ndim
        for axis, shift in enumerate(self._shift):
            on, between, coarse_on, coarse_between = _points(values, axis)
            self._work[...] = 0
            self._work[coarse_between] = values[between]
            self._convolve(axis, shift.conj())
            self._work[coarse_on] += values[on]
            values[...] = self._work

    def low_pass(self, values: Complex) -> None:
        self._work[...] = values
        for axis, factor in enumerate(self._low_pass):
            self._convolve(axis, factor)
        values[...] = self._work

    def _convolve(self, axis: int, factor: NDArray[Any]) -> None:
        forward, backward = self._plans[axis]
        forward()
        self._work *= factor
        backward()


def _points(values: Complex, axis: int) -> list[tuple[slice, ...]]:
    """The fine points on and between coarse ones, then the coarse points at or just before each."""
    half = values.shape[axis] // 2
    odd = half % 2
    spans = (
        slice(odd, None, 2),
        slice(1 - odd, None, 2),
        slice((half + odd) // 2, (half + odd) // 2 + half),
        slice((half - odd) // 2, (half - odd) // 2 + half),
    )
    return [(*[slice(None)] * axis, span) for span in spans]
