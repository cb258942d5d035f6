"""How well a mesh resolves a function."""

import math
from collections.abc import Callable

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ..fields import Complex, Field, Real
from ..grid import Mesh, evaluate, outer
from ..steps import step

# The momenta within this share of the grid's limit stand for those beyond it, which are at most so much more.
LIMIT_BAND, LIMIT_FACTOR = 0.06, 4.0
# A periodic drive emits separate lines, which a narrow band could fall between.
DRIVEN_BAND = 0.2
# A shift by this share of a cell gives every alias a phase of its own.
SHIFT = 0.382

# Takes one array of points per axis.
Window = Callable[[tuple[Real, ...]], Real]


def marginals(power: Real) -> list[Real]:
    """The sums of `power` over all axes but one, for each axis."""
    return [power.sum(axis=tuple(i for i in range(power.ndim) if i != axis)) for axis in range(power.ndim)]


def extent(coordinate: Real, weights: Real, share: float) -> float:
    """The modulus of `coordinate` beyond which lies no more than `share` of the `weights`."""
    order = np.argsort(-np.abs(coordinate))
    tail = np.cumsum(weights[order])
    return float(abs(coordinate[order[min(np.searchsorted(tail, share * tail[-1], "right"), tail.size - 1)]]))


def _limit_band(mesh: Mesh, share: float) -> list[NDArray[np.intp]]:
    """Along each axis, the indices of the momenta near the grid's limit."""
    reach = [max(2, round(share * n / 2)) for n in mesh.shape]
    return [np.arange(n // 2 - m, n // 2 + m + 1) for n, m in zip(mesh.shape, reach, strict=True)]


def unresolved(mesh: Mesh, spectrum: Complex, driven: bool = False) -> float:
    """An estimate of the norm beyond the grid's momenta, from an unnormalised spectrum."""
    indices = _limit_band(mesh, DRIVEN_BAND if driven else LIMIT_BAND)
    bands = [mesh.norm(spectrum.take(band, axis)) for axis, band in enumerate(indices)]
    return LIMIT_FACTOR * math.hypot(*bands) / math.sqrt(spectrum.size)


def inner_window(points: tuple[Real, ...], mesh: Mesh) -> Real:
    """One on the interior and zero at the seam, as smoothly as the buffer's points allow."""
    return outer(
        step((half_width - buffer / 2 - np.abs(x)) / math.sqrt(buffer * dx / math.pi))
        for x, half_width, buffer, dx in zip(points, mesh.half_width, mesh.buffer, mesh.dx, strict=True)
    )


def alias_spectrum(field: Field, mesh: Mesh, window: Window | None = None, **others: float) -> Complex:
    """The unnormalised spectrum of what sampling `field` on `mesh` gets wrong, away from the seam."""
    moved = tuple(x + SHIFT * dx for x, dx in zip(mesh.x, mesh.dx, strict=True))
    here, there = (
        scipy.fft.fftn(
            evaluate(field, points, **others) * inner_window(points, mesh) * (window(points) if window else 1)
        )
        for points in (mesh.x, moved)
    )
    for axis, (k, dx) in enumerate(zip(mesh.k, mesh.dx, strict=True)):
        there *= mesh.along(axis, np.exp(-1j * SHIFT * dx * k))
    return np.asarray((here - there) / abs(1 - np.exp(2j * np.pi * SHIFT)))
