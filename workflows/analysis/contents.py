"""Which of a store's quantities to show first, and how to show a complex one."""

import numpy as np
import xarray as xr

from ..store.quantities import derived_quantities, has_builtin, has_checked, numeric_variables

# An imaginary part below this share of the whole is round-off.
NEARLY_REAL = 1e-9


def observables(dataset: xr.Dataset) -> list[str]:
    """In the study's order."""
    series = numeric_variables(dataset, "sample")
    return [name for name in dataset.attrs.get("observables", ()) if name in series]


def main_series(dataset: xr.Dataset) -> list[str]:
    """The per-sample variables, without the terms of the estimate and the reference's own."""
    series = numeric_variables(dataset, "sample")
    details = [name for name in series if name == "t" or name.startswith(("estimate_", "reference_"))]
    return list(dict.fromkeys([*observables(dataset), *(name for name in series if name not in details)]))


def case_quantities(dataset: xr.Dataset) -> list[str]:
    """What sums up a case, with its results before its costs and settings."""
    stored = numeric_variables(dataset) + ["checked"] * has_checked(dataset)
    held = {*derived_quantities(dataset), *stored}
    finals = [f"final_{name}" for name in main_series(dataset) if name != "error_estimate"]
    first = [f"final_{name}" for name in observables(dataset)]
    names = [*first, "mass_left", "max_error", "max_error_estimate", *finals]
    return list(dict.fromkeys(name for name in (*names, *stored) if name in held))


def case_texts(dataset: xr.Dataset) -> list[str]:
    names = ("message", "reference_status", "reference_message", "spectrum_message", "frequency_message")
    return [name for name in names if has_builtin(dataset, name)]


def drawable(values: xr.DataArray) -> xr.DataArray:
    """A complex quantity's modulus, unless it is complex in type only."""
    if values.dtype.kind != "c":
        return values
    long_name, known = values.attrs["long_name"], values.values[np.isfinite(values.values)]
    if np.abs(known.imag).max(initial=0) <= NEARLY_REAL * np.abs(known).max(initial=0):
        return values.real.assign_attrs(values.attrs)
    return abs(values).assign_attrs(values.attrs, long_name=f"modulus of {long_name}")
