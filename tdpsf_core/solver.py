"""The one solver: a grid, an equation, a stepper, a boundary and observers, put together."""

from collections.abc import Callable, Mapping
from typing import Literal

from numpy.typing import ArrayLike

from .boundaries.base import Boundary
from .checkpoint import Checkpoint
from .control.controller import Controller, Options
from .control.request import Request
from .errors import SettingError
from .observables.samples import Observers
from .observables.spectra import Momenta
from .problem.equation import Equation
from .solution import Progress, Solution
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
    refinements: int | None = None,
    observers: Observers | None = None,
    keep_psi: bool = True,
    outflow: bool = False,
    checkpoint: Checkpoint | None = None,
    threads: int = 1,
    progress: Callable[[Progress], None] | None = None,
    check: bool = True,
    integrands: Mapping[str, Field] | None = None,
    momenta: Momenta | None = None,
) -> Solution:
    """Propagate a wave from t = 0, and sample it.

    Settings that are left out are chosen for the tolerance. If the estimated error then misses it for a
    reason that they can cure, the run is repeated with better ones. The result is "ok" only if a second run,
    with another spacing, step and box, agrees with it.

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
        refinements: How often the run may be repeated. By default only the work is limited.
        observers: Callables of a `Snapshot`, by name. Each is called at every sample of every attempt, and
            its results in the last are kept in `Solution.observed`.
        keep_psi: Whether to keep the interior's wave at every sample.
        outflow: Whether to integrate the current through the interior's faces, which may shorten the steps.
        checkpoint: Where to keep the state. The run goes on from the last one, and gives the same answer.
        threads: The most threads to use, where the grid is large enough to repay them.
        progress: Called with a `Progress` after every few steps. Whatever it raises ends the run.
        check: Whether to make the second run. It calls no observer.
        integrands: By name, functions to `integrate` over the interior at every sample, into
            `Solution.integrals`. The second run checks these too.
        momenta: Increasing momenta, one array for all axes or one for each, at which to measure
            `Solution.spectrum`. That may shorten the steps. The second run checks it too.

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
    if refinements is not None and refinements < 0:
        raise SettingError("accuracy.refinements", f"must be 0 or more, not {refinements}")
    if threads < 1:
        raise SettingError("threads", f"must be 1 or more, not {threads}")
    settings = dt, boundary, stepper, tolerance, threads, check and refinements is None
    request = Request.checked(initial, equation, grid, times, *settings, outflow or momenta is not None)
    options = Options(
        on_alarm == "stop",
        refinements,
        check,
        observers or {},
        integrands or {},
        keep_psi,
        outflow,
        checkpoint,
        progress,
        momenta,
    )
    return Controller(request, options).solve()
