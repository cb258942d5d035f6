"""Running one case."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tdpsf_core import (
    Alarm,
    Breakdown,
    Checkpoint,
    Collapse,
    Progress,
    SettingError,
    Snapshot,
    Solution,
    solve,
)

from ..cases.case import Case, CaseProblem
from ..cases.output import Output
from ..errors import StudyError, cause
from ..reference.reference import Reference
from ..study.expressions.expression import Formula
from .observables import integrands, needs_outflow, observed
from .observers import comparison, wave
from .record import Record
from .spectra import frequency_values, momentum_values


def run_case(
    case: Case,
    output: Output,
    large_box: Reference | None,
    checkpoint: Checkpoint | None,
    threads: int = 1,
    progress: Callable[[Progress], None] | None = None,
) -> Record:
    problem = case.problem
    reference = case.reference if isinstance(case.reference, Formula) else large_box
    observers: dict[str, Callable[[Snapshot], Any]] = {}
    if reference is not None:
        observers["comparison"] = comparison(reference)
    if output.psi != "none":
        observers["psi"] = wave(output, problem.samples)

    def values(solution: Solution) -> dict[str, Any]:
        found = _values(solution, case, output, reference) | observed(solution, case).series
        spectra = momentum_values(solution.spectrum) | frequency_values(output.spectra, found, case.tolerance)
        return found | spectra

    try:
        solution = solve(
            problem.initial,
            problem.equation,
            problem.grid,
            problem.times,
            dt=problem.dt,
            boundary=case.boundary,
            stepper=problem.stepper,
            tolerance=case.tolerance,
            on_alarm="stop" if case.stop_on_alarm else "flag",
            observers=observers,
            keep_psi=False,
            check=case.check,
            integrands=integrands(case),
            refinements=case.refinements,
            outflow=needs_outflow(case),
            checkpoint=checkpoint,
            threads=threads,
            progress=progress,
            momenta=case.momenta or None,
        )
    except Alarm as alarm:
        return Record("alarm", str(alarm), values(alarm.solution))
    except Breakdown as breakdown:
        return Record(
            "collapsed" if isinstance(breakdown, Collapse) else "failed",
            str(breakdown),
            values(breakdown.solution),
        )
    except (SettingError, StudyError) as error:
        return Record("failed", str(error))
    except Exception as error:
        return Record("failed", cause(error))
    found = values(solution)
    if isinstance(reference, Formula) and not np.isfinite(found["error"]).all():
        return Record("failed", "reference.exact: is not finite on the interior; check the formula", found)
    measured = observed(solution, case)
    if measured.fault:
        return Record("failed", measured.fault, found)
    if measured.doubt and solution.status == "ok":
        return Record("alarm", measured.doubt, found)
    return Record(solution.status, solution.message, {"checked": solution.checked} | found)


def _values(
    solution: Solution, case: Case, output: Output, reference: Formula | Reference | None
) -> dict[str, Any]:
    values: dict[str, Any] = {
        "t": solution.t,
        "end_time": case.problem.end,
        "norm": solution.norm,
        "mass": solution.mass,
        "error_estimate": solution.error_estimate,
        "initial_norm": solution.initial_norm,
        "runtime": solution.runtime,
        "check_runtime": solution.check_runtime,
        "cpu_time": solution.cpu_time,
        "memory": solution.memory,
        **{f"estimate_{name}": term for name, term in solution.error_terms.items()},
        **{f"setting_{name}": setting for name, setting in solution.settings.items()},
        **_frame(case.problem, solution),
    }
    if waves := [psi for psi in solution.observed.get("psi", []) if psi is not None]:
        values["psi"] = np.stack(waves) if output.psi == "samples" else waves[-1]
    if reference is not None:
        distance, values["reference_norm"] = np.reshape(solution.observed.get("comparison", []), (-1, 2)).T
        values["error"] = distance / solution.initial_norm
    if isinstance(reference, Reference):
        values["reference_error"] = reference.error
        verdict = reference.verdict(values["error"], case.tolerance)
        values["reference_status"], values["reference_message"] = verdict
    return values


def _frame(problem: CaseProblem, solution: Solution) -> dict[str, Any]:
    """What it takes to read the settings as positions and the wave's phase as a momentum, unless trivial."""
    equation, grid = problem.equation, problem.grid
    values: dict[str, Any] = {} if equation.hbar == 1 else {"setting_hbar": equation.hbar}
    values |= {f"setting_origin_{grid.axes[i]}": grid.origin[i] for i in grid.open_axes if grid.origin[i]}
    for axis, component in zip(grid.axes, equation.vector_potentials(grid.axes), strict=True):
        if component:
            values[f"vector_potential_{axis}"] = np.real([component(t=t) for t in solution.t])
    return values
