"""Transforms and loops over arrays, for the rest of the core. Nothing here knows any physics.

Each operation has a plain implementation on ducc0 and NumPy, and a faster one in `compiled/`.
docs/backend.md tells how one of them is chosen.
"""

from .arrays import Complex, Real
from .bands import banded_product
from .clock import clock
from .convolver import Calls, Convolver
from .cycle import Cycle
from .exponential import Exponential
from .fftw import next_fast_length
from .fourier import fft, fourier_series, ifft, irfft, resampled, rfft
from .ledger import Ledger, held
from .masks import Mask
from .phases import phase_factors
from .selection import why_plain
from .sums import overlap_and_masses, peak_density, squared_distance, two_masses, weighted_mass
from .windowed import WindowedFilter, Windows

__all__ = [
    "Calls",
    "Complex",
    "Convolver",
    "Cycle",
    "Exponential",
    "Ledger",
    "Mask",
    "Real",
    "WindowedFilter",
    "Windows",
    "banded_product",
    "clock",
    "fft",
    "fourier_series",
    "held",
    "ifft",
    "irfft",
    "next_fast_length",
    "overlap_and_masses",
    "peak_density",
    "phase_factors",
    "resampled",
    "rfft",
    "squared_distance",
    "two_masses",
    "weighted_mass",
    "why_plain",
]
