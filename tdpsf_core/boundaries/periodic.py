"""No treatment of the edge: what leaves on one side comes back on the other."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..backend import Complex, fft
from ..problem.equation import Equation
from ..space.mesh import Mesh
from .base import Evolution, Problem, Remedy

# The buffer given to a boundary that has no length of its own.
DEFAULT_BUFFER_POINTS = 64
# With no open axis there is nothing to watch, but the run still pauses after this many steps.
CLOSED_STEPS = 64


@dataclass(frozen=True)
class Periodic:
    """A plain periodic box. It raises the alarm once waves reach the outer half of the buffer."""

    CLOSED_AXES: ClassVar[bool] = True

    def check(self, mesh: Mesh, tolerance: float) -> None:
        """Any mesh will do."""

    def half_width(self, interior: float, dx: float, tolerance: float) -> float:
        return interior + DEFAULT_BUFFER_POINTS * dx

    def begin(self, problem: Problem) -> Evolution:
        return WatchedBox(problem, problem.equation)


class WatchedBox(Evolution):
    """Looks at the rim of the box so often that no wave can cross it unseen."""

    STATE: ClassVar[tuple[str, ...]] = ("_seen",)
    FILTERS_LAGGING = True

    def __init__(self, problem: Problem, equation: Equation) -> None:
        super().__init__(problem, equation)
        mesh = problem.clear
        crossings = (mesh.buffer[axis] / mesh.nyquist[axis] for axis in mesh.open_axes)
        crossing = min(crossings, default=2 * CLOSED_STEPS * problem.dt)
        # Looking must not shorten the steps that were asked for, unless they are exact anyway.
        self.interval = max(problem.shortened(crossing / 2), 0.0 if equation.is_free(mesh) else problem.dt)
        added = equation.speeds(mesh.ndim)
        self._rims = {
            axis: (
                np.flatnonzero(np.abs(mesh.x[axis]) >= mesh.half_width[axis] - mesh.buffer[axis] / 2),
                np.flatnonzero((np.abs(mesh.k[axis]) + added[axis]) * self.interval > mesh.buffer[axis]),
            )
            for axis in mesh.open_axes
        }
        self._seen = 0.0

    @property
    def safe_interval(self) -> float:
        return self.interval

    def begin_with(self, psi: Complex) -> None:
        super().begin_with(psi)
        self.filter(0.0)

    def filter(self, t: float) -> None:
        mesh, psi = self.problem.mesh, self.wave.psi
        for axis, (rim, too_fast) in self._rims.items():
            self._seen = max(self._seen, mesh.norm(psi[(slice(None),) * axis + (rim,)]))
            if too_fast.size:
                # These cross the rim within one step, so they count as having reached it.
                spectrum = fft(psi, axis).take(too_fast, axis)
                self._seen = max(self._seen, mesh.norm(spectrum) / math.sqrt(mesh.shape[axis]))

    def error_terms(self) -> dict[str, float]:
        return {"edge": self._seen}

    def remedy(self, term: str) -> Remedy:
        return Remedy("use a filter as boundary.kind, or a larger grid.half_width", ("core",))
