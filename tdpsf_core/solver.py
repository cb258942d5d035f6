"""The one solver: a grid, an equation, a stepper, a boundary and observers, put together."""

from collections.abc import Callable
from typing import Literal

from numpy.typing import ArrayLike

from .backend import Complex
from .boundaries.base import Boundary, Problem
from .checkpoint import STATE_FORMAT, Checkpoint
from .control.attempt import Attempt
from .control.refinement import Refinement
from .control.settings import Request
from .errors import SettingError
from .observables.flux import Outflow
from .observables.recorder import Recorder
from .observables.samples import InteriorWaves, Observations, Observers
from .problem.equation import Equation
from .solution import Alarm, Breakdown, Progress, Solution
from .space.callables import Field
from .space.grid import Grid
from .stepping.splitting import Stepper


def solve(
    initial: Field,
    equation: Equation,
    grid: Grid,
    times: ArrayLike,
    *,
    dt: float | None = None,
    boundary: Boundary | None = None,
    stepper: Stepper | None = None,
    tolerance: float = 1e-6,
    on_alarm: Literal["stop", "flag"] = "stop",
    refinements: int = 4,
    observers: Observers | None = None,
    keep_psi: bool = True,
    outflow: bool = False,
    checkpoint: Checkpoint | None = None,
    threads: int = 1,
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Propagate a wave from t = 0, and sample it.

    Settings that are left out are chosen for the tolerance. If the estimated error then misses it for a
    reason that they can cure, the run is repeated with better ones.

    Args:
        initial: ψ at t = 0, as a callable of arrays x, y, z or r.
        equation: The potential and the nonlinearity.
        grid: The interior, and whichever of the box and the spacing you want to set.
        times: The samples' times, increasing, of shape (samples,).
        dt: The longest step.
        boundary: What happens at the edge of the box; by default `Nested()`.
        stepper: One of `STEPPERS`, or your own.
        tolerance: The largest error on the interior, in L², relative to the initial norm.
        on_alarm: If the tolerance is not assured, "stop" raises `Alarm`, and "flag" returns that status.
        refinements: How often the run may be repeated.
        observers: Callables of a `Snapshot`, by name. Each is called at every sample of every attempt, and
            its results in the last are kept in `Solution.observed`.
        keep_psi: Whether to keep the interior's wave at every sample.
        outflow: Whether to integrate the current through the interior's faces, which may shorten the steps.
        checkpoint: Where to keep the state. The run goes on from the last one, and gives the same answer.
        threads: The most threads to use, where the grid is large enough to repay them.
        progress: Called with a `Progress` after every few steps. Whatever it raises ends the run.

    Raises:
        SettingError: A setting cannot work.
        Alarm: The tolerance is not assured, and `on_alarm` is "stop".
        Breakdown: The wave has blown up.

    Example:
        A soliton keeps its shape.

        >>> import numpy as np
        >>> focusing = Equation(nonlinearity=lambda rho: -rho)
        >>> solution = solve(lambda x: 1 / np.cosh(x), focusing, Grid(interior=15), times=[0, 2])
        >>> solution.status, round(float(np.abs(solution.psi[-1]).max()), 5)
        ('ok', 1.0)
    """
    if on_alarm not in ("stop", "flag"):
        raise SettingError("accuracy.on_alarm", f"must be 'stop' or 'flag', not {on_alarm!r}")
    if refinements < 0:
        raise SettingError("accuracy.refinements", f"must be 0 or more, not {refinements}")
    if threads < 1:
        raise SettingError("threads", f"must be 1 or more, not {threads}")
    request = Request.checked(initial, equation, grid, times, dt, boundary, stepper, tolerance, threads)
    refinement = Refinement(request)
    saved = checkpoint.load() if checkpoint else None
    if saved and saved.get("format") != STATE_FORMAT:
        saved = None
    if saved:
        refinement.restore(saved["refinement"])

    def recorders(problem: Problem, psi: Complex) -> list[Recorder]:
        chosen: list[Recorder] = [Observations(observers or {})]
        if keep_psi:
            chosen.append(InteriorWaves(problem.mesh, request.times.size))
        if outflow:
            chosen.append(Outflow(problem.mesh, psi, problem.dt, problem.initial_norm))
        return chosen

    def pause(t: float) -> None:
        if progress:
            progress(Progress(t, refinement.attempts + 1, refinement.runtime + attempt.runtime))
        if checkpoint and checkpoint.due(t):
            checkpoint.save(
                {"format": STATE_FORMAT, "refinement": refinement.state(), "attempt": attempt.state()}
            )

    while True:
        curable = request.chosen if refinement.attempts < refinements else set()
        attempt = Attempt(request, refinement.choice, recorders, curable)
        if saved:
            attempt.restore(saved["attempt"])
            saved = None
        try:
            solution = refinement.credit(attempt.run(on_alarm == "stop", pause))
        except (Alarm, Breakdown) as stopped:
            raise type(stopped)(refinement.credit(stopped.solution)) from None
        if solution.status == "ok" or not refinement.refine(attempt):
            break
        del attempt, solution  # Their arrays must not outlive them into the next attempt.
    if solution.status == "alarm" and on_alarm == "stop":
        raise Alarm(solution)
    return solution
