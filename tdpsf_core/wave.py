"""A wave function in memory that is laid out for fast transforms."""

import math

from .fourier import padded_zeros, plan_pair
from .grid import Mesh
from .state import Stateful

# While two copies fit in cache, FFTW is faster out of place.
OUT_OF_PLACE_POINTS = 2**14


class Wave(Stateful):
    """The array `psi` on `mesh`, which steppers and boundaries change in place.

    Kernels work on `rows`, the same memory as a contiguous 2D array whose rows may be longer than the last
    axis. `forward` moves the wave to `spectrum` and `backward` returns it, times the number of points.
    """

    STATE = ("psi",)

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        last = mesh.shape[-1]
        values = padded_zeros(mesh.shape)
        spectrum = padded_zeros(mesh.shape) if math.prod(mesh.shape) <= OUT_OF_PLACE_POINTS else values
        self.psi = values[..., :last]
        self.spectrum = spectrum[..., :last]
        self.rows = values.reshape(-1, values.shape[-1])
        self.spectrum_rows = spectrum.reshape(self.rows.shape)
        self.forward, self.backward = plan_pair(self.psi, self.spectrum, tuple(range(mesh.ndim)), hot=True)

    def norm(self) -> float:
        # The padding stays zero, and including it spares a copy.
        return self.mesh.norm(self.rows)
