"""One computation, with every number resolved. Equal cases give equal results, so they run once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tdpsf_core import Boundary, Equation, Grid

from ..study.expression import Formula


@dataclass(frozen=True)
class Problem:
    """The physics and its discretisation: all that a case shares with its large-box reference."""

    initial: Formula
    equation: Equation
    grid: Grid
    end: float
    samples: int
    dt: float | None
    order: int

    @property
    def times(self) -> NDArray[np.float64]:
        return np.linspace(0.0, self.end, self.samples)


@dataclass(frozen=True)
class LargeBox:
    """The first `samples` samples of the problem, on a box `factor` times as wide."""

    problem: Problem
    factor: float
    samples: int


@dataclass(frozen=True)
class Case:
    problem: Problem
    boundary: Boundary
    tolerance: float
    stop_on_alarm: bool
    reference: Formula | LargeBox | None
