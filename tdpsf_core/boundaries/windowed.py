"""The engine of the filters: window a stretch of each grid line, select momenta, and subtract."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..backend.arrays import Complex, Real
from ..backend.fftw import aligned_zeros, plan_pair
from ..backend.kernels import kernel
from ..backend.sums import as_block, density

# Lines are treated in batches of about this many coefficients, which stay in cache.
BATCH_COEFFICIENTS = 2**13


@dataclass(frozen=True)
class Windows:
    """Window p covers the points from `starts[p]` on, which may wrap round the box.

    The windows' length is a multiple of the number of channels, which is the length of a row of `selection`.
    """

    starts: NDArray[np.intp]
    analysis: Real
    selection: Real
    synthesis: Real


class WindowedFilter:
    """ψ ← ψ − Σ_p synthesis_p · F⁻¹ selection_p F (analysis_p · ψ), along one axis of the array `psi`.

    After each call, summed over the grid lines, `spectra[p]` holds |F(analysis_p · ψ)|² over the number of
    channels, and `removed` the squared modulus of what was subtracted at each index of the axis.
    """

    def __init__(self, psi: Complex, axis: int, windows: Windows) -> None:
        lines = np.moveaxis(psi, axis, -1)
        self._count = math.prod(lines.shape[:-1])
        first = windows.starts.min()
        offsets = windows.starts - first
        reach = offsets.max() + windows.analysis.shape[1]
        indices = ((first + np.arange(reach)) % psi.shape[axis]).astype(np.uintp)
        self._touched = indices[: psi.shape[axis]]
        limit = max(1, BATCH_COEFFICIENTS // windows.selection.size)
        self._batch = max(n for n in range(1, limit + 1) if self._count % n == 0)
        self._folded, self._spectrum = (aligned_zeros((self._batch, *windows.selection.shape)) for _ in "ab")
        self._forward, self._backward = plan_pair(self._folded, self._spectrum, hot=self._count > 1)
        layout = indices, offsets, np.zeros(reach, complex), self._folded
        self.spectra = np.zeros(windows.selection.shape)
        self.removed, self._removed = np.zeros(psi.shape[axis]), np.zeros(self._touched.size)
        self._fold = _fold.bind(as_block(lines), windows.analysis.copy(), *layout)
        self._select = _select.bind(
            self._spectrum, windows.selection / windows.selection.shape[1], self.spectra
        )
        self._subtract = _subtract.bind(as_block(lines), windows.synthesis.copy(), *layout, self._removed)

    def measure(self) -> None:
        """Update `spectra`, and leave the wave as it is."""
        self.spectra[...] = 0
        for first in range(0, self._count, self._batch):
            self._analyse(first)

    def __call__(self) -> None:
        self.spectra[...] = self._removed[...] = 0
        for first in range(0, self._count, self._batch):
            self._analyse(first)
            self._backward()
            self._subtract(first)
        self.removed[self._touched] = self._removed

    def _analyse(self, first: int) -> None:
        self._fold(first)
        self._forward()
        self._select()


def load_kernels() -> None:
    for each in (_fold, _select, _subtract):
        each.load()


def _scaled(factor: float, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


# The indices are unsigned, which spares a test for negative ones at each use.
_LINES = "c16[:, :, :], f8[:, ::1], uintp[::1], intp[::1], c16[::1], c16[:, :, ::1]"


@kernel(f"{_LINES}, intp")
def _fold(
    lines: Complex,
    windows: Real,
    indices: NDArray[np.uintp],
    offsets: NDArray[np.intp],
    strip: Complex,
    folded: Complex,
    first: int,
) -> None:
    batch, count, channels = folded.shape
    for b in range(batch):
        line = lines[(first + b) // lines.shape[1], (first + b) % lines.shape[1]]
        for j in range(indices.size):
            strip[j] = line[indices[j]]
        for p in range(count):
            target = folded[b, p]
            for block in range(0, windows.shape[1], channels):
                values, window = strip[offsets[p] + block :], windows[p, block:]
                for m in range(channels):
                    target[m] = _scaled(window[m], values[m]) + (target[m] if block else 0j)


@kernel("c16[:, :, ::1], f8[:, ::1], f8[:, ::1]")
def _select(spectrum: Complex, selection: Real, spectra: Real) -> None:
    batch, count, channels = spectrum.shape
    scale = 1 / channels
    for b in range(batch):
        for p in range(count):
            values, shares, power = spectrum[b, p], selection[p], spectra[p]
            for m in range(channels):
                power[m] += scale * density(values[m])
                values[m] = _scaled(shares[m], values[m])


@kernel(f"{_LINES}, f8[::1], intp")
def _subtract(
    lines: Complex,
    windows: Real,
    indices: NDArray[np.uintp],
    offsets: NDArray[np.intp],
    strip: Complex,
    folded: Complex,
    removed: Real,
    first: int,
) -> None:
    batch, count, channels = folded.shape
    for b in range(batch):
        for j in range(strip.size):
            strip[j] = 0
        for p in range(count):
            values = folded[b, p]
            for block in range(0, windows.shape[1], channels):
                target, window = strip[offsets[p] + block :], windows[p, block:]
                for m in range(channels):
                    target[m] += _scaled(window[m], values[m])
        # A strip longer than the axis overlaps itself, so it is summed before it is measured.
        for j in range(removed.size, strip.size):
            strip[j % removed.size] += strip[j]
        for j in range(removed.size):
            removed[j] += density(strip[j])
        line = lines[(first + b) // lines.shape[1], (first + b) % lines.shape[1]]
        for j in range(removed.size):
            line[indices[j]] -= strip[j]
