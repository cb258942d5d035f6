"""Fourier transforms that need no plan, all by ducc0. They are normalised as NumPy's are."""

from collections.abc import Sequence
from typing import Any

import ducc0
import numpy as np
from numpy.typing import NDArray

from .arrays import Complex, Real


def fft(values: NDArray[Any], axis: int | None = None, out: Complex | None = None) -> Complex:
    """The unnormalised transform along one axis or all of them. `out` may be `values`."""
    return _transform(values, axis, out=out)


def ifft(spectrum: Complex, axis: int | None = None, out: Complex | None = None) -> Complex:
    return _transform(spectrum, axis, forward=False, inorm=2, out=out)


def unscaled_ifft(spectrum: Complex, axis: int | None = None, out: Complex | None = None) -> Complex:
    """The adjoint of `fft`, which is `ifft` times the number of points."""
    return _transform(spectrum, axis, forward=False, out=out)


def _transform(values: NDArray[Any], axis: int | None, **options: Any) -> Complex:
    if not values.size:  # ducc0 refuses these.
        return values.astype(complex)
    result: Complex = ducc0.fft.c2c(values, None if axis is None else (axis,), **options)
    return result


def rfft(values: Real, axes: Sequence[int] = (-1,)) -> Complex:
    """The transform of real values, without the negative frequencies of the last of `axes`."""
    spectrum: Complex = ducc0.fft.r2c(values, tuple(axes))
    return spectrum


def irfft(spectrum: Complex, points: int, axes: Sequence[int] = (-1,)) -> Real:
    """The inverse of `rfft`, for that many `points` along the last of `axes`."""
    values: Real = ducc0.fft.c2r(spectrum, tuple(axes), lastsize=points, forward=False, inorm=2)
    return values


def resampled(values: Complex, kernel: Complex, points: int) -> Complex:
    """Along the first axis, the circular convolution with `kernel`, interpolated to that many `points`."""
    out = np.empty((points, *values.shape[1:]), complex)
    if out.size:
        ducc0.fft.convolve_axis(values, out, 0, kernel)
    return out


def fourier_series(coefficients: Complex, angles: Real) -> Complex:
    """Σ coefficients[m] exp(i m·angle) for each row of `angles`, with the modes m in the FFT's order."""
    options = {"forward": False, "epsilon": 3e-13, "fft_order": True}
    values: Complex = ducc0.nufft.u2nu(grid=coefficients, coord=angles, **options)
    return values
