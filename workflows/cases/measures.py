"""A study's observables at one point of the axes."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..errors import StudyError
from ..study.compact import Compact
from ..study.expressions.expression import Formula
from ..study.expressions.functions import SLOPES
from ..study.observables import Observable, Reading
from ..study.tables import AXES
from .scope import Scope


@dataclass(frozen=True, slots=True)
class BoundReading(Compact):
    """A reading whose integrand has its parameters."""

    kind: str
    integrand: Formula | None
    axis: int
    side: int


@dataclass(frozen=True, slots=True)
class Measure(Compact):
    name: str
    formula: Formula  # Of t, the readings and the measures before it.
    readings: tuple[tuple[str, BoundReading], ...]


def read_measures(observables: Mapping[str, Observable], scope: Scope, ndim: int) -> tuple[Measure, ...]:
    measures: list[Measure] = []
    for name, observable in observables.items():
        readings = {key: _bound(name, reading, scope, ndim) for key, reading in observable.readings.items()}
        known = ("t", *readings, *(earlier.name for earlier in measures))
        measures.append(
            Measure(name, scope.formula(name, observable.expression, known), (*readings.items(),))
        )
    return tuple(measures)


def _bound(name: str, reading: Reading, scope: Scope, ndim: int) -> BoundReading:
    if reading.axis >= ndim:
        reason = f"the grid has no axis {AXES[reading.axis]}; choose another, or raise grid.dimensions"
        raise StudyError(reason, key=scope.key(name))
    variables = (*AXES[:ndim], "r", "t", "psi", "rho", *SLOPES[:ndim])
    integrand = scope.formula(name, reading.integrand, variables) if reading.integrand else None
    return BoundReading(reading.kind, integrand, reading.axis, reading.side)
