"""A parameter that is not swept, but searched: for the value at which `crossing` changes its sign."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator

from ..errors import StudyError, blame
from .expressions.expression import Expression, Namespace
from .tables import Table, read_expression, validate

PROBE = "probe"  # The axis along which a search's runs are stored.
BLEW_UP = "blew_up"
# Relative to the ends. Below it, rounding leaves too few values between two probes.
FINEST = 1e-13


def _ends(value: Any) -> tuple[Expression, Expression]:
    if not isinstance(value, list) or len(value) != 2:
        raise StudyError("must be the two ends of an interval, as in [1, 5]")
    return read_expression(value[0]), read_expression(value[1])


class SearchTable(Table):
    between: Annotated[tuple[Expression, Expression], PlainValidator(_ends)]
    crossing: Annotated[Expression, PlainValidator(read_expression)]
    within: Annotated[Expression, PlainValidator(read_expression)]


class Goal(NamedTuple):
    """Where one search looks, and how closely."""

    lower: float
    upper: float
    within: float


@dataclass(frozen=True)
class Search:
    name: str
    table: SearchTable

    def key(self, entry: str) -> str:
        return f"parameters.{self.name}.{entry}"

    def check_independence(self, varying: set[str]) -> None:
        """`varying` are the parameters that change from probe to probe."""
        for entry, parts in (("between", self.table.between), ("within", [self.table.within])):
            for name in sorted(varying & {name for part in parts for name in part.names}):
                reason = f"cannot use '{name}', which changes during the search; use the other parameters"
                raise StudyError(reason, key=self.key(entry))

    def goal(self, others: Namespace) -> Goal:
        """At one point of the other axes."""
        with blame(key=self.key("between")):
            lower, upper = sorted(end.number(others) for end in self.table.between)
            if lower == upper:
                raise StudyError(f"has {lower:g} for both ends; give an interval, as in [1, 5]")
        with blame(key=self.key("within")):
            within, finest = self.table.within.number(others), FINEST * max(abs(lower), abs(upper))
            if within < finest:
                raise StudyError(f"must be at least {finest:.1g} between these ends, not {within:g}")
        return Goal(lower, upper, within)


def is_search(written: Any) -> bool:
    return isinstance(written, dict) and not written.keys().isdisjoint(SearchTable.model_fields)


def read_search(name: str, written: Mapping[str, Any]) -> Search:
    return Search(name, validate(SearchTable, written, f"parameters.{name}"))
