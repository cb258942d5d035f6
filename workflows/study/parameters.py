"""The [parameters] table: constants, axes and values derived from them."""

import keyword
import math
import sys
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal

import numpy as np

from ..errors import StudyError, blame
from .expression import VARIABLES, Expression
from .functions import AUTO, CONSTANTS, FUNCTIONS
from .tables import Table, validate

MAX_CASES = 1_000_000
_DIGITS = 12


class Range(Table):
    start: float
    stop: float
    step: float | None = None
    num: int | None = None
    scale: Literal["linear", "log"] = "linear"


@dataclass(frozen=True)
class Parameters:
    constants: dict[str, float]
    axes: dict[str, tuple[float, ...]]
    derived: dict[str, Expression]  # Each comes after those that it uses.

    def at(self, point: Mapping[str, float]) -> dict[str, float]:
        """Every parameter's value at one point of the axes."""
        values = {**self.constants, **point}
        for name, expression in self.derived.items():
            with blame(key=f"parameters.{name}"):
                values[name] = expression.number(values)
        return values


def read_parameters(content: Mapping[str, Any]) -> Parameters:
    constants, axes, derived = {}, {}, {}
    for name, value in content.items():
        key = f"parameters.{name}"
        with blame(key=key):
            _check_name(name)
            if isinstance(value, str):
                derived[name] = Expression.parse(value)
            elif isinstance(value, list):
                axes[name] = _axis([_number(item) for item in value])
            elif isinstance(value, dict):
                axes[name] = _axis(_expand(validate(Range, value, key)))
            else:
                constants[name] = _number(value)
    return Parameters(constants, axes, _in_dependency_order(derived))


def _check_name(name: str) -> None:
    if name in (*VARIABLES, *CONSTANTS, *FUNCTIONS, AUTO) or keyword.iskeyword(name):
        raise StudyError(f"expressions already use this name; rename the parameter, for example to {name}0")
    # Python's parser normalises names, so no expression could refer to any other spelling.
    if not name.isidentifier() or name.startswith("__") or unicodedata.normalize("NFKC", name) != name:
        raise StudyError("a parameter's name must be plain letters, digits and underscores")


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= sys.float_info.max:
        raise StudyError(f"{value!r} is not a finite number")
    return float(value)


def _axis(values: list[float]) -> tuple[float, ...]:
    if not values:
        raise StudyError("an axis needs at least one value")
    if len(set(values)) < len(values):
        raise StudyError("an axis cannot hold a value twice; remove the repeat")
    return tuple(sorted(values))


def _expand(span: Range) -> list[float]:
    """The values as the user would type them, so that .sel(g=0.3) finds its case."""
    if span.step is not None and span.num is None:
        if span.scale == "log":
            raise StudyError('scale = "log" needs num instead of step')
        start, stop, step = (Decimal(repr(value)) for value in (span.start, span.stop, span.step))
        if step == 0 or (stop - start) / step < 0:
            raise StudyError(f"a step of {span.step:g} never leads from start to stop")
        count = _limited(math.floor((stop - start) / step + Decimal("1e-9")) + 1)
        return [_rounded(float(start + i * step)) for i in range(count)]
    if span.num is None or span.step is not None:
        raise StudyError("a range needs either step or num")
    if span.num < 2:
        raise StudyError("num must be at least 2; write one value as a list, like [1.5]")
    count = _limited(span.num)
    if span.scale == "log":
        if span.start * span.stop <= 0:
            raise StudyError('with scale = "log", start and stop must be nonzero and of one sign')
        return [_rounded(value) for value in np.geomspace(span.start, span.stop, count)]
    start, stop = Decimal(repr(span.start)), Decimal(repr(span.stop))
    return [_rounded(float(start + (stop - start) * i / (count - 1))) for i in range(count)]


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _limited(count: int) -> int:
    if count > MAX_CASES:
        raise StudyError(f"the range has more than {MAX_CASES:,} values, which is the limit; use fewer")
    return count


def _in_dependency_order(derived: Mapping[str, Expression]) -> dict[str, Expression]:
    graph = {name: expression.names.intersection(derived) for name, expression in derived.items()}
    try:
        return {name: derived[name] for name in TopologicalSorter(graph).static_order()}
    except CycleError as error:
        cycle = error.args[1]
        reason = f"is defined in terms of itself ({' -> '.join(cycle)}); give one of these a number"
        raise StudyError(reason, key=f"parameters.{cycle[0]}") from None
