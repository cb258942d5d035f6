"""Planned Fourier transforms and spectral interpolation."""

import threading
import time
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import pyfftw
import scipy.fft

from .fields import Complex, Real
from .grid import Mesh

# FFTW's search for a fast plan is cut off here; it repeats none of it within a process.
PLANNING_SECONDS = 2.0
# Rows of a power-of-two length all map to the same cache sets, which slows transforms across them.
ROW_PADDING = 4
SMALL_POINTS = 2**13


class _Planning(threading.local):
    seconds = 0.0


_planning = _Planning()


def clock() -> float:
    """Seconds, as `time.perf_counter` gives them, but standing still while this thread plans transforms."""
    return time.perf_counter() - _planning.seconds


def aligned_zeros(shape: tuple[int, ...]) -> Complex:
    array: Complex = pyfftw.zeros_aligned(shape, dtype=complex, n=64)
    return array


def padded_zeros(shape: tuple[int, ...]) -> Complex:
    """Zeros with longer rows than asked for, to be cut to `[..., :shape[-1]]`."""
    return aligned_zeros((*shape[:-1], shape[-1] + ROW_PADDING * (len(shape) > 1)))


def plan_pair(
    values: Complex, spectrum: Complex, axes: tuple[int, ...], *, hot: bool = False
) -> tuple[Callable[[], None], Callable[[], None]]:
    """Unnormalised transforms from `values` to `spectrum` and back. Planning zeroes both arrays.

    The search for a fast plan only pays for large arrays, or `hot` ones that every step transforms.
    """
    began = time.perf_counter()
    effort = "FFTW_MEASURE" if hot or values.size > SMALL_POINTS else "FFTW_ESTIMATE"
    forward, backward = (
        pyfftw.FFTW(
            source,
            target,
            axes=axes,
            direction=direction,
            flags=(effort, "FFTW_DESTROY_INPUT"),
            planning_timelimit=PLANNING_SECONDS,
        )
        for source, target, direction in (
            (values, spectrum, "FFTW_FORWARD"),
            (spectrum, values, "FFTW_BACKWARD"),
        )
    )
    values[...] = spectrum[...] = 0
    _planning.seconds += time.perf_counter() - began
    return forward.execute, backward.execute


def interpolate(mesh: Mesh, psi: Complex, points: Sequence[Real]) -> Complex:
    """The trigonometric interpolant of `psi` on the product of the 1D arrays `points`."""
    for axis, wanted in enumerate(points):
        position = (np.asarray(wanted, dtype=float) - mesh.x[axis][0]) / mesh.dx[axis]
        nearest = np.rint(position)
        if np.allclose(position, nearest, rtol=0, atol=1e-10):
            psi = psi.take(nearest.astype(int), axis, mode="wrap")
        else:
            psi = np.moveaxis(_sum_series(np.moveaxis(psi, axis, -1), position), -1, axis)
    return psi


def _sum_series(psi: Complex, position: Real) -> Complex:
    n = psi.shape[-1]
    spectrum = scipy.fft.fft(psi, norm="forward")
    # In blocks, so that a long axis does not need an n × n table of phases.
    blocks = np.array_split(position, 1 + position.size * n // 2**20)
    return np.concatenate([spectrum @ _phases(n, block.tobytes()) for block in blocks], axis=-1)


@lru_cache(maxsize=8)  # Every sample of a run is wanted at the same points.
def _phases(n: int, position: bytes) -> Complex:
    phases: Complex = np.exp(2j * np.pi * np.outer(np.fft.fftfreq(n), np.frombuffer(position)))
    phases[n // 2] = phases[n // 2].real
    return phases
