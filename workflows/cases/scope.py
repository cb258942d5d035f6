"""Evaluating a table's entries at one point of the axes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..errors import StudyError, blame
from ..study.expressions.expression import Expression, Formula, Namespace


class Scope(NamedTuple):
    """The parameters' values, and how to name an entry of the table in an error."""

    parameters: Namespace
    key: Callable[[str], str]

    def number(self, name: str, entry: Expression) -> float:
        with blame(key=self.key(name)):
            return entry.number(self.parameters)

    def above(self, name: str, entry: Expression, bound: float = 0.0) -> float:
        if (value := self.number(name, entry)) <= bound:
            raise StudyError(f"must be above {bound:g}, not {value:g}", key=self.key(name))
        return value

    def fraction(self, name: str, entry: Expression) -> float:
        if (value := self.above(name, entry)) >= 1:
            raise StudyError(f"must be below 1, such as 1e-6, not {value:g}", key=self.key(name))
        return value

    def integer(self, name: str, entry: Expression, least: int = 0) -> int:
        value = self.number(name, entry)
        if abs(value - round(value)) > 1e-9 or round(value) < least:
            raise StudyError(f"must be a whole number from {least} up, not {value:g}", key=self.key(name))
        return round(value)

    def lengths(self, name: str, entry: Expression | tuple[Expression, ...]) -> float | tuple[float, ...]:
        if isinstance(entry, tuple):
            return tuple(self.above(name, along) for along in entry)
        return self.above(name, entry)

    def formula(self, name: str, entry: Expression, variables: Sequence[str]) -> Formula:
        with blame(key=self.key(name)):
            return entry.bind(self.parameters, variables)
