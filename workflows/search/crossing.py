"""The value of a search's `crossing` in a probe, whether that is stored or has just run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..cases.plan import Index, Plan
from ..errors import StudyError, blame, cause, suggest
from ..store.creation import search_attributes
from ..store.layout import promised_variables, variables
from ..store.quantities import QUANTITIES, derived_from, quantity
from ..store.search_variables import CROSSING, verdict_variables
from ..study.search import BLEW_UP
from ..tasks.record import Record

if TYPE_CHECKING:
    import xarray as xr

_OF_THE_REFERENCE = ("error", "reference_norm")


class Crossing:
    """It refuses an expression that no probe could give a value."""

    def __init__(self, plan: Plan) -> None:
        search = plan.study.parameters.search
        assert search is not None
        self._plan, self._expression = plan, search.table.crossing
        self.source = self._expression.source
        known, ours = variables(plan), {search.name, CROSSING, *verdict_variables(search.name)}
        stored = [name for name in promised_variables(plan) if known[name].dtype == "float64"]
        series = [name for name in stored if known[name].per == "sample"]
        sources = {
            name: name for name, each in known.items() if each.per == "case" and each.dtype == "float64"
        }
        sources |= {name: derived.source for name, derived in derived_from(series).items()}
        parameters = plan.parameters(*next((at, goal.lower) for at, goal in plan.goals.items()))
        # A parameter comes first, as everywhere.
        results = {name: source for name, source in sources.items() if name not in {*ours, *parameters}}
        self._results = {name: results[name] for name in self._expression.names if name in results}
        self._series = {"t", *self._results.values()}.intersection(series)
        with blame(key=search.key(CROSSING)):
            for name in sorted(self._expression.names - {*results, *parameters, "i", "I"}):
                if name in series:
                    raise StudyError(f"'{name}' has a value at each sample; write final_{name} or max_{name}")
                if name in QUANTITIES:
                    raise StudyError(f"'{name}' needs a [reference] that gives it")
                raise StudyError(f"unknown name '{name}'; {suggest(name, [*results, *parameters])}")
            if not self._results:
                raise StudyError("uses no result of a run; write something like final_T - 0.5, or blew_up")
            self._expression.bind(parameters, list(self._results))

    @property
    def is_a_jump(self) -> bool:
        """Whether it surely has only two values, so that only bisection can find the change."""
        return self._results.keys() == {BLEW_UP}

    @property
    def uses_reference(self) -> bool:
        return any(source in _OF_THE_REFERENCE for source in self._results.values())

    def of_stored(self, dataset: xr.Dataset, places: Sequence[Index]) -> Iterator[dict[str, float]]:
        """For each place, the results that the expression uses."""
        blank = np.full(dataset["status"].shape, math.nan)
        columns = {
            name: quantity(dataset, name).values if source in dataset else blank
            for name, source in self._results.items()
        }
        return ({name: float(column[place]) for name, column in columns.items()} for place in places)

    def of_records(self, records: Sequence[Record]) -> Iterator[dict[str, float]]:
        """The same, by way of the dataset that these records would make."""
        import xarray as xr

        arrays: dict[str, Any] = {"status": ("case", np.array([each.status for each in records], object))}
        for name in {"t", "end_time", *self._results.values()}:
            column = np.full((len(records), self._plan.samples), math.nan)
            for row, record in zip(column, records, strict=True):
                value = np.atleast_1d(record.values.get(name, math.nan))
                row[: value.size] = value
            arrays[name] = (("case", "sample"), column) if name in self._series else ("case", column[:, 0])
        return self.of_stored(
            xr.Dataset(arrays, attrs=search_attributes(self._plan)), [(i,) for i in range(len(records))]
        )

    def value(self, search: Index, at: float, results: Mapping[str, float]) -> tuple[float, str]:
        """Or NaN, and why."""
        try:
            formula = self._expression.bind(self._plan.parameters(search, at), list(results))
            with np.errstate(all="ignore"):
                value = complex(formula(**{name: np.float64(result) for name, result in results.items()}))
                # A comparison with NaN is false, so see whether a result that is missing has had a say.
                missing = [name for name, result in results.items() if math.isnan(result)]
                stand_ins = (-math.inf, -1.0, 0.0, 1.0, math.inf) if missing else ()
                others = [
                    complex(formula(**{**results, **dict.fromkeys(missing, np.float64(x))}))
                    for x in stand_ins
                ]
        except Exception as error:  # From a Python callable too.
            return math.nan, cause(error)
        if any(other != value for other in others):
            return math.nan, f"there is no {missing[0]}"
        if value.imag or math.isnan(value.real):
            return math.nan, f"it is {value if value.imag else value.real}"
        return value.real, ""
