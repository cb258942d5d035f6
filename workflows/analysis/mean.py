"""Averages that hide no case."""

from collections.abc import Sequence

import xarray as xr

from ..errors import StudyError, suggest
from ..store.quantities import has_checked, lazy_quantity
from ..store.search_variables import SEARCHED
from .cases import case_axes, severity, status_of
from .trust import untrusted_reference


def mean(dataset: xr.Dataset, over: Sequence[str], names: Sequence[str]) -> xr.Dataset:
    axes = case_axes(dataset)
    for axis in over:
        if axis not in axes:
            raise StudyError(f"'{axis}' is not an axis of the study; {suggest(axis, axes)}")
    names = names or [str(name) for name, values in dataset.data_vars.items() if values.dtype.kind in "fc"]
    means = {name: lazy_quantity(dataset, name).mean(over, skipna=False, keep_attrs=True) for name in names}
    means["status"] = status_of(severity(dataset).max(over, keep_attrs=True))
    if has_checked(dataset) and "checked" not in means:
        means["checked"] = dataset["checked"].all(over, keep_attrs=True)
    if "reference_status" in dataset:
        means["reference_status"] = xr.where(untrusted_reference(dataset).any(over), "untrusted", "trusted")  # type: ignore[no-untyped-call]
    kept = {SEARCHED: dataset.attrs[SEARCHED]} if SEARCHED in dataset.attrs else {}
    title = f"{dataset.attrs.get('title', '')}, mean over {', '.join(over)}"
    return xr.Dataset(means, attrs={"title": title, **kept})
