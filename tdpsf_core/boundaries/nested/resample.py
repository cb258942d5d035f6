"""Move values between a box and the next, which is twice as wide and has as many points."""

from collections.abc import Mapping

import numpy as np

from ...backend import Calls, Complex, Convolver, Real
from ...space.mesh import momenta


class Resampler:
    """Every other fine point is a coarse one; the rest are reached by a spectral shift of half a cell.

    Each method works in place on an array of the given shape, along each axis that has a `low_pass`.
    """

    def __init__(self, shape: tuple[int, ...], low_pass: Mapping[int, Real], threads: int) -> None:
        convolver = Convolver(shape, threads)
        self._work = convolver.values
        self._points = {axis: _points(shape[axis], axis) for axis in low_pass}
        shifts = {axis: np.exp(0.5j * momenta(shape[axis], 1.0)) for axis in low_pass}
        self._shift = {axis: convolver.prepare(axis, shift) for axis, shift in shifts.items()}
        self._shift_back = {axis: convolver.prepare(axis, shift.conj()) for axis, shift in shifts.items()}
        self._low_pass = [
            convolver.prepare(axis, factor.astype(complex)) for axis, factor in low_pass.items()
        ]

    def prolong(self, values: Complex) -> None:
        """From the coarse box to the fine one, by trigonometric interpolation."""
        for axis, shift in self._shift.items():
            self._work[...] = values
            _run(shift)
            on, between, coarse_on, coarse_between = self._points[axis]
            values[on] = values[coarse_on].copy()
            values[between] = self._work[coarse_between]

    def restrict(self, values: Complex) -> None:
        """From a piece that is zero outside the fine box to its resolved part on the coarse one."""
        values *= 0.5 ** len(self._shift_back)
        for axis, shift in self._shift_back.items():
            on, between, coarse_on, coarse_between = self._points[axis]
            self._work[...] = 0
            self._work[coarse_between] = values[between]
            _run(shift)
            self._work[coarse_on] += values[on]
            values[...] = self._work

    def low_pass(self, values: Complex) -> None:
        self._work[...] = values
        for calls in self._low_pass:
            _run(calls)
        values[...] = self._work


def _run(calls: Calls) -> None:
    for call in calls:
        call()


def _points(size: int, axis: int) -> list[tuple[slice, ...]]:
    """The fine points on and between coarse ones, then the coarse points at or just before each."""
    half = size // 2
    odd = half % 2
    spans = (
        slice(odd, None, 2),
        slice(1 - odd, None, 2),
        slice((half + odd) // 2, (half + odd) // 2 + half),
        slice((half - odd) // 2, (half - odd) // 2 + half),
    )
    return [(*[slice(None)] * axis, span) for span in spans]
