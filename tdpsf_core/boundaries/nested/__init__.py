"""Nested boxes: slow waves move to ever wider and coarser boxes, and only fast ones are deleted."""

from dataclasses import dataclass

from ...errors import SettingError
from ...space.grid import Mesh
from ..base import Evolution, Problem
from .layout import least_half_width
from .nest import Nest


@dataclass(frozen=True)
class Nested:
    """Adds a box twice as wide, with as many points, whenever waves too slow to filter reach the last one.

    `levels` limits the number of boxes, and thus the memory.
    """

    levels: int | None = None

    def __post_init__(self) -> None:
        if self.levels is not None and not self.levels >= 1:
            raise SettingError("boundary.levels", f"must be at least 1, not {self.levels}")

    def check(self, mesh: Mesh, tolerance: float) -> None:
        """Any mesh will do; a buffer that is too thin raises the alarm when waves reach it."""

    def half_width(self, interior: float, dx: float, tolerance: float) -> float:
        return least_half_width(interior, dx, tolerance)

    def begin(self, problem: Problem) -> Evolution:
        return Nest(problem, self.levels)
