"""The study that runs one of a store's cases alone.

Settings that were chosen stay left out. The solver chooses and refines them in the same way again, whereas
giving them would change the buffer's layout and the kind of large box.
"""

from typing import Any

import numpy as np
import tomli_w
import xarray as xr

from ..cases.output import points_entry
from ..cases.plan import plan_study
from ..errors import StudyError
from ..study.model import Study, read_study
from .cases import describe_fixed, one_case, study_tables


def settings(dataset: xr.Dataset) -> dict[str, Any]:
    if "study" not in dataset.attrs:
        raise StudyError("this dataset is derived from several cases; select one from tdpsf.open's instead")
    case = one_case(dataset, ".sel({{{axis!r}: {label!r}}})")
    study, tables = read_study(case.attrs["study"], case.attrs["title"]), study_tables(case)
    for axis in study.axes:
        if axis not in case.coords:
            raise StudyError(f"the selection has lost its value of '{axis}'; select without drop=True")
        label = case[axis].values.item()
        if columns := study.parameters.joint.get(axis):
            del tables["parameters"][axis]
            tables["parameters"] |= {name: column[label] for name, column in columns.items()}
        elif axis in study.parameters.axes:
            tables["parameters"][axis] = label
        else:
            tables[axis] = _named_table(study, axis, tables[axis], label)
    for name in study.parameters.searched:
        if np.isnan(value := case[name].values.item()):
            raise StudyError("this probe has not run; select another")
        tables["parameters"][name] = value
    tables["title"] = ": ".join(filter(None, [study.title, describe_fixed(case, study.axes)]))
    tables.get("plot", {}).pop("x", None)  # No axis is left.
    if points := _points_to_ask_for(case, tables):
        tables.setdefault("output", {})["points"] = points
    return tables


def _named_table(study: Study, section: str, written: dict[str, Any], label: str) -> dict[str, Any]:
    variant = getattr(study, section)[label]
    implied = {"kind": variant.table.kind} if section == "boundary" else {}
    return implied | {name: written[name] for name in variant.inherited} | dict(written[label])


def _points_to_ask_for(case: xr.Dataset, tables: dict[str, Any]) -> int | dict[str, int]:
    """A store's points depend on all of its cases, so one case alone may have to be told them."""
    alone = plan_study(read_study(tomli_w.dumps(tables), "")).output
    counts, same = [], True
    for axis, own in zip(alone.axes, alone.points, strict=True):
        stored = case[axis].values if axis in case.dims else own
        same &= stored.shape == own.shape and bool(np.allclose(stored, own))
        # The case's own points may stop short of its interior, by less than their spacing.
        beyond = np.abs(stored - np.clip(stored, own[0], own[-1]))
        counts.append(max(int(np.count_nonzero(beyond < 0.99 * (own[1] - own[0]))), 2))
    return {} if same else points_entry(alone.axes, counts)
