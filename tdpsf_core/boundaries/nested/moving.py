"""A nested run on a line, whose finest box can change its width."""

from dataclasses import replace
from typing import ClassVar

from ...backend import Complex
from ...checkpoint import State
from ..base import Evolution, Problem, Remedy
from .nest import Nest
from .pieces import centred, shared_out

# Shares of the tolerance: for each narrowing, and for what is too small to matter.
NARROWING_SHARE, NEGLIGIBLE_SHARE = 0.03, 0.01


def may_move(problem: Problem) -> bool:
    """Whether the box is ours to change, and the wave one that can be cut afresh."""
    mesh = problem.mesh
    on_line = mesh.ndim == 1 and not mesh.stated[0].radial
    return on_line and problem.chosen_core is not None and not problem.equation.quiver


class MovingNest(Evolution):
    """Stands for one `Nest` after another, all with the first's spacing, and is read on the first's mesh.

    `problem`, `equation`, `wave` and `flow` are those of the present one.
    """

    STATE: ClassVar[tuple[str, ...]] = ("_nest", "_errors")
    FILTERS_LAGGING = True

    def __init__(self, problem: Problem, most_levels: int | None) -> None:
        self._first, self._most_levels = problem, most_levels
        self._allowed = problem.tolerance * problem.initial_norm
        nest = Nest(problem, most_levels)
        self._layout, self.settings = nest.layouts[0], dict(nest.settings)
        self._adopt(nest)
        self._errors: dict[str, float] = {}  # Of the nests before this one, and of the moves.

    def _adopt(self, nest: Nest) -> None:
        self._nest, self.problem, self.interval = nest, nest.problem, nest.interval
        self.equation, self.wave, self.flow = nest.equation, nest.wave, nest.flow
        # What is read must vanish at the narrower box's seam, so that it can be interpolated.
        is_narrower = nest.problem.mesh.shape < self._first.mesh.shape
        layout, problem = (nest.layouts[0], nest.problem) if is_narrower else (self._layout, self._first)
        self._window = 1 - (1 - layout.inside(problem.mesh.x[0])) ** 2

    def state(self) -> State:
        return super().state() | {"points": self.problem.mesh.shape[0]}

    def restore(self, state: State) -> None:
        self._adopt(Nest(self._problem_with(state["points"]), self._most_levels))
        super().restore(state)

    def propagate(self, t: float, h: float, steps: int) -> None:
        self._nest.propagate(t, h, steps)

    def synchronize(self, pending_drift: float = 0.0) -> None:
        self._nest.synchronize(pending_drift)

    def piece(self) -> Complex:
        return self._nest.piece()

    def read(self) -> tuple[Complex, float]:
        psi, mass = self._nest.read()
        self.settings["levels"] = self._nest.settings["levels"]
        return self._on_first_mesh(psi), mass

    def read_wave(self) -> Complex:
        return self._on_first_mesh(self._nest.read_wave())

    def _on_first_mesh(self, psi: Complex) -> Complex:
        if self.problem is self._first:
            return psi
        return centred(centred(psi, self._window.size) * self._window, self._first.mesh.shape[0])

    def error_terms(self) -> dict[str, float]:
        terms = self._nest.error_terms()
        return terms | {name: value + terms.get(name, 0.0) for name, value in self._errors.items()}

    def remedy(self, term: str) -> Remedy:
        return self._nest.remedy(term)

    def filter(self, t: float) -> None:
        self._nest.filter(t)
        self._look(t)
        self.interval = self._nest.interval

    def _look(self, t: float) -> None:
        """Change the box, if that is due."""
        raise NotImplementedError

    def _problem_with(self, size: int) -> Problem:
        first = self._first
        if size == first.mesh.shape[0]:
            return first
        half_width = size * first.mesh.dx[0] / 2
        mesh = first.mesh.resized(first.mesh.interior, [half_width], [size])
        projection = first.project(mesh) if first.project else None
        equation, core = (projection or first).equation, mesh.with_interior([self._core(half_width)])
        return replace(first, mesh=mesh, core=core, equation=equation, projection=projection)

    def _core(self, half_width: float) -> float:
        """The core of a box that is not the first."""
        raise NotImplementedError

    def _move(self, t: float, whole: Complex, size: int, affordable: float) -> bool:
        """Go on with the wave `whole` in a box of `size` points, if the error of that is `affordable`."""
        problem = self._problem_with(size)
        if problem.project and not problem.projection:
            return False
        nest, small = Nest(problem, self._most_levels), NEGLIGIBLE_SHARE * self._allowed
        waves, errors = shared_out(whole, nest.problem, nest.layouts[0], self._most_levels, small)
        if sum(errors.values()) > affordable:
            return False
        terms = self.error_terms()
        self._errors = terms | {name: value + terms.get(name, 0.0) for name, value in errors.items()}
        nest.wave.may_defer_drift = self.wave.may_defer_drift
        nest.take_over(waves, t)
        self._adopt(nest)
        return True
