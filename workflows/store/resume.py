"""Go on with a store: find what it already holds of a study, and make room for the rest."""

import difflib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
import zarr
from numpy.typing import NDArray

from ..cases.case import Case
from ..cases.plan import Index, Plan, plan_study
from ..errors import StudyError, blame
from ..reference.reference import BOX_FAILED
from ..study.model import Study, read_study
from ..study.overrides import apply_overrides
from ..study.readers.toml import parse_toml, write_toml
from ..study.tables import AXES
from .kept import kept_values
from .layout import variables
from .location import readable, replaced, tidy
from .reader import open_store, stored_format
from .writer import StoreWriter, chunk_regions

MOST_DIFF_LINES = 30


@dataclass(frozen=True)
class Stored:
    """What a store was made for, the status of each of its cases, and which are worth retrying."""

    plan: Plan
    status: NDArray[Any]
    failed: NDArray[np.bool_]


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
    dataset = open_store(path)
    status = np.asarray(dataset["status"].values, dtype=object)
    failed = np.asarray(status == "failed")
    if "reference_message" in dataset:
        failed |= np.strings.startswith(dataset["reference_message"].values.astype("T"), BOX_FAILED)
    if dataset.attrs["study"] == plan.study.text:
        return plan, Stored(plan, status, failed)
    with blame(file=str(path)):
        earlier = plan_study(read_study(dataset.attrs["study"], dataset.attrs["title"]))
        stored = Stored(earlier, status, failed)
        results = (status == "ok") | (status == "alarm")
        plan = _widened(plan, earlier, np.asarray(status != "failed"))
        if plan.study.text == earlier.study.text:
            return earlier, stored
        if any(
            case not in plan.places and any(results[i] for i in at) for case, at in earlier.places.items()
        ):
            reason = "holds results that this study would not give"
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
        counts = {axis: x.size for axis, x in zip(AXES, earlier.output.points, strict=False)}
        with suppress(StudyError):
            if _same_output(earlier, pinned := changed({"output.points": counts})):
                return pinned
    return plan


def _same_output(old: Plan, new: Plan) -> bool:
    points = old.output.points, new.output.points
    return (
        old.output.psi == new.output.psi
        and [x.size for x in points[0]] == [x.size for x in points[1]]
        and all(np.allclose(*pair, rtol=0, atol=1e-12 * pair[0][-1]) for pair in zip(*points, strict=True))
    )


def _difference(old: Study, new: Study) -> str:
    before, now = (tomli_w.dumps(parse_toml(study.text)).splitlines() for study in (old, new))
    lines = difflib.unified_diff(before, now, "in the store", "in this study", lineterm="", n=2)
    return "\n".join([line for line in lines if not line.startswith("@@")][:MOST_DIFF_LINES])


def prepare(path: Path, plan: Plan, stored: Stored | None) -> None:
    """Leave a store for `plan` at `path`. One of another shape is built beside it, and then swapped in."""
    if stored is not None and stored.plan is plan:
        tidy(path)
        return
    with replaced(path) as new:
        writer = StoreWriter(new, plan)
        if stored is not None:
            tidy(path)
            _copy(path, stored, plan, writer)


def _copy(path: Path, stored: Stored, plan: Plan, writer: StoreWriter) -> None:
    targets: dict[Index, list[Index]] = {}
    for case, places in stored.plan.places.items():
        if (done := [index for index in places if stored.status[index] != "pending"]) and case in plan.places:
            targets[done[0]] = plan.places[case]
    for name, array in zarr.open_group(path, mode="r").arrays():
        if name not in variables(plan):
            continue  # a coordinate
        for region, cells in chunk_regions(array, targets):
            block = np.asarray(array[region], dtype=array.dtype)
            writer.put(name, {new: block[cell] for old, cell in cells.items() for new in targets[old]})
