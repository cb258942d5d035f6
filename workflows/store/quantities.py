"""One number per case, derived from a store's per-sample variables."""

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr


@dataclass(frozen=True)
class Quantity:
    long_name: str
    source: str  # The per-sample variable that it sums up.
    compute: Callable[[xr.Dataset], xr.DataArray]


def _last_known(series: xr.DataArray) -> xr.DataArray:
    known = series.notnull()
    return series.where(known & (known.cumsum("sample") == known.sum("sample"))).sum("sample", min_count=1)


def _final(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """The last value of a case that ran to its end; one that stopped early has none."""
    return _last_known(dataset[name]).where(_last_known(dataset["t"]) >= dataset["end_time"] * (1 - 1e-12))


QUANTITIES = {
    "mass_left": Quantity(
        "final mass / initial mass",
        "mass",
        lambda dataset: _final(dataset, "mass") / dataset["mass"].isel(sample=0, drop=True),
    ),
    "max_error": Quantity(
        "largest relative error", "error", lambda dataset: dataset["error"].max("sample", skipna=True)
    ),
    "final_error": Quantity("final relative error", "error", lambda dataset: _final(dataset, "error")),
}


def quantity(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """A derived quantity or a stored variable, computed, with its long_name."""
    if name not in QUANTITIES:
        return dataset[name].compute()
    derived = QUANTITIES[name]
    values = derived.compute(dataset[["t", "end_time", derived.source]].compute())
    return values.rename(name).drop_attrs().assign_attrs(long_name=derived.long_name)
