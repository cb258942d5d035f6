"""The cases whose numbers can be relied on."""

import warnings

import xarray as xr

from ..store.search_variables import SEARCHED, verdict_variables
from ..store.summary import tally
from .cases import counts


def untrusted_reference(dataset: xr.Dataset) -> xr.DataArray:
    # Only a large box has a status of its own; the case's is never "untrusted".
    status = dataset.get("reference_status", dataset["status"]).compute()
    return status.copy(data=status.values == "untrusted")


def without_result(dataset: xr.Dataset) -> str:
    """'2 failed, 1 pending', or nothing."""
    return tally(
        {status: count for status, count in counts(dataset).items() if status in ("failed", "pending")}
    )


def masked(dataset: xr.Dataset, keep: xr.DataArray) -> xr.Dataset:
    """NaN for the numbers of other cases. Their statuses and messages stay, to say why."""
    verdicts = verdict_variables(dataset.attrs.get(SEARCHED))  # They rest on no probe that is in doubt.
    numbers = {
        name: v for name, v in dataset.data_vars.items() if v.dtype.kind in "fc" and name not in verdicts
    }
    return dataset.assign({name: v.where(keep).assign_attrs(v.attrs) for name, v in numbers.items()})


def trusted(dataset: xr.Dataset) -> xr.Dataset:
    if missing := without_result(dataset):
        advice = "xarray's mean would skip them, but .tdpsf.mean does not"
        warnings.warn(f"some cases have no result ({missing}); {advice}", stacklevel=3)
    status = dataset["status"]
    return masked(dataset, status.copy(data=status.values == "ok") & ~untrusted_reference(dataset))
