"""What Figures 2 and 3, of the same run, have in common."""

import xarray as xr

from .curves import measure
from .published import published


def over_time(dataset: xr.Dataset, *names: str) -> xr.Dataset:
    """The named series, with the time in place of the sample's number."""
    # Rounded so that a time can be looked up. A case that stopped early lacks the later ones.
    times = dataset["t"].max("boundary").compute().round(9)
    data = measure(dataset, *names).assign_coords(t=times).dropna("sample", subset=["t"])
    return data.swap_dims(sample="t")


def printed_norm_excess(dataset: xr.Dataset) -> float:
    """The paper's initial norm over ours. Both are of the same formula, so this is the paper's unit."""
    return float(published(3)["tdpsf"].sel(t=0) / dataset["norm"].isel(sample=0).max())
