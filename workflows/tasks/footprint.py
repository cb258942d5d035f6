"""The memory that a case or a large box will need in its solver process, foreseen without running it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

from tdpsf_core import STEPPERS, Absorber, Boundary, Mesh, Periodic, Stepper, choose_settings, peak_memory

from ..cases.case import Case, CaseProblem, LargeBox
from ..cases.output import Output
from ..reference.reference import BoxRun, box_runs

# Waves that are kept or sent are held as samples, as one array, and as a message.
COPIES = 3
# A converged box ends about this much wider than it is asked to be, and this much finer than its first guess.
CONVERGED_GROWTH = 1.4


@dataclass(frozen=True)
class Footprints:
    """What a solver process is sent to foresee units. That may call a user's code, as running them does."""

    output: Output

    def __call__(self) -> Callable[[Case | BoxRun], int]:
        return self.of

    def of(self, unit: Case | BoxRun) -> int:
        """Bytes beyond those of an idle process. What cannot be set up needs none, and will say why."""
        box = unit.box if isinstance(unit, BoxRun) else unit.reference
        total = 0
        with suppress(Exception):
            total += self._case(unit) if isinstance(unit, Case) else _box_run(unit)
            if isinstance(box, LargeBox):
                total += COPIES * _kept(box)
        return total

    def _case(self, case: Case) -> int:
        problem = case.problem
        mesh, stepper = _first_settings(problem, case.boundary, case.tolerance)
        solver = peak_memory(mesh, problem.equation, problem.end, case.boundary, stepper, case.tolerance)
        return solver + COPIES * self.output.nbytes(problem.samples)


def _box_run(run: BoxRun) -> int:
    problem = run.box.problem
    stepper = STEPPERS[problem.order or min(STEPPERS)]
    return peak_memory(_box_mesh(run), problem.equation, problem.end, Absorber(), stepper)


def _first_settings(problem: CaseProblem, boundary: Boundary, tolerance: float) -> tuple[Mesh, Stepper]:
    # Choosing a step would build the grid. The longest gives the widest box that could be chosen.
    grid, _, stepper = choose_settings(
        problem.initial,
        problem.equation,
        problem.grid,
        problem.times,
        dt=problem.dt or problem.end,
        boundary=boundary,
        stepper=problem.stepper or (None if problem.dt else STEPPERS[max(STEPPERS)]),
        tolerance=tolerance,
    )
    return grid.mesh(), stepper


@lru_cache(maxsize=16)
def _box_mesh(run: BoxRun) -> Mesh:
    problem, factor = run.box.problem, run.factor
    spacings = problem.grid.per_axis("dx")
    if run.box.tolerance is not None:
        unboxed = replace(problem, grid=replace(problem.grid, half_width=None))
        first, _ = _first_settings(unboxed, Periodic(), run.box.tolerance)
        spacings, factor = tuple(dx / CONVERGED_GROWTH for dx in first.dx), factor * CONVERGED_GROWTH
    half_widths = tuple(factor * x for x in problem.grid.per_axis("half_width"))
    return replace(problem.grid, half_width=half_widths, dx=spacings).mesh()


def _kept(box: LargeBox) -> int:
    return 16 * box.samples * math.prod(x.size for x in _box_mesh(box_runs(box)[0]).interior_x)
