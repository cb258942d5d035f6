"""A study's observables at one point of the axes."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..errors import StudyError
from ..study.compact import Compact
from ..study.expressions.expression import Formula
from ..study.expressions.functions import slopes
from ..study.observables import Observable, Reading
from .grids import space_variables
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


def read_measures(
    observables: Mapping[str, Observable], scope: Scope, axes: tuple[str, ...]
) -> tuple[Measure, ...]:
    measures: list[Measure] = []
    for name, observable in observables.items():
        readings = {key: _bound(name, reading, scope, axes) for key, reading in observable.readings.items()}
        known = ("t", *readings, *(earlier.name for earlier in measures))
        measures.append(
            Measure(name, scope.formula(name, observable.expression, known), (*readings.items(),))
        )
    return tuple(measures)


def _bound(name: str, reading: Reading, scope: Scope, axes: tuple[str, ...]) -> BoundReading:
    if reading.axis not in (None, *axes):
        fix = "choose another, or raise grid.dimensions"
        if "r" in (reading.axis, *axes):
            fix = f"r is the one axis of a grid with spherical symmetry, so choose from {', '.join(axes)}"
        raise StudyError(f"the grid has no axis {reading.axis}; {fix}", key=scope.key(name))
    variables = (*space_variables(axes), "t", "psi", "rho", *slopes(axes))
    integrand = scope.formula(name, reading.integrand, variables) if reading.integrand else None
    return BoundReading(reading.kind, integrand, axes.index(reading.axis or axes[0]), reading.side)
