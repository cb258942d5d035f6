"""A store's variables in the types that CSV and netCDF have."""

import xarray as xr

from ..analysis.trust import masked


def plain(dataset: xr.Dataset) -> xr.Dataset:
    """Complex variables become two real ones, and pending cases are blank even if a run just filled them."""
    status = dataset["status"]
    dataset = masked(dataset, status.copy(data=status.values != "pending"))
    variables = {}
    for name, values in dataset.data_vars.items():
        if values.dtype.kind != "c":
            variables[name] = values
            continue
        long_name = values.attrs.get("long_name", name)
        # No other name can hold a dot.
        variables[f"{name}.real"] = values.real.assign_attrs(
            values.attrs, long_name=f"{long_name}, real part"
        )
        variables[f"{name}.imag"] = values.imag.assign_attrs(
            values.attrs, long_name=f"{long_name}, imaginary part"
        )
    return xr.Dataset(variables, attrs=dataset.attrs)
