"""Which of a store's probes belong to each of a study's searches."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cases.plan import Index, Plan
from ..errors import StudyError

Real = NDArray[np.float64]


def have_run(status: NDArray[Any], values: Real) -> NDArray[np.bool_]:
    return np.asarray((status != "pending") & (status != "unused") & np.isfinite(values))


def has_gaps(run: NDArray[np.bool_]) -> bool:
    """Whether a search has lost a probe from its middle. It may then need more room than it has left."""
    return bool((~run[..., 2:-1] & run[..., 3:]).any())


def inherit(
    plan: Plan, earlier: Plan, run: NDArray[np.bool_], values: Real
) -> tuple[Plan, dict[Index, Index]]:
    """`plan` with room for the earlier probes that it would run alike, and their old places by their new."""
    old, new = earlier.study.parameters.search, plan.study.parameters.search
    if not (old and new and old.name == new.name):
        return plan, {}
    searches = {_identity(earlier, search, earlier): search for search in earlier.goals}
    origins: dict[Index, Index] = {}
    most = 0
    for search in plan.goals:
        if (was := searches.get(_identity(plan, search, earlier))) is None:
            continue
        places = [(*was, probe) for probe in np.flatnonzero(run[was]).tolist()]
        kept = [at for at in places if _same_case(plan, search, earlier, was, float(values[at]))]
        origins |= {(*search, probe): at for probe, at in enumerate(kept)}
        most = max(most, len(kept))
    return replace(plan, probes=plan.probes + most), origins


def _identity(plan: Plan, search: Index, earlier: Plan) -> Hashable:
    """What told the earlier searches apart: the values of their axes, and their named tables."""
    before, point = earlier.study.parameters, plan.point(search)
    parameters = plan.parameters(search, plan.goals[search].lower)
    numbers = [name for axis in before.axes for name in before.joint.get(axis, [axis])]
    tables = [axis for axis in earlier.study.axes if axis not in before.axes]
    return *map(parameters.get, numbers), *map(point.get, tables)


def _same_case(plan: Plan, search: Index, earlier: Plan, was: Index, value: float) -> bool:
    try:
        return plan.probe(search, value) == earlier.probe(was, value)
    except StudyError:
        return False
