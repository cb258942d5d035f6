"""A case's spectra, named as in the store."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tdpsf_core import Spectrum

from ..cases.spectra import too_sparse
from ..study.spectra import TimeSpectra

# The coefficients of cos 0, cos 2πt/end, … (F. J. Harris, Proc. IEEE 66 (1978) 51).
WINDOWS = {"hann": (0.5, -0.5), "blackman": (0.42, -0.5, 0.08), "none": (1.0,)}
# Whatever a series holds beyond the samples' limit is taken to be as strong as this last share below it.
LAST_SHARE = 0.1
# A value is in doubt below this many times that, which could change it by a fifth.
ALIAS_MARGIN = 100


def momentum_values(spectrum: Spectrum | None) -> dict[str, Any]:
    if spectrum is None:
        return {}
    shares = spectrum.scattering._asdict() if spectrum.scattering else {}
    return {f"scattering_{name}": values for name, values in shares.items()} | {
        "spectrum_out": spectrum.outgoing,
        "spectrum_in": spectrum.initial,
        "spectrum_error": spectrum.error,
        "spectrum_unfinished": spectrum.unfinished.astype(float),
        "spectrum_message": spectrum.message,
    }


def frequency_values(
    spectra: TimeSpectra | None, values: Mapping[str, Any], tolerance: float
) -> dict[str, Any]:
    """|∫window·series·exp(iωt) dt|² of the series in `values`, if the case has reached its end."""
    t = values["t"]
    if spectra is None or t.size < 2 or t[-1] < values["end_time"] * (1 - 1e-12):
        return {}
    end, frequency = float(t[-1]), np.array(spectra.frequency)
    weights = _weights(spectra.window, t.size) * end
    series = np.array([values[name] for name in spectra.of]) * weights
    power = np.full((len(series), frequency.size), np.nan)
    held = np.flatnonzero(np.abs(frequency) * end <= math.pi * (t.size - 1) * (1 + 1e-9))
    for part in np.array_split(held, 1 + held.size * t.size // 2**20):
        power[:, part] = np.abs(series @ np.exp(1j * np.outer(t, frequency[part]))) ** 2
    doubts = [too_sparse(spectra, end, t.size)]
    doubts += [_doubt(*each, tolerance) for each in zip(spectra.of, series, power, strict=True)]
    spectrum = {f"spectrum_{name}": each for name, each in zip(spectra.of, power, strict=True)}
    return spectrum | {"frequency_message": ". ".join(filter(None, doubts))}


@lru_cache(maxsize=8)
def _weights(window: str, samples: int) -> NDArray[np.float64]:
    """The window times the trapezoid rule, on a run of length 1."""
    angles = np.outer(np.linspace(0, 2 * math.pi, samples), range(len(WINDOWS[window])))
    weights: NDArray[np.float64] = np.cos(angles) @ WINDOWS[window] / (samples - 1)
    weights[[0, -1]] /= 2
    return weights


def _doubt(name: str, weighted: NDArray[Any], power: NDArray[Any], tolerance: float) -> str:
    if not np.isfinite(weighted).all():
        return f"{name} has no value at some samples, and so no spectrum; use an integral(), not a mean"
    whole = np.abs(np.fft.rfft(weighted, 4 * weighted.size)) ** 2
    alias = whole[int((1 - LAST_SHARE) * whole.size) :].max()
    # Below the tolerance, it may be the solver's own error.
    if alias <= tolerance**2 * whole.max() or not (power < ALIAS_MARGIN * alias).any():
        return ""
    return (
        f"the samples are too sparse for {name}, which still has a power of {alias:.1g} at their limit, so "
        f"values below {ALIAS_MARGIN * alias:.1g} may be aliases; raise time.samples"
    )
