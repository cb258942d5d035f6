"""Go on with a store: find what it already holds of a study, and make room for the rest."""

from __future__ import annotations

import difflib
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w
import zarr
from numpy.typing import NDArray

from ..cases.case import Case
from ..cases.output import points_entry
from ..cases.plan import Index, Plan, plan_study
from ..errors import StudyError, blame
from ..reference.reference import BOX_FAILED
from ..study.model import Study, read_study
from ..study.overrides import apply_overrides
from ..study.readers.toml import parse_toml, write_toml
from .archive import METADATA
from .chunks import chunk_regions
from .contents import stored_format
from .creation import coordinates, stored_plan
from .damage import Damage
from .kept import kept_values
from .layout import time_spectra, variables
from .location import check_replaceable, readable, replaced, tidy
from .probes import has_gaps, have_run, inherit
from .search_variables import CROSSING, PROBES, SEARCHED, verdict_variables
from .spectra import fill_time_spectra
from .summary import damaged
from .user_files import carry_over
from .writer import StoreWriter

if TYPE_CHECKING:
    import xarray as xr

MOST_DIFF_LINES = 30


@dataclass(frozen=True)
class Stored:
    """What a store was made for, each case's status, which are worth retrying, and what it has lost."""

    plan: Plan
    status: NDArray[Any]
    failed: NDArray[np.bool_]
    damage: Damage
    damaged: NDArray[np.bool_]
    dataset: xr.Dataset
    # Of a search: for each stored probe, by its place in the plan that is to run, its place in this store.
    origins: dict[Index, Index] = field(default_factory=dict)


def missing_cases(plan: Plan, stored: Stored | None, retry_failed: bool) -> dict[Case, list[Index]]:
    """The cases that are to run, and their places."""
    if stored is None:
        return plan.places
    done = (stored.status != "pending") & ~(stored.failed & retry_failed)
    if stored.plan is plan:
        places = ((case, [i for i in indices if not done[i]]) for case, indices in plan.places.items())
        return {case: indices for case, indices in places if indices}
    # A result in any of a case's old places is copied to all of its new ones.
    old = stored.plan.places
    return {case: new for case, new in plan.places.items() if not any(done[i] for i in old.get(case, ()))}


def reconcile(path: Path, plan: Plan) -> tuple[Plan, Stored | None]:
    """`plan`, widened to the values on the store's axes. It must then account for every stored result."""
    if stored_format(readable(path)) is None:
        return plan, None
    from .reader import examine  # A new store need not wait for xarray.

    dataset, damage = examine(path)
    status = np.asarray(dataset["status"].values, dtype=object)
    failed = np.asarray(status == "failed")
    if "reference_message" in dataset:
        failed |= np.strings.startswith(dataset["reference_message"].values.astype("T"), BOX_FAILED)
    lost = damaged(dataset, status)
    with blame(file=str(path)):
        if dataset.attrs["study"] == plan.study.text:
            plan = earlier = replace(plan, probes=dataset.attrs[PROBES]) if plan.probes else plan
        else:
            earlier = stored_plan(dataset.attrs)
            plan = _widened(plan, earlier, np.asarray((status != "failed") & (status != "unused")))
        stored = Stored(earlier, status, failed, damage, lost, dataset)
        if earlier.probes:
            plan, stored = _with_probes(plan, stored)
        if plan is earlier:
            return plan, stored
        # The rest of a damaged result is still there, but a damaged probe is simply chosen anew.
        results = np.isin(status, ["ok", "alarm", "collapsed"]) | (lost & (not earlier.probes))
        if _loses_results(plan, stored, results):
            reason = "holds results that this study would not give"
            if earlier.momenta != plan.momenta:
                reason += ", as the spectrum by momentum is measured while a case runs"
            elif _contents(earlier.study) != _contents(plan.study):
                reason += ", as a data file has changed, or is now read or interpolated differently"
        elif _same_output(earlier, plan):
            return plan, stored
        elif results.any():
            reason = (
                "keeps psi at other points or samples than this study would, as [grid] and [output] set them"
            )
        else:
            return plan, None
        fix = "choose another store, or replace it with --overwrite"
        raise StudyError(f"{reason}; {fix}\n{_difference(earlier.study, plan.study)}")


def _with_probes(plan: Plan, stored: Stored) -> tuple[Plan, Stored]:
    values = stored.dataset[stored.dataset.attrs[SEARCHED]].values
    run = have_run(stored.status, values)
    if plan is stored.plan:
        if not has_gaps(run):
            return plan, replace(stored, origins={(*at,): (*at,) for at in np.argwhere(run).tolist()})
        plan = plan_study(plan.study)
    plan, origins = inherit(plan, stored.plan, run, values)
    return plan, replace(stored, origins=origins)


def _loses_results(plan: Plan, stored: Stored, results: NDArray[np.bool_]) -> bool:
    if plan.probes or stored.plan.probes:
        return bool(results.sum() > sum(results[old] for old in set(stored.origins.values())))
    return any(
        case not in plan.places and any(results[i] for i in at) for case, at in stored.plan.places.items()
    )


def _widened(plan: Plan, earlier: Plan, wanted: NDArray[np.bool_]) -> Plan:
    def changed(overrides: dict[str, Any]) -> Plan:
        text = write_toml(apply_overrides(parse_toml(plan.study.text), overrides))
        return earlier if text == earlier.study.text else plan_study(read_study(text, plan.study.title))

    if not wanted.any():
        return plan
    if values := kept_values(earlier.study, plan.study, wanted):
        plan = changed(values)
    if earlier.output.points and plan.study.output.points is None and not _same_output(earlier, plan):
        # A new spacing or box need not move the points at which waves are kept.
        counts = points_entry(earlier.output.axes, (x.size for x in earlier.output.points))
        with suppress(StudyError):
            if _same_output(earlier, pinned := changed({"output.points": counts})):
                return pinned
    return plan


def _same_output(old: Plan, new: Plan) -> bool:
    points = old.output.points, new.output.points
    return (
        (old.output.psi, old.output.axes) == (new.output.psi, new.output.axes)
        and [x.size for x in points[0]] == [x.size for x in points[1]]
        and all(
            np.allclose(*pair, rtol=0, atol=1e-12 * abs(pair[0]).max()) for pair in zip(*points, strict=True)
        )
    )


def _contents(study: Study) -> set[str]:
    return {table.get("content") for table in parse_toml(study.text).get("data", {}).values()}


def _difference(old: Study, new: Study) -> str:
    before, now = (tomli_w.dumps(parse_toml(study.text)).splitlines() for study in (old, new))
    lines = difflib.unified_diff(before, now, "in the store", "in this study", lineterm="", n=2)
    return "\n".join([line for line in lines if not line.startswith("@@")][:MOST_DIFF_LINES])


def check_rebuilding(path: Path, plan: Plan, stored: Stored | None) -> None:
    """Refuse now what `prepare` could not do."""
    if stored is None or stored.plan is not plan:
        check_replaceable(path)


def prepare(path: Path, plan: Plan, stored: Stored | None) -> None:
    """Leave a whole store for `plan` at `path`. One of another shape is built beside it, and swapped in."""
    if stored is not None:
        tidy(path, variables(stored.plan))
        indices = [tuple(index) for index in np.argwhere(stored.damaged).tolist()]
        StoreWriter(path, stored.plan).mend(stored.damage, indices)
        if stored.plan is plan:
            return
    with replaced(path) as new:
        writer = StoreWriter(new, plan)
        if stored is not None:
            _copy(path, stored, plan, writer)
            fill_time_spectra(new, plan, writer)
            writer.save_inventory()
        if stored_format(path) is not None:
            carry_over(path, new, {*variables(plan), *(name for name, *_ in coordinates(plan))})


def _copy(path: Path, stored: Stored, plan: Plan, writer: StoreWriter) -> None:
    targets: dict[Index, list[Index]] = {}
    for new, old in stored.origins.items():
        targets.setdefault(old, []).append(new)
    for case, places in () if plan.probes or stored.plan.probes else stored.plan.places.items():
        if (done := [index for index in places if stored.status[index] != "pending"]) and case in plan.places:
            targets[done[0]] = plan.places[case]
    # These follow from the probes, and may do so otherwise now.
    outdated = [
        name for each in plan.study.parameters.searched for name in (CROSSING, *verdict_variables(each))
    ]
    for name in variables(plan).keys() & variables(stored.plan).keys() - time_spectra(stored.plan).keys():
        if name in outdated or not (path / name / METADATA).exists():
            continue
        array = zarr.open_array(path / name, mode="r")
        for region, cells in chunk_regions(array, targets):
            block = np.asarray(array[region], dtype=array.dtype)
            writer.put(name, {new: block[cell] for old, cell in cells.items() for new in targets[old]})
