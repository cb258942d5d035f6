"""One run of a large box."""

from collections.abc import Callable

import numpy as np

from tdpsf_core import Checkpoint, Progress, large_box, solve

from ..errors import cause
from .converged import converge
from .reference import BoxRun, Reference


def run_box(
    run: BoxRun,
    checkpoint: Checkpoint | None,
    threads: int = 1,
    progress: Callable[[Progress], None] | None = None,
) -> Reference:
    try:
        if run.box.tolerance is None:
            return _shared(run, checkpoint, threads, progress)
        return converge(run.box, checkpoint, progress)
    except Exception as error:
        return Reference.failed(cause(error))


def _shared(
    run: BoxRun, checkpoint: Checkpoint | None, threads: int, progress: Callable[[Progress], None] | None
) -> Reference:
    problem = run.box.problem
    grid, rim = large_box(problem.grid, run.factor)
    # The rim raises an alarm whenever a wave reaches it; the second run is the better judge.
    solution = solve(
        problem.initial,
        problem.equation,
        grid,
        problem.times[: run.box.samples],
        dt=problem.dt,
        boundary=rim,
        stepper=problem.stepper,
        on_alarm="flag",
        check=False,
        checkpoint=checkpoint,
        threads=threads,
        progress=progress,
    )
    assert solution.psi is not None
    return Reference(solution.mesh, solution.psi, np.empty(0), solution.initial_norm)
