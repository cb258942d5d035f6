"""A wave's trigonometric interpolant, and its derivative, between the points of the mesh."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..backend import Complex, Real, fft, ifft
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
    """The interpolant along one axis, or its slope, by Gaussian gridding.

    Greengard and Lee, SIAM Review 46 (2004) 443, with twofold oversampling. One sparse matrix serves all the
    lines at once; ducc0's non-uniform FFT is slower on the many short lines of a 3D wave.
    """
    n = psi.shape[axis]
    position = np.asarray(points, dtype=float) / dx + n // 2
    if not slope and np.abs(position - (nearest := np.rint(position))).max(initial=0) <= 1e-10:
        return np.asarray(psi.take(nearest.astype(int), axis, mode="wrap"))
    if n <= MOST_DENSE_POINTS and psi.size > n * n:
        return _multiplied(_matrix(n, dx, position.tobytes(), slope), psi, axis)
    return _gridded(psi, axis, dx, position, slope)


def _gridded(psi: Complex, axis: int, dx: float, position: Real, slope: bool) -> Complex:
    n = psi.shape[axis]
    modes, factors = _deconvolution(n)
    if slope:
        factors = factors * (2j * np.pi / (n * dx) * modes)
    spectrum = fft(psi.swapaxes(0, axis), 0)
    fine = np.zeros((2 * n, spectrum[0].size), complex)
    fine[modes] = spectrum.reshape(n, -1)[modes] * factors[:, None]
    values = _gridding(n, position.tobytes()) @ ifft(fine, 0, out=fine).view(float)
    return np.asarray(values.view(complex).reshape(-1, *spectrum.shape[1:]).swapaxes(0, axis))


@lru_cache(maxsize=16)
def _matrix(n: int, dx: float, position: bytes, slope: bool) -> Real:
    return _gridded(np.eye(n, dtype=complex), 0, dx, np.frombuffer(position), slope).real.copy()


def _multiplied(matrix: Real, psi: Complex, axis: int) -> Complex:
    """A real matrix times each line along an axis, in blocks too small for BLAS to start threads for."""
    lines = np.ascontiguousarray(psi.swapaxes(0, axis), complex)
    given = lines.reshape(len(lines), -1).view(float)
    values = np.empty((len(matrix), given.shape[1]))
    side = math.isqrt(BLAS_PRODUCTS // len(lines))
    for j, i in itertools.product(range(0, values.shape[1], side), range(0, len(values), side)):
        np.matmul(matrix[i : i + side], given[:, j : j + side], out=values[i : i + side, j : j + side])
    return values.view(complex).reshape(-1, *lines.shape[1:]).swapaxes(0, axis)


@lru_cache(maxsize=8)
def _deconvolution(n: int) -> tuple[Any, Any]:
    modes, tau = np.arange(-(n // 2), n // 2 + 1), math.pi * REACH / (3 * n**2)
    factors = math.sqrt(math.pi / tau) / n * np.exp(tau * modes**2)
    factors[[0, -1]] /= 2  # These two are one mode of the mesh.
    return modes, factors


@lru_cache(maxsize=16)  # Every sample of a run is wanted at the same points.
def _gridding(n: int, position: bytes) -> Any:
    from scipy.sparse import csr_array  # Slow to import, and most runs do not need it.

    places = 2 * np.frombuffer(position)[:, None]
    columns = np.rint(places).astype(int) + np.arange(-REACH, REACH + 1)
    weights = np.exp(-0.75 * math.pi / REACH * (places - columns) ** 2)
    starts = np.arange(0, weights.size + 1, 2 * REACH + 1)
    return csr_array((weights.ravel(), columns.ravel() % (2 * n), starts), shape=(len(places), 2 * n))
