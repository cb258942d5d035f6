"""Refuse a study whose cases the solver would all refuse, before any of them runs.

The driver may have little memory, so no large grid is built here, other than for a bound state.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from tdpsf_core import Boundary, Grid, Periodic, SettingError, choose_settings

from ..errors import StudyError
from ..study.spectra import Values
from .case import Case, CaseProblem, LargeBox
from .pointwise import check_callables
from .references import check_large_box

# A case of fewer steps than this, or that ends sooner than this, is far from the solver's limit on steps.
MANY_STEPS, LATE_END = 1e6, 1e3
# Choosing a step takes trial steps on the whole grid. On a larger one, that is left to the worker.
MOST_TRIAL_POINTS = 2**18


def try_cases(cases: Collection[Case]) -> None:
    """Setting a case up costs too much to do for all, so the first and the last of each kind stand in.

    A fault that only one of them has is left to fail its own cases.
    """
    by_kind: dict[type, list[Case]] = defaultdict(list)
    for case in cases:
        by_kind[type(case.boundary)].append(case)
    for group in by_kind.values():
        if (refusal := _refusal(group[0])) and _refusal(group[-1]):
            raise StudyError(refusal.reason, refusal.key) if isinstance(refusal, SettingError) else refusal
    _check_steps(cases)


def _check_steps(cases: Collection[Case]) -> None:
    """One case of too many steps is enough to refuse a study, as it is a slip in the study's numbers."""

    def steps(case: Case) -> float:
        return case.problem.end / (case.problem.dt or case.problem.end)

    most, latest = max(cases, key=steps), max(cases, key=lambda case: case.problem.end)
    for case in {*[most] * (steps(most) > MANY_STEPS), *[latest] * (latest.problem.end > LATE_END)}:
        try:
            mesh = _set_up(case.problem, case.boundary, case.tolerance).mesh()
            if case.problem.dt is None and math.prod(mesh.shape) <= MOST_TRIAL_POINTS:
                _set_up(case.problem, case.boundary, case.tolerance, choose_step=True)
        except Exception as error:  # Any other fault is left to fail this case alone.
            if isinstance(error, SettingError) and error.key in ("time.dt", "time.end"):
                raise StudyError(error.reason, error.key) from None


def _refusal(case: Case) -> Exception | None:
    try:
        check_callables(case)
        _set_up(case.problem, case.boundary, case.tolerance, momenta=case.momenta)
        if isinstance(box := case.reference, LargeBox) and box.tolerance and box.problem.grid.dx is None:
            # A converged box chooses its own spacing, so only now is its size known.
            unboxed = replace(box.problem, grid=replace(box.problem.grid, half_width=None))
            with suppress(SettingError):  # The case can still run, and will say why its reference failed.
                dx = _set_up(unboxed, Periodic(), box.tolerance).dx
                check_large_box(replace(box.problem.grid, dx=dx), box.factor, box.samples)
    except MemoryError:
        return None  # A worker may have more.
    except Exception as error:  # Also from a Python callable, whose traceback is the best message.
        return error
    return None


def _set_up(
    problem: CaseProblem,
    boundary: Boundary,
    tolerance: float,
    choose_step: bool = False,
    momenta: tuple[Values, ...] = (),
) -> Grid:
    # Mostly any step will do, and a given one spares the trial steps.
    return choose_settings(
        problem.initial,
        problem.equation,
        problem.grid,
        problem.times,
        boundary=boundary,
        dt=problem.dt or (None if choose_step else problem.end),
        stepper=problem.stepper,
        tolerance=tolerance,
        momenta=momenta or None,
    ).grid
