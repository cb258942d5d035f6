"""The three loops of a `WindowedFilter`."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complex, Real, density
from .kernels import kernel


def _scaled(factor: float, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


# The indices are unsigned, which spares a test for negative ones at each use.
_LINES = "c16[:, :, :], f8[:, ::1], uintp[::1], intp[::1], c16[::1], c16[:, :, ::1]"


@kernel(f"{_LINES}, intp")
def fold(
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
def select(spectrum: Complex, selection: Real, spectra: Real) -> None:
    batch, count, channels = spectrum.shape
    scale = 1 / channels
    for b in range(batch):
        for p in range(count):
            values, shares, power = spectrum[b, p], selection[p], spectra[p]
            for m in range(channels):
                power[m] += scale * density(values[m])
                values[m] = _scaled(shares[m], values[m])


@kernel(f"{_LINES}, f8[::1], intp")
def subtract(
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
