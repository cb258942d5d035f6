"""A dataset's cases: their axes, parameters, names and statuses."""

import re
import tomllib
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..errors import StudyError

# From best to worst.
SEVERITY = ("unused", "ok", "collapsed", "alarm", "pending", "failed")
SPACE = ("x", "y", "z", "r")


def as_of_now(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with its statuses read. A run writes them last, so whatever is read later is whole."""
    if not isinstance(dataset, xr.Dataset) or "status" not in dataset.data_vars:
        raise StudyError("this needs a dataset from tdpsf.open, and any selection must keep its 'status'")
    return dataset.assign(status=dataset["status"].compute())


def study_tables(dataset: xr.Dataset) -> dict[str, Any]:
    return tomllib.loads(dataset.attrs.get("study", ""))


def case_axes(dataset: xr.Dataset) -> list[str]:
    return [str(axis) for axis in dataset["status"].dims]


def spectral_axes(dataset: xr.Dataset) -> list[str]:
    """The dimensions of its spectra. An axis of the study may have such a name, where there are none."""
    names = ("momentum", "momentum_x", "momentum_y", "frequency")
    return [name for name in names if name in dataset.dims and name not in case_axes(dataset)]


def parameters_along(dataset: xr.Dataset, axis: str) -> list[str]:
    """A joint axis's parameters; for any other axis, its own name."""
    names = [str(name) for name, coordinate in dataset.coords.items() if coordinate.dims == (axis,)]
    study = dataset.attrs.get("study", "")

    def where_written(name: str) -> tuple[int, str]:
        """Zarr lists its arrays in no particular order."""
        found = re.search(rf"\b{re.escape(name)}\W? *=", study)
        return found.start() if found else len(study), name

    return sorted((name for name in names if name != axis), key=where_written) or [axis]


def parameter_names(dataset: xr.Dataset) -> list[str]:
    """All the coordinates of the cases: each axis, followed by its parameters if it is joint."""
    names = (name for axis in case_axes(dataset) for name in (axis, *parameters_along(dataset, axis)))
    return list(dict.fromkeys(names))


def flat(dataset: xr.Dataset, name: str, dimensions: Iterable[str]) -> NDArray[Any]:
    """A variable or a coordinate as a column, with a row for each point of `dimensions`."""
    sizes = {dimension: dataset.sizes[dimension] for dimension in dimensions}
    return np.ravel(dataset[name].variable.set_dims(sizes).values)  # type: ignore[no-untyped-call]


def text_of(label: Any) -> str:
    return label if isinstance(label, str) else f"{label:.6g}" if label != round(label) else f"{label:.12g}"


def describe_fixed(dataset: xr.Dataset, names: Iterable[str] | None = None) -> str:
    """'v = 5, boundary = absorber', from these coordinates, or from all that have just one value."""
    if names is None:
        names = (str(name) for name in dataset.coords if dataset[name].size == 1 and name not in SPACE)
    return ", ".join(
        f"{name} = {text_of(dataset[name].values.item())} {unit_of(dataset[name])}".rstrip() for name in names
    )


def unit_of(values: xr.DataArray) -> str:
    """Nothing for a pure number, or if it is not known."""
    return "" if (unit := values.attrs.get("units", "1")) == "1" else str(unit)


def with_unit(text: str, unit: str) -> str:
    """'t (fs)', for an axis or a column."""
    return f"{text} ({unit})" if unit else text


def long_label(values: xr.DataArray) -> str:
    return with_unit(values.attrs["long_name"], unit_of(values))


def one_case(dataset: xr.Dataset, hint: str) -> xr.Dataset:
    """The dataset without its axes, which must all have one value. `hint` says how to pick `{axis}`."""
    if several := [axis for axis in case_axes(dataset) if dataset.sizes[axis] > 1]:
        example = hint.format(axis=several[0], label=dataset[several[0]].values.tolist()[0])
        reason = f"this needs one case, not {dataset['status'].size:,}; pick one value of"
        raise StudyError(f"{reason} {' and of '.join(several)}, as in {example}")
    return dataset.squeeze(case_axes(dataset))


def severity(dataset: xr.Dataset) -> xr.DataArray:
    """Each case's place in SEVERITY."""
    status = dataset["status"]
    words = status.values
    return status.copy(
        data=np.select([words == word for word in SEVERITY], range(len(SEVERITY)), SEVERITY.index("pending"))
    )


def status_of(places: xr.DataArray) -> xr.DataArray:
    words: NDArray[Any] = np.array(SEVERITY, dtype=object)[places.values.ravel()]
    return places.copy(data=words.reshape(places.shape))


def counts(dataset: xr.Dataset) -> dict[str, int]:
    found = np.bincount(severity(dataset).values.ravel(), minlength=len(SEVERITY))
    return dict(zip(SEVERITY, found.tolist(), strict=True))
