"""No treatment of the edge: what leaves on one side comes back on the other."""

from dataclasses import dataclass

import numpy as np

from ..equation import Equation
from ..grid import Mesh
from .base import Evolution, Problem, Remedy

# The buffer given to a boundary that has no length of its own.
DEFAULT_BUFFER_POINTS = 64


@dataclass(frozen=True)
class Periodic:
    """A plain periodic box. It raises the alarm once waves reach the outer half of the buffer."""

    def check(self, mesh: Mesh, tolerance: float) -> None:
        """Any mesh will do."""

    def half_width(self, interior: float, dx: float, tolerance: float) -> float:
        return interior + DEFAULT_BUFFER_POINTS * dx

    def begin(self, problem: Problem) -> Evolution:
        return WatchedBox(problem, problem.equation)


class WatchedBox(Evolution):
    """Looks at the rim of the box so often that no wave on the grid can cross it unseen."""

    def __init__(self, problem: Problem, equation: Equation) -> None:
        super().__init__(problem, equation)
        mesh = problem.mesh
        crossing = min(buffer / speed for buffer, speed in zip(mesh.buffer, mesh.nyquist, strict=True))
        self.interval = max(crossing / 2, problem.dt)
        self._rims = [
            np.flatnonzero(np.abs(x) >= half_width - buffer / 2)
            for x, half_width, buffer in zip(mesh.x, mesh.half_width, mesh.buffer, strict=True)
        ]
        self._seen = 0.0

    def filter(self, t: float) -> None:
        for axis, rim in enumerate(self._rims):
            self._seen = max(self._seen, self.problem.mesh.norm(self.wave.psi.take(rim, axis)))

    def error_terms(self) -> dict[str, float]:
        return {"edge": self._seen}

    def remedy(self, term: str) -> Remedy:
        return Remedy("use a filter as boundary.kind, or a larger grid.half_width", ("core",))
