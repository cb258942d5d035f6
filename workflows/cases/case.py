"""One computation, with every number resolved. Equal cases give equal results, so they run once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tdpsf_core import STEPPERS, Boundary, Equation, Grid, Stepper

from ..study.compact import Compact
from ..study.expressions.expression import Formula
from ..study.spectra import Values
from .initial import Normalised
from .measures import Measure


@dataclass(frozen=True, slots=True)
class CaseProblem(Compact):
    """The physics, and as much of its discretisation as was given."""

    initial: Formula | Normalised
    equation: Equation
    grid: Grid
    end: float
    samples: int
    dt: float | None
    order: int | None

    @property
    def stepper(self) -> Stepper | None:
        return None if self.order is None else STEPPERS[self.order]

    @property
    def times(self) -> NDArray[np.float64]:
        return np.linspace(0.0, self.end, self.samples)


@dataclass(frozen=True, slots=True)
class LargeBox(Compact):
    """The first `samples` samples of the problem, on a box `factor` times as wide.

    With a `tolerance`, the box finds a discretisation of its own that meets it. Whatever dx and dt the
    problem has are then its first guess, and its steps land on the times in `switches`.
    """

    problem: CaseProblem
    factor: float
    samples: int
    tolerance: float | None
    switches: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True)
class Case(Compact):
    problem: CaseProblem
    boundary: Boundary
    tolerance: float
    refinements: int | None
    check: bool
    stop_on_alarm: bool
    reference: Formula | LargeBox | None
    observables: tuple[Measure, ...]
    momenta: tuple[Values, ...]  # Of its spectrum: a list for each axis, or none.

    def __hash__(self) -> int:
        return self.remembered_hash()
