"""A wave's trigonometric interpolant, and its derivative, between the points of the mesh."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from ..backend import Complex, Real, banded_product, ifft, resampled
from .mesh import Mesh
from .placed import PlacedMesh

# A Gaussian over this many points on either side leaves an error of exp(−2π·REACH/3).
REACH = 16
# Within this share of a cell from r = 0, dividing by r would lose more digits than ψ changes in.
CENTRE = 1e-5
# Many lines of at most this many points are multiplied by the method's dense matrix, which is faster.
MOST_DENSE_POINTS = 192
# For more multiplications than this in one product, BLAS would start threads of its own.
BLAS_PRODUCTS = 2**18


def interpolate(mesh: Mesh, psi: Complex, points: Sequence[Real]) -> Complex:
    """The interpolant of `psi` on the product of the 1D arrays `points`."""
    for axis, wanted in enumerate(points):
        psi = interpolate_on(mesh, psi, axis, wanted)
    return psi


def interpolate_on(mesh: Mesh, psi: Complex, axis: int, points: Real, slope: bool = False) -> Complex:
    """The interpolant along one axis of any mesh, or its slope, at `points` in that mesh's coordinates."""
    dx = mesh.dx[axis]
    if not isinstance(mesh, PlacedMesh):
        return interpolate_along(psi, axis, dx, points, slope)
    r, whole = np.asarray(points, dtype=float), mesh.unfolded(psi, axis)
    along = partial(interpolate_along, whole, axis, dx, r - mesh.origin[axis])
    if not mesh.placement[axis].radial:
        return along(slope)
    # ψ = u/r, which at the centre is u′.
    outside = np.abs(r) > CENTRE * dx
    derivative = along(True) if slope or not outside.all() else np.zeros(r.shape, complex)
    values = np.divide(along(False), r, out=derivative.copy(), where=outside)
    return np.asarray(np.divide(derivative - values, r, out=0 * values, where=outside)) if slope else values


def interpolate_along(psi: Complex, axis: int, dx: float, points: Real, slope: bool = False) -> Complex:
    """The interpolant along one axis, or its slope."""
    return _gridding(psi.shape[axis], dx, np.asarray(points, dtype=float).tobytes(), slope)(psi, axis)


class _Gridding:
    """Gaussian gridding (Greengard and Lee, SIAM Review 46 (2004) 443), with twofold oversampling.

    One banded matrix serves all the lines at once; ducc0's non-uniform FFT is slower on many short lines.
    """

    def __init__(self, n: int, dx: float, points: bytes, slope: bool) -> None:
        self._n, self._dx, self._slope = n, dx, slope
        self._position = position = np.frombuffer(points) / dx + n // 2
        is_on_mesh = not slope and np.abs(position - np.rint(position)).max(initial=0) <= 1e-10
        self._index = np.rint(position).astype(int) % n if is_on_mesh else None

    def __call__(self, psi: Complex, axis: int) -> Complex:
        if self._index is not None:
            return np.asarray(psi.take(self._index, axis))
        if self._n <= MOST_DENSE_POINTS and psi.size >= self._n**2:
            return _multiplied(self._matrix, psi, axis)
        return self._gridded(np.asarray(psi.swapaxes(0, axis), complex)).swapaxes(0, axis)

    def _gridded(self, psi: Complex) -> Complex:
        """Along the first axis."""
        fine = resampled(psi, _deconvolution(self._n), 2 * self._n)
        values = banded_product(*self._band, fine.reshape(2 * self._n, -1))
        return values.reshape(len(values), *psi.shape[1:])

    @cached_property
    def _band(self) -> tuple[Real, NDArray[np.uintp]]:
        places, steepness = 2 * self._position[:, None], 0.75 * math.pi / REACH
        columns = np.rint(places).astype(int) + np.arange(-REACH, REACH + 1)
        weights = np.exp(-steepness * (places - columns) ** 2)
        if self._slope:
            weights *= 4 * steepness / self._dx * (columns - places)
        return weights, (columns % (2 * self._n)).astype(np.uintp)

    @cached_property
    def _matrix(self) -> Real:
        return self._gridded(np.eye(self._n, dtype=complex)).real.copy()


_gridding = lru_cache(maxsize=16)(_Gridding)  # Every sample of a run is wanted at the same points.


def _multiplied(matrix: Real, psi: Complex, axis: int) -> Complex:
    """A real matrix times each line along an axis, in blocks too small for BLAS to start threads for."""
    lines = np.asarray(psi, complex).swapaxes(axis, -2)
    given = (lines if lines.strides[-1] == lines.itemsize else lines.copy()).view(float)
    *planes, n, width = given.shape
    values, side = np.empty((*planes, len(matrix), width)), math.isqrt(BLAS_PRODUCTS // n)
    height = min(len(matrix), side) or 1
    side = side**2 // height
    for j, i in itertools.product(range(0, width, side), range(0, len(matrix), height)):
        rows, columns = slice(i, i + height), slice(j, j + side)
        np.matmul(matrix[rows], given[..., columns], out=values[..., rows, columns])
    return values.view(complex).swapaxes(axis, -2)


@lru_cache(maxsize=8)
def _deconvolution(n: int) -> Complex:
    """The kernel whose convolution with a line undoes the Gaussian's blur."""
    tau = math.pi * REACH / (3 * n**2)
    factors = math.sqrt(math.pi / tau) / (2 * n) * np.exp(tau * np.fft.fftfreq(n, 1 / n) ** 2)
    return ifft(factors.astype(complex))
