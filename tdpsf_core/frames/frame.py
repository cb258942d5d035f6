"""The windowed Fourier transform and phase space projections (Soffer and Stucchio, section 2.1)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..backend import Complex, Real, fft, ifft
from ..space.mesh import Mesh, outer
from .lattice import Lattice


class GaussianFrame:
    """The framelets π^(−N/4) σ^(−N/2) exp(ik·x − |x − a|²/2σ²) on a periodic mesh.

    Both spacings are reduced to fit the box, and their defaults make the frame tight.

    Args:
        mesh: The points on which waves are given.
        sigma: The framelets' width σ.
        x0: The most that positions a are apart; σ/2 by default.
        k0: The most that momenta k are apart; 1/(2σ) by default.

    Attributes:
        positions: One 1D array for each axis.
        momenta: One 1D array for each axis, in the FFT's order.
        shape: That of coefficients and of sets of framelets: the count of positions along each axis, and
            then of momenta along each axis.

    Example:
        >>> from tdpsf_core import Grid
        >>> mesh = Grid(interior=8, half_width=16, dx=0.125).mesh()
        >>> frame = GaussianFrame(mesh, sigma=1.0)
        >>> psi = mesh.evaluate(lambda x: np.exp(-(x**2) / 2) * np.cos(10 * x))
        >>> print(np.allclose(frame.inverse(frame.transform(psi)), psi))
        True
        >>> rightward = frame.project(psi, frame.momenta[0] > 0)
        >>> print(round((mesh.norm(rightward) / mesh.norm(psi)) ** 2, 6))
        0.5
    """

    def __init__(self, mesh: Mesh, sigma: float, x0: float | None = None, k0: float | None = None) -> None:
        self.mesh = mesh
        self.sigma = sigma
        self._lattices = [
            Lattice.fit(n, dx, sigma, x0, k0) for n, dx in zip(mesh.shape, mesh.dx, strict=True)
        ]
        self.positions: tuple[Real, ...] = tuple(lattice.positions for lattice in self._lattices)
        self.momenta: tuple[Real, ...] = tuple(lattice.momenta for lattice in self._lattices)
        self.shape = tuple(values.size for values in self.positions + self.momenta)

    @property
    def bounds(self) -> tuple[float, float]:
        """A and B in A‖f‖ ≤ (Σ|⟨f, φ⟩|²)^½ ≤ B‖f‖."""
        lower, upper = zip(*(lattice.bounds for lattice in self._lattices), strict=True)
        return math.prod(lower), math.prod(upper)

    @property
    def dual_window(self) -> Real:
        """The canonical dual window on the mesh, centred on the origin."""
        return outer(np.fft.fftshift(lattice.dual) for lattice in self._lattices)

    def transform(self, psi: ArrayLike) -> Complex:
        """The coefficients ⟨ψ, dual framelet⟩ (Algorithm 2.1), as an array of the frame's `shape`.

        Args:
            psi: An array of `mesh.shape`.
        """
        return self._analyse(psi, [lattice.centres for lattice in self._lattices])

    def inverse(self, coefficients: ArrayLike) -> Complex:
        """The sum of the framelets with these coefficients, as an array of `mesh.shape`.

        Args:
            coefficients: An array of the frame's `shape`.
        """
        coefficients = _of_shape("coefficients", coefficients, self.shape)
        return self._synthesise(coefficients, [lattice.centres for lattice in self._lattices])

    def project(self, psi: ArrayLike, framelets: ArrayLike) -> Complex:
        """The part of ψ in a set of framelets (Algorithm 2.2). Only their positions cost work.

        Args:
            psi: An array of `mesh.shape`, as is the result.
            framelets: Booleans that broadcast to the frame's `shape`, and are True for the set.
        """
        chosen = np.broadcast_to(np.asarray(framelets, dtype=bool), self.shape)
        centres = []
        for axis, lattice in enumerate(self._lattices):
            used = chosen.any(axis=tuple(other for other in range(chosen.ndim) if other != axis))
            chosen = chosen.compress(used, axis)
            centres.append(lattice.centres[used])
        return self._synthesise(self._analyse(psi, centres) * chosen, centres)

    def _analyse(self, psi: ArrayLike, centres: Sequence[NDArray[np.intp]]) -> Complex:
        values = _of_shape("psi", psi, self.mesh.shape)
        # Each pass takes the leading axis and appends its position and its momentum.
        for lattice, indices in zip(self._lattices, centres, strict=True):
            values = np.einsum(
                "qm...,aqm->...am", _folded(values, lattice), _windows(lattice.dual, lattice, indices)
            )
            values = fft(values, -1) * (lattice.dx * _origin_phase(lattice))
        return values.transpose(*range(0, values.ndim, 2), *range(1, values.ndim, 2))

    def _synthesise(self, values: Complex, centres: Sequence[NDArray[np.intp]]) -> Complex:
        for axis, (lattice, indices) in enumerate(zip(self._lattices, centres, strict=True)):
            values = np.moveaxis(values, (0, self.mesh.ndim - axis), (-2, -1))
            values = ifft(values * (values.shape[-1] * _origin_phase(lattice).conj()), -1)
            values = np.einsum("...am,aqm->...qm", values, _windows(lattice.window, lattice, indices))
            values = values.reshape(*values.shape[:-2], lattice.points)
        return values


def _of_shape(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Complex:
    array = np.asarray(values, dtype=complex)
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, but this frame needs {shape}")
    return array


def _folded(values: NDArray[Any], lattice: Lattice) -> NDArray[Any]:
    """Split the leading axis into periods of the lowest momentum; one short FFT serves their sum."""
    return values.reshape(lattice.points // lattice.channels, lattice.channels, *values.shape[1:])


def _windows(window: Real, lattice: Lattice, centres: NDArray[np.intp]) -> Real:
    return np.moveaxis(_folded(window[np.arange(lattice.points)[:, None] - centres], lattice), -1, 0)


def _origin_phase(lattice: Lattice) -> Complex:
    """The FFT counts phases from the box's left edge, and the framelets from x = 0."""
    turns = np.arange(lattice.channels) * (lattice.points // 2) % lattice.channels
    return np.exp(2j * np.pi * turns / lattice.channels)
