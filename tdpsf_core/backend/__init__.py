"""Transforms, kernels, threads and caches. Nothing here knows any physics."""

from .arrays import Complex, Real
from .clock import clock
from .convolution import Calls, Convolver
from .fftw import next_fast_length
from .fourier import fft, fourier_series, ifft, irfft, rfft
from .ledger import Ledger, held
from .phases import phase_factors
from .sums import overlap_and_masses, peak_and_sum, squared_distance, weighted_mass

__all__ = [
    "Calls",
    "Complex",
    "Convolver",
    "Ledger",
    "Real",
    "clock",
    "fft",
    "fourier_series",
    "held",
    "ifft",
    "irfft",
    "next_fast_length",
    "overlap_and_masses",
    "peak_and_sum",
    "phase_factors",
    "rfft",
    "squared_distance",
    "weighted_mass",
]
