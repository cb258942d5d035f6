"""One case's spectrum: which of its values are in doubt, and how far down its scale should go."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...analysis.cases import spectral_axes
from ...store.quantities import has_builtin, has_result
from ..roundoff import OF_SIZE, natural_size

Real = NDArray[np.float64]

OUT, IN = "spectrum_out", "spectrum_in"
TRANSMISSION, REFLECTION = "scattering_transmission", "scattering_reflection"
ENERGY, SHARE_ERROR = "scattering_energy", "scattering_error"
# What is drawn beside a spectrum, and its name in a legend.
BESIDE = {OUT: (IN, "initial wave"), TRANSMISSION: (REFLECTION, "reflection")}
# A value is in doubt if its estimated error exceeds this share of it.
DOUBTFUL = 0.1
IN_DOUBT = f"error may exceed {DOUBTFUL:.0%}"
# The least and the most that a logarithmic scale spans.
NARROWEST, WIDEST = 1e2, 1e20
# T and R are drawn where they are known this well, as `transmission()` gives them by default.
SHARES_WITHIN = 0.01


def spectrum_axes(dataset: xr.Dataset, name: str) -> list[str]:
    """The momenta or the frequency that a variable runs over; none if it is no spectrum."""
    dimensions = dataset[name].dims if name in dataset.data_vars else ()
    return [axis for axis in spectral_axes(dataset) if axis in dimensions]


def spectrum_names(dataset: xr.Dataset) -> list[str]:
    """What has left, the transmission if any case has one, and then the spectra in time."""
    held = [str(name) for name in dataset.data_vars if spectrum_axes(dataset, str(name))]
    shares = {TRANSMISSION, SHARE_ERROR, ENERGY} <= set(held)
    shares = shares and bool((dataset[SHARE_ERROR] <= SHARES_WITHIN).any())
    in_time = sorted(name for name in held if spectrum_axes(dataset, name) == ["frequency"])
    # An observable may be named "out", if there are no momenta.
    return [OUT] * (OUT in held and OUT not in in_time) + [TRANSMISSION] * shares + in_time


def spectrum_title(values: xr.DataArray) -> str:
    """With its window, on which the heights and the widths of a spectrum in time depend."""
    name, window = str(values.attrs["long_name"]), values.attrs.get("window")
    return f"{name}, {'no' if window == 'none' else window.title()} window" if window else name


def cautions(dataset: xr.Dataset, name: str) -> list[str]:
    """Notes for the title, if the store has messages on this kind of spectrum."""
    in_time = spectrum_axes(dataset, name) == ["frequency"]
    if not has_builtin(dataset, message := "frequency_message" if in_time else "spectrum_message"):
        return []
    texts = [text for text in dataset[message].values[has_result(dataset).values].tolist() if text]
    # This sentence comes last, so here it stands alone. It asks nothing of the user.
    projected = sum(text.startswith("projected: ") for text in texts)
    kind, count = "in time" if in_time else "by momentum", len(texts) - projected
    notes = [f"cautions on the spectrum {kind}: {count:,} (see tdpsf status)"] * bool(count)
    return notes + [f"spectra that include waves yet to leave: {projected:,}"] * bool(projected)


@dataclass(frozen=True)
class Spectrum:
    values: Real
    error: Real
    limits: tuple[float, float] | None  # Of a logarithmic scale; None for a linear one.
    beside: Real | None = None

    @classmethod
    def of(cls, case: xr.Dataset, name: str) -> "Spectrum":
        values, other = case[name].values, BESIDE[name][0] if name in BESIDE else None
        beside, exact = case[other].values if other in case else None, np.zeros(values.shape)
        if (values < 0).any():  # As in the difference of two stores.
            return cls(values, exact, None)
        if spectrum_axes(case, name) == ["frequency"]:
            return cls.of_squares(values, exact, _noise_in_time(case, name.removeprefix("spectrum_")))
        if name in (TRANSMISSION, REFLECTION):
            known = np.where(case.get(SHARE_ERROR, case[name] * 0).values <= SHARES_WITHIN, 1, np.nan)
            return cls(values * known, exact, None, None if beside is None else beside * known)
        if name not in (OUT, IN):
            return cls.of_squares(values, exact, 0) if name.endswith("_error") else cls(values, exact, None)
        # The solver's error is relative to the whole wave, of which little may have left.
        peak = max(_largest(case[each].values) for each in (name, IN) if each in case)
        error = case["spectrum_error"].values if name == OUT and "spectrum_error" in case else exact
        share = _relative_error(case) if name == OUT else OF_SIZE
        return cls.of_squares(values, error, share * np.sqrt(peak), beside)

    @classmethod
    def of_squares(cls, values: Real, error: Real, noise: float, beside: Real | None = None) -> "Spectrum":
        """The values are the squares of amplitudes that may be off by `noise`, and `error` comes on top."""
        of_noise = noise * (2 * np.sqrt(np.abs(values)) + noise)
        # `error` leans to caution, so it marks values but does not hide them.
        error, clear = np.nan_to_num(error, nan=np.inf) + of_noise, values[values > of_noise]
        top = 2 * max(_largest(values), 0 if beside is None else _largest(beside), NARROWEST * noise**2) or 1
        floor = np.clip(clear.min() if clear.size else noise**2, top / WIDEST, top / NARROWEST)
        return cls(values, error, (float(floor), top), beside)

    @property
    def doubtful(self) -> NDArray[np.bool_]:
        return self.error > DOUBTFUL * np.abs(self.values)


def _largest(values: Real) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _relative_error(case: xr.Dataset) -> float:
    estimate = _largest(case["error_estimate"].values) if has_builtin(case, "error_estimate") else 0
    return float(np.clip(estimate, OF_SIZE, 1))


def _noise_in_time(case: xr.Dataset, series: str) -> float:
    """The transform of a tone as large as the series' error, which is taken to be the wave's."""
    if not {series, "t"} <= set(case.data_vars):
        return 0.0
    amplitude = max(_relative_error(case) * _largest(case[series].values), OF_SIZE * natural_size(case))
    # Half of a tone is at negative frequencies, and a window takes about half of the rest.
    return amplitude * _largest(case["t"].values) / 4
