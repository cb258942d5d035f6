"""Fourier transforms that need no plan."""

from typing import Any

import ducc0
from numpy.typing import NDArray

from .arrays import Complex


def fft(values: NDArray[Any], axis: int | None = None, out: Complex | None = None) -> Complex:
    """The unnormalised transform along one axis or all of them. `out` may be `values`."""
    spectrum: Complex = ducc0.fft.c2c(values, None if axis is None else (axis,), out=out)
    return spectrum


def ifft(spectrum: Complex, axis: int | None = None, out: Complex | None = None) -> Complex:
    axes = None if axis is None else (axis,)
    values: Complex = ducc0.fft.c2c(spectrum, axes, forward=False, inorm=2, out=out)
    return values
