"""The difference between two stores. xarray's own arithmetic would drop unmatched labels silently."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import xarray as xr

from ..errors import StudyError
from ..store.quantities import lazy_quantity
from .cases import (
    SEVERITY,
    SPACE,
    case_axes,
    parameters_along,
    severity,
    spectral_axes,
    status_of,
    text_of,
    unit_of,
)
from .contents import observables
from .trust import untrusted_reference

Join = Literal["exact", "inner", "outer"]
MOST_LABELS = 5
_PER_CASE = "compare one number per case instead, as in compare(other, 'final_norm')"


def compare(first: xr.Dataset, second: xr.Dataset, names: Sequence[str], join: Join) -> xr.Dataset:
    if join not in ("exact", "inner", "outer"):
        raise StudyError(f"must be 'exact', 'inner' or 'outer', not {join!r}", key="join")
    _check_axes(first, second, join)
    shared = [name for name, v in first.data_vars.items() if v.dtype.kind in "fc" and name in second]
    names = [name for name in names or map(str, shared) if name not in ("t", "end_time")]
    one, other = (_numbers(dataset, names) for dataset in (first, second))
    _check_units(one, other)
    _check_shapes(one, other)
    one, other = xr.align(one, other, join="inner" if join == "exact" else join)
    if "t" in one and (abs(one["t"] - other["t"]) > 1e-9 * abs(one["t"])).any():
        raise StudyError(f"the stores' samples are at different times; {_PER_CASE}")

    result = (one[names] - other[names]).drop_attrs()
    for name in names:
        result[name].attrs = one[name].attrs | {"long_name": f"difference in {one[name].attrs['long_name']}"}
    for name in map(str, result.coords):
        result[name].attrs = dict(one[name].attrs)
    if "t" in one:
        result["t"], result["end_time"] = one["t"], one["end_time"]
    worse = xr.concat([one["status"], other["status"]], "status", coords="minimal", compat="override")
    result["status"] = status_of(worse.fillna(SEVERITY.index("pending")).max("status").astype(int))
    if "reference_status" in first or "reference_status" in second:
        doubted = (one["reference_status"] == 1) | (other["reference_status"] == 1)
        result["reference_status"] = doubted.copy(data=np.where(doubted, "untrusted", "trusted"))
    for axis in case_axes(first):
        for name in set(parameters_along(first, axis)) - {axis}:
            column = np.where(one[name].isnull(), other[name], one[name])
            result = result.assign_coords({name: (axis, column, first[name].attrs)})
    title = " minus ".join(part.attrs.get("title", "") for part in (first, second))
    return result.assign_attrs(title=title, observables=observables(first))


def _numbers(dataset: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    """Statuses too are numbers here, so that a case which one store lacks can be NaN."""
    numbers = xr.Dataset({name: lazy_quantity(dataset, name) for name in names})
    if "sample" in numbers.dims:
        numbers = numbers.assign({name: lazy_quantity(dataset, name) for name in ("t", "end_time")})
    numbers = numbers.assign(status=severity(dataset), reference_status=untrusted_reference(dataset) * 1)
    # Two selections from one store differ in these, by design.
    return numbers.drop_vars([name for name, coordinate in numbers.coords.items() if coordinate.ndim == 0])


def _check_axes(first: xr.Dataset, second: xr.Dataset, join: Join) -> None:
    if lone := sorted(set(case_axes(first)) ^ set(case_axes(second))):
        raise StudyError(f"only one store has the axis '{lone[0]}'; pick one value of it there, with .sel")
    for axis in case_axes(first):
        own, others = (dataset[axis].values.tolist() for dataset in (first, second))
        unmatched = {"this store": set(own) - set(others), "the other": set(others) - set(own)}
        if join == "exact" and any(unmatched.values()):
            where = "; ".join(f"only {side} has {_some(found)}" for side, found in unmatched.items() if found)
            fix = "give join='inner' to leave those out, or join='outer' to keep them as pending"
            raise StudyError(f"{where}; {fix}", key=axis)
        # A joint axis's labels are only the numbers of its rows.
        names, rows = parameters_along(first, axis), {axis: sorted(set(own) & set(others))}
        if set(names) != set(parameters_along(second, axis)) or not all(
            np.array_equal(first[name].sel(rows), second[name].sel(rows)) for name in names
        ):
            reason = "the stores give its rows different parameters; keep rows that agree, with .sel"
            raise StudyError(reason, key=axis)


def _some(labels: set[float | str]) -> str:
    listed = ", ".join(map(text_of, sorted(labels)[:MOST_LABELS]))
    return listed + (f" and {len(labels) - MOST_LABELS} more" if len(labels) > MOST_LABELS else "")


def _check_units(one: xr.Dataset, other: xr.Dataset) -> None:
    for name in sorted(map(str, one.variables.keys() & other.variables.keys())):
        own, others = unit_of(one[name]), unit_of(other[name])
        if own and others and own != others:
            fix = "give both the same [units], or compare only pure numbers"
            raise StudyError(f"is in {own} in this store, and in {others} in the other; {fix}", key=name)


def _check_shapes(one: xr.Dataset, other: xr.Dataset) -> None:
    if one.sizes.get("sample") != other.sizes.get("sample"):
        raise StudyError(f"the stores have different numbers of samples; {_PER_CASE}")
    for axis in spectral_axes(one):
        if not np.array_equal(one[axis], other.get(axis, [])):
            fix = "give both the same [spectra], or keep the values that they share, with .sel"
            raise StudyError(f"the stores keep their spectra at different values; {fix}", key=axis)
    same_points = all(np.array_equal(one[axis], other.get(axis, [])) for axis in SPACE if axis in one.dims)
    for name, values in one.data_vars.items():
        if set(values.dims) != set(other[name].dims) or (set(values.dims) & set(SPACE) and not same_points):
            fix = f"give both the same [output], or leave it out with .drop_vars('{name}')"
            raise StudyError(f"the stores keep '{name}' at different points or samples; {fix}")
