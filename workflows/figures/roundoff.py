"""Telling a quantity that is constant but for round-off, which a scale fitted to it would magnify."""

import math

import numpy as np
import xarray as xr

from ..analysis.cases import SPACE
from ..store.quantities import has_builtin

# What round-off can add up to over a long run, as a share of a value, and of the problem's own numbers.
OF_VALUE = 1e-9
OF_SIZE = 1e-11
# A constant is drawn in the middle of a scale that reaches this share of it to either side.
MARGIN = 0.05
# About how many points a small interior has.
POINTS = 100


def natural_size(dataset: xr.Dataset) -> float:
    """What a result is small against. It is 1, unless the study's own numbers are small, as in SI units."""

    def least(name: str) -> float:
        values = np.asarray(dataset[name].values if has_builtin(dataset, name) else 1.0)
        return float(values[values > 0].min(initial=1))

    length = min(1, *(POINTS * least(f"setting_dx_{axis}") for axis in SPACE))
    return math.prod([length**2, least("end_time"), least("setting_hbar"), least("initial_norm") ** 2])


def constant_level(values: xr.DataArray, log: bool) -> float | None:
    """The one value that these have but for round-off, if they do. Their attribute `size` is natural_size."""
    known = values.values[np.isfinite(values.values)]
    if not known.size:
        return None
    # Small values that span decades are those of a square, such as a tunnelled mass.
    if (largest := np.abs(known).max()) <= OF_SIZE ** (2 if log else 1) * values.attrs["size"]:
        return 0.0
    return float(known.mean()) if np.ptp(known) <= OF_VALUE * largest else None


def limits_about(level: float, values: xr.DataArray) -> tuple[float, float]:
    reach = MARGIN * (abs(level) or values.attrs["size"])
    return level - reach, level + reach
