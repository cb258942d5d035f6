"""What can be asked of a store by name: its numeric variables, and one number per case from a series."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..errors import StudyError, suggest
from .search_variables import search_variables

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Quantity:
    long_name: str  # {} stands for the source's.
    source: str  # The per-sample variable that it sums up.
    compute: Callable[[xr.Dataset, str], xr.DataArray]


def _final(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """The last value of a case that ran to its end; one that stopped early has none."""
    series, t = dataset[name], dataset["t"]
    return series.where(t >= dataset["end_time"] * (1 - 1e-12)).sum("sample", min_count=1)


def _largest(dataset: xr.Dataset, name: str) -> xr.DataArray:
    series = dataset[name]
    # Skipping NaN would warn of every case that has no samples.
    return (
        (abs(series) if series.dtype.kind == "c" else series)
        .fillna(-np.inf)
        .max("sample")
        .where(series.notnull().any("sample"))
    )


def _share_left(dataset: xr.Dataset, name: str) -> xr.DataArray:
    return _final(dataset, name) / dataset[name].isel(sample=0, drop=True)


QUANTITIES = {
    "mass_left": Quantity("final mass / initial mass", "mass", _share_left),
    "max_error": Quantity("largest relative error", "error", _largest),
    "final_error": Quantity("final relative error", "error", _final),
}


def derived_from(series: Iterable[str]) -> dict[str, Quantity]:
    """The quantities that these per-sample variables give."""
    series = [name for name in series if name != "t"]
    derived = {}
    for name in series:
        derived[f"final_{name}"] = Quantity("{}, at the end", name, _final)
        derived[f"max_{name}"] = Quantity("{}, at its largest", name, _largest)
    return derived | {name: known for name, known in QUANTITIES.items() if known.source in series}


def numeric_variables(dataset: xr.Dataset, *inner: str) -> list[str]:
    """Those that have just these dimensions besides the study's axes."""
    dimensions = {*dataset["status"].dims, *inner}
    variables = dataset.data_vars.items()
    return sorted(str(name) for name, v in variables if v.dtype.kind in "fc" and set(v.dims) == dimensions)


def derived_quantities(dataset: xr.Dataset) -> dict[str, Quantity]:
    """A name that the store itself uses keeps that meaning."""
    timed = "t" in dataset and "end_time" in dataset
    derived = derived_from(numeric_variables(dataset, "sample") if timed else [])
    return {name: known for name, known in derived.items() if name not in dataset.variables}


def has_builtin(dataset: xr.Dataset, name: str) -> bool:
    """Whether it holds this variable, and not an axis or an observable that has taken its name."""
    return name in dataset.data_vars and name not in dataset.attrs.get("observables", ())


def has_checked(dataset: xr.Dataset) -> bool:
    return has_builtin(dataset, "checked") and dataset["checked"].dtype.kind == "b"


def has_result(dataset: xr.Dataset) -> xr.DataArray:
    """A failed case's samples, or those of a pending one that is just being written, are no result."""
    status = dataset["status"].compute()
    return status.copy(data=(status.values == "ok") | (status.values == "alarm"))


def lazy_quantity(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """A derived quantity or a stored variable, with its long_name; NaN for cases without a result."""
    derived = derived_quantities(dataset)
    stored = [str(name) for name, variable in dataset.data_vars.items() if variable.dtype.kind in "fcb"]
    if name in stored:
        values, long_name = dataset[name], dataset[name].attrs.get("long_name", name)
        values = values.astype(float) if values.dtype == bool else values  # To have room for NaN.
    elif known := derived.get(name):
        values = known.compute(dataset, known.source)
        long_name = known.long_name.format(dataset[known.source].attrs.get("long_name", known.source))
    elif name in (*QUANTITIES, "error") and "error" not in stored and "mass" in stored:
        raise StudyError(f"'{name}' needs a [reference] in the study")
    elif name in derived_from(stored) and not ("t" in dataset and "end_time" in dataset):
        raise StudyError(f"'{name}' needs the variables t and end_time; keep them in the selection")
    else:
        raise StudyError(f"there is no quantity '{name}'; {suggest(name, [*stored, *derived])}")
    unit = dataset[name if name in stored else derived[name].source].attrs.get("units")
    if name not in search_variables(dataset.attrs):
        values = values.where(has_result(dataset))
    values = values.rename(name)
    values.attrs = {"long_name": long_name} | ({"units": unit} if unit else {})
    return values


def quantity(dataset: xr.Dataset, name: str) -> xr.DataArray:
    return lazy_quantity(dataset, name).compute()
