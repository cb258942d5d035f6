"""Window stretches of each grid line, select frequencies in them, and subtract the result."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Complex, Real, as_block, density
from .compiled import windowed as kernels
from .fftw import aligned_zeros, plan_pair
from .fourier import fft, unscaled_ifft
from .ledger import held
from .selection import accelerated_by, choose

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
        for table in (windows.analysis, windows.selection, windows.synthesis):
            held(table)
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
        self.load()
        self._forward, self._backward = _transforms(self._folded, self._spectrum, hot=self._count > 1)
        layout = indices, offsets, np.zeros(reach, complex), self._folded
        self.spectra = np.zeros(windows.selection.shape)
        self.removed, self._removed = np.zeros(psi.shape[axis]), np.zeros(self._touched.size)
        self._fold = _fold.bind(as_block(lines), windows.analysis.copy(), *layout)
        self._select = _select.bind(
            self._spectrum, windows.selection / windows.selection.shape[1], self.spectra
        )
        self._subtract = _subtract.bind(as_block(lines), windows.synthesis.copy(), *layout, self._removed)

    @staticmethod
    def load() -> None:
        """Get any machine code now, for filters that are made in the middle of a run."""
        for each in (_fold, _select, _subtract):
            each.load()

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


def _transforms(values: Complex, spectrum: Complex, hot: bool) -> tuple[Callable[[], object], ...]:
    """Unnormalised, along the last axis, from `values` to `spectrum` and back."""
    plain = partial(fft, values, -1, spectrum), partial(unscaled_ifft, spectrum, -1, values)
    return choose(lambda: plan_pair(values, spectrum, hot=hot), lambda: plain)


def _batch(lines: Complex, first: int, count: int, indices: NDArray[np.uintp]) -> tuple[NDArray[Any], ...]:
    """The index of those points of `count` lines, from line `first` on."""
    return *np.divmod(first + np.arange(count)[:, None], lines.shape[1]), indices


@accelerated_by(kernels.fold)
def _fold(
    lines: Complex,
    windows: Real,
    indices: NDArray[np.uintp],
    offsets: NDArray[np.intp],
    strip: Complex,
    folded: Complex,
    first: int,
) -> None:
    """Window a batch of lines, and wrap each stretch onto the channels. `strip` is the kernel's scratch."""
    batch, count, channels = folded.shape
    stretches = lines[_batch(lines, first, batch, indices)][:, offsets[:, None] + np.arange(windows.shape[1])]
    (stretches * windows).reshape(batch, count, -1, channels).sum(axis=2, out=folded)


@accelerated_by(kernels.select)
def _select(spectrum: Complex, selection: Real, spectra: Real) -> None:
    spectra += density(spectrum).sum(axis=0) / spectrum.shape[2]
    spectrum *= selection


@accelerated_by(kernels.subtract)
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
    """Unwrap the channels, window them, and subtract their sum from a batch of lines."""
    batch, _, channels = folded.shape
    stretches = np.tile(folded, windows.shape[1] // channels) * windows
    total = np.zeros((batch, removed.size), complex)
    places = (offsets[:, None] + np.arange(windows.shape[1])) % removed.size
    np.add.at(total, (np.arange(batch)[:, None, None], places), stretches)
    removed += density(total).sum(axis=0)
    lines[_batch(lines, first, batch, indices[: removed.size])] -= total
