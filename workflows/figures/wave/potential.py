"""The potential that a stored wave moved in. The store holds only the study, so it is computed from that."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...cases.plan import Index, Plan, plan_study
from ...errors import StudyError
from ...study.expressions.expression import DELTA, Formula
from ...study.external import External
from ...study.model import Study, read_study
from ...study.units.system import ENERGY

Real = NDArray[np.float64]


@dataclass(frozen=True)
class Potential:
    values: Real | None  # By sample and space. One that does not depend on time has one sample.
    note: str = ""  # What is left out.


class Potentials:
    """Those of all the cases in a dataset."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._attrs = dataset.attrs

    @cached_property
    def _study(self) -> Study:
        if "study" not in self._attrs:
            raise StudyError("needs the study, which this dataset has lost")
        return read_study(self._attrs["study"], "")

    @cached_property
    def _plan(self) -> Plan:
        return plan_study(self._study)

    @cached_property
    def _formulas(self) -> dict[Index, Formula | None]:
        places = self._plan.places.items()
        return {index: case.problem.equation.potential for case, indices in places for index in indices}  # type: ignore[misc]

    @property
    def moving(self) -> bool:
        """Whether any depends on time."""
        terms = (variant.table.potential for variant in self._study.equation.values())
        return any(term is not None and "t" in term.names for term in terms)

    @property
    def unit(self) -> str:
        return self._study.units.label(ENERGY) if self._study.units else ""

    def of(self, case: xr.Dataset, points: Mapping[str, Real], t: Real) -> Potential:
        """On the grid that `points` span."""
        try:
            if (formula := self._formula(case)) is None:
                return Potential(None)
            smooth = replace(formula, parameters=tuple(map(_without_delta, formula.parameters)))
            values = _evaluated(smooth, points, t if "t" in formula.variables else t[:1])
        except StudyError as error:
            return Potential(None, f"The potential is not drawn: it {error.reason}.")
        left_out = {"imaginary part": values.imag.any(), "deltas": smooth != formula}
        names = " and ".join(name for name, has in left_out.items() if has)
        finite = np.where(np.isfinite(values), values.real, np.nan)
        return Potential(finite, names and f"The potential is drawn without its {names}.")

    def _formula(self, case: xr.Dataset) -> Formula | None:
        index = self._index(case)
        if (search := self._study.parameters.search) is None:
            return self._formulas[index]
        if search.name not in case:
            raise StudyError(f"needs the value of '{search.name}', which the selection has lost")
        return self._plan.probe(index, case[search.name].values.item()).problem.equation.potential  # type: ignore[return-value]

    def _index(self, case: xr.Dataset) -> Index:
        if lost := [axis for axis in self._study.axes if axis not in case.coords]:
            raise StudyError(f"needs the value of '{lost[0]}', which the selection has lost")
        return tuple(labels.index(case[axis].values.item()) for axis, labels in self._study.axes.items())


def _without_delta(bound: tuple[str, float | External]) -> tuple[str, float | External]:
    return (bound[0], External("zero", np.zeros_like)) if bound[1] is DELTA else bound


def _evaluated(formula: Formula, points: Mapping[str, Real], t: Real) -> NDArray[np.complex128]:
    space = dict(zip(points, np.meshgrid(*points.values(), indexing="ij"), strict=True))
    r = np.sqrt(sum(along**2 for along in space.values()))
    with np.errstate(all="ignore"):
        frames = [np.broadcast_to(formula(**{"r": r, **space, "t": time}), r.shape) for time in t]
    return np.array(frames, dtype=complex)


def telling_range(values: Real) -> tuple[float, float]:
    """All of the barriers and wells, but only the foot of a wall or a singularity at the interior's edge."""
    known = values[np.isfinite(values)]
    if not known.size:
        return 0.0, 0.0
    inner = values[:, *(_inside_walls(values, axis) for axis in range(1, values.ndim))]
    low, high = (extreme(inner[np.isfinite(inner)], initial=np.median(known)) for extreme in (np.min, np.max))
    if high - low <= 1e-3 * np.ptp(np.percentile(known, [1, 99])):  # All of it is at the edge.
        return float(known.min()), float(known.max())
    reach = (high - low) / 2
    return float(max(known.min(), low - reach)), float(min(known.max(), high + reach))


def _inside_walls(values: Real, axis: int) -> slice:
    """Without the outer tenth at an end where the potential grows steeper all the way to the edge."""
    if (count := values.shape[axis]) < 10:
        return slice(None)
    steps = np.nan_to_num(np.abs(np.diff(values, axis=axis)), nan=np.inf)
    slopes = np.moveaxis(steps, axis, 0).reshape(count - 1, -1).max(axis=1)
    first, last = (count // 10 * (side[0] >= side[: count // 10].max()) for side in (slopes, slopes[::-1]))
    return slice(first, count - last)
