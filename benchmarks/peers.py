"""What the solver is timed against in Python: a NumPy loop, and bare FFT pairs."""

import time
from collections.abc import Callable

import ducc0
import numpy as np
import pyfftw
import scipy.fft
from timing import Contender, distance, require

from tdpsf_core import Equation, Mesh
from tdpsf_core.backend import Complex
from tdpsf_core.space.callables import Field

PLANNING_SECONDS = 5


def numpy_loop(
    initial: Field, equation: Equation, mesh: Mesh, dt: float, steps: int
) -> tuple[float, Complex]:
    """The loop that most people write, with its half steps merged and its constant factors precomputed."""
    half = np.exp(-0.25j * dt * sum(k**2 for k in np.ix_(*mesh.k)))
    whole, psi = half**2, mesh.evaluate(initial).astype(complex)
    space, varies = mesh.variables(*equation.terms), equation.depends_on("t") or equation.depends_on("rho")
    kick = 1 if varies else np.exp(-1j * dt * equation.local_energy(space))
    forward, backward = (np.fft.fft, np.fft.ifft) if mesh.ndim == 1 else (np.fft.fftn, np.fft.ifftn)
    began = time.thread_time()
    psi = backward(half * forward(psi))
    for step in range(steps):
        if varies:
            variables = space | {"t": (step + 0.5) * dt, "rho": np.abs(psi) ** 2}
            kick = np.exp(-1j * dt * equation.local_energy(variables))
        psi = backward((whole if step < steps - 1 else half) * forward(psi * kick))
    return time.thread_time() - began, psi


def fft_pairs(shape: tuple[int, ...], count: int) -> dict[str, Contender]:
    """Whole-array pairs from each library, in the layout that suits it. Each returns the time of one."""
    axes, points = tuple(range(len(shape))), int(np.prod(shape))
    start = np.random.default_rng(0).normal(size=(*shape, 2)).view(complex)[..., 0]
    # Padded rows avoid cache conflicts, and a line is faster out of place.
    values = pyfftw.zeros_aligned((*shape[:-1], shape[-1] + 4), complex, n=64)[..., : shape[-1]]
    spectrum = pyfftw.zeros_aligned(shape, complex, n=64) if len(shape) == 1 else values
    options = {"flags": ("FFTW_MEASURE", "FFTW_DESTROY_INPUT"), "planning_timelimit": PLANNING_SECONDS}
    forward = pyfftw.FFTW(values, spectrum, axes, "FFTW_FORWARD", **options).execute
    backward = pyfftw.FFTW(spectrum, values, axes, "FFTW_BACKWARD", **options).execute

    def contender(there: Callable[[], object], back: Callable[[], object], gain: int) -> Contender:
        def run() -> float:
            values[...] = start
            there(), back()
            require(distance(values, gain * start), 1e-13)
            # Unnormalised pairs would overflow on anything else, and take no longer on zeros.
            values[...] = 0
            began = time.thread_time()
            for _ in range(count):
                there()
                back()
            return (time.thread_time() - began) / count

        return run

    return {
        "FFTW pair": contender(forward, backward, points),
        "ducc0 pair": contender(
            lambda: ducc0.fft.c2c(values, out=values),
            lambda: ducc0.fft.c2c(values, forward=False, out=values),
            points,
        ),
        "SciPy pair": contender(
            lambda: scipy.fft.fftn(values, overwrite_x=True),
            lambda: scipy.fft.ifftn(values, overwrite_x=True),
            1,
        ),
    }
