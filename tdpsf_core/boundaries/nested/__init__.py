"""Nested boxes: slow waves move to ever wider and coarser boxes, and only fast ones are deleted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from ...errors import SettingError
from ...space.mesh import Mesh
from ..base import Evolution, Problem
from ..regions import Regions
from .following import FollowingNest
from .layout import cutoff, least_half_width
from .moving import may_move
from .narrowing import NarrowingNest, narrowed_size
from .nest import Nest


@dataclass(frozen=True)
class Nested:
    """Adds a box twice as wide, with as many points, whenever waves too slow to filter reach the last one.

    With automatic settings and the check, an absorbing rim is tried first if that is cheaper.

    Args:
        levels: The most boxes, which limits the memory. The alarm sounds if more were needed. No rim is
            tried if it is given.

    Example:
        A packet at rest spreads far beyond its first box.

        >>> import numpy as np
        >>> from tdpsf_core import Equation, Grid, solve
        >>> at_rest = lambda x: np.exp(-(x**2) / 2)
        >>> solution = solve(at_rest, Equation(), Grid(5), [1000], boundary=Nested(9), tolerance=1e-4)
        >>> solution.status, solution.settings["levels"] > 1
        ('ok', True)
        >>> print(f"{abs(solution.psi[-1]).max():.3f}, exactly {(1 + 1000**2) ** -0.25:.3f}")
        0.032, exactly 0.032
    """

    levels: int | None = None

    CLOSED_AXES: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.levels is not None and not self.levels >= 1:
            raise SettingError("boundary.levels", f"must be at least 1, not {self.levels}")

    def check(self, mesh: Mesh, tolerance: float) -> None:
        """Any mesh will do; a buffer that is too thin raises the alarm when waves reach it."""

    def half_width(self, interior: float, dx: float, tolerance: float) -> float:
        return least_half_width(interior, dx, tolerance)

    def begin(self, problem: Problem) -> Evolution:
        if may_move(problem) and problem.equation.depends_on("rho"):
            return FollowingNest(problem, self.levels)
        if may_move(problem) and self.levels is None and (size := narrowed_size(problem)):
            return NarrowingNest(problem, size)
        return Nest(problem, self.levels)

    @staticmethod
    def regions(settings: Mapping[str, float], axis: str) -> Regions:
        core, edge, dx = (settings[f"{name}_{axis}"] for name in ("core", "half_width", "dx"))
        if settings.get("rim"):
            return Regions(core, edge, math.inf, "absorbed, whichever way they move")
        return Regions(core, edge, cutoff(dx), "followed on wider boxes")
