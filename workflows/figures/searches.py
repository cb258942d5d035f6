"""A store of searches, in the shapes that pictures need."""

from collections import Counter

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..analysis.cases import case_axes
from ..store.quantities import has_result
from ..store.search_variables import SEARCH_STATUS, SEARCHED, search_variables


def searched(dataset: xr.Dataset) -> str | None:
    """The searched parameter, if the dataset still has its probes and all that the searches found."""
    whole = set(search_variables(dataset.attrs)) <= set(dataset.data_vars) and "probe" in case_axes(dataset)
    return dataset.attrs.get(SEARCHED) if whole else None


def threshold_name(dataset: xr.Dataset) -> str | None:
    """The variable that holds the searches' answers. A mean or a selection may have it without the probes."""
    name = f"{dataset.attrs.get(SEARCHED)}_crossing"
    return name if SEARCHED in dataset.attrs and name in dataset.data_vars else None


def has_samples(dataset: xr.Dataset) -> NDArray[np.bool_]:
    """A probe that collapsed has no final values, but its samples so far are good."""
    return np.asarray(has_result(dataset).values | (dataset["status"].values == "collapsed"))


def without_answer(dataset: xr.Dataset) -> str:
    """'2 no_crossing, 1 alarm', or nothing."""
    counts = Counter(dataset[SEARCH_STATUS].values.ravel().tolist())
    return ", ".join(f"{count:,} {status}" for status, count in counts.items() if status != "found")


def answers(dataset: xr.Dataset, name: str) -> xr.Dataset:
    """A sweep in which each search is a case. One that found nothing is `ok`, and has no value."""
    values = dataset[name]
    return xr.Dataset({name: values, "status": values.copy(data=np.full(values.shape, "ok", dtype=object))})


def probes_in_order(dataset: xr.Dataset) -> xr.Dataset:
    """The probes that have samples, along one joint axis, named and sorted by the searched parameter."""
    if not (name := searched(dataset)) or not has_samples(dataset).any():
        return dataset
    dataset = dataset.squeeze(
        [axis for axis in case_axes(dataset) if axis != "probe" and dataset.sizes[axis] == 1]
    )
    axes, places = case_axes(dataset), np.argwhere(done := has_samples(dataset))
    searches = [places[:, number] for number, axis in enumerate(axes) if axis != "probe"]
    places = places[np.lexsort([dataset[name].transpose(*axes).values[done], *reversed(searches)])]
    indices = {axis: xr.Variable("probe", at) for axis, at in zip(axes, places.T, strict=True)}
    ordered = dataset.drop_vars("probe").isel(indices)
    return ordered.assign_coords({name: ordered[name].compute(), "probe": np.arange(len(places))})


def with_collapsed_samples(dataset: xr.Dataset) -> xr.Dataset:
    """For series, which are otherwise masked in a probe that collapsed."""
    status = dataset["status"]
    return dataset.assign(
        status=status.copy(data=np.where(status.values == "collapsed", "ok", status.values))
    )
