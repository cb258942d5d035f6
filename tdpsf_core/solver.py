"""The one solver: a grid, an equation, a stepper, a boundary and observers, put together."""

from typing import Literal

from numpy.typing import ArrayLike

from .boundaries.base import Boundary
from .checkpoint import Checkpoint
from .control.attempt import Attempt, Observers
from .control.refinement import Refinement
from .control.settings import Request
from .errors import SettingError
from .problem.equation import Equation
from .solution import Alarm, Breakdown, Solution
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
) -> Solution:
    """Propagate `initial`, a callable of x, y, z or r, from t = 0, and sample it at `times`.

    Settings that are left out are chosen for the `tolerance`. If the estimated error then misses it for a
    reason that they can cure, the run is repeated, at most `refinements` times. When the tolerance is not
    assured in the end, "stop" raises Alarm and "flag" returns the status "alarm". Each observer is called at
    every sample of every attempt; its results in the last are kept in `Solution.observed`. With
    `outflow`, the current through the interior's faces is integrated too, which may shorten the steps. With a
    `checkpoint`, the run goes on from the state that was saved last, and gives the same answer. Up to
    `threads` threads are used, where the grid is large enough to repay them.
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
    if saved:
        refinement.restore(saved["refinement"])

    def pause(t: float) -> None:
        if checkpoint and checkpoint.due(t):
            checkpoint.save({"refinement": refinement.state(), "attempt": attempt.state()})

    while True:
        curable = request.chosen if refinement.attempts < refinements else set()
        attempt = Attempt(request, refinement.choice, observers or {}, keep_psi, outflow, curable)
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
