"""Refuse a study whose cases the solver would all refuse, before any of them runs."""

from collections import defaultdict
from collections.abc import Iterable

from tdpsf_core import SettingError, choose_settings

from ..errors import StudyError
from .case import Case


def try_cases(cases: Iterable[Case]) -> None:
    """Setting a case up costs too much to do for all, so the first and the last of each kind stand in.

    A fault that only one of them has is left to fail its own cases.
    """
    by_kind: dict[type, list[Case]] = defaultdict(list)
    for case in cases:
        by_kind[type(case.boundary)].append(case)
    for group in by_kind.values():
        if (refusal := _refusal(group[0])) and _refusal(group[-1]):
            raise StudyError(refusal.reason, key=refusal.key)


def _refusal(case: Case) -> SettingError | None:
    problem = case.problem
    try:
        # Any step will do here, and a given one spares the trial steps.
        choose_settings(
            problem.initial,
            problem.equation,
            problem.grid,
            problem.times,
            boundary=case.boundary,
            dt=problem.dt or problem.end,
            tolerance=case.tolerance,
        )
    except SettingError as error:
        return error
    except MemoryError:
        return None  # A worker may have more.
    return None
