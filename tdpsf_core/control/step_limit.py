"""The limit on a run's steps, which turns a slip of an exponent into an error instead of an endless wait."""

import math

from ..errors import SettingError
from ..space.mesh import Mesh

# Hours of work on the smallest grid, by which time round-off has grown to the usual tolerances.
MOST_STEPS = 10**9


def check_given_step(end: float, dt: float | None) -> None:
    """Refuse a step that the user gave, if it takes too many to reach `end`."""
    if dt is not None and end > MOST_STEPS * dt:
        raise SettingError("time.dt", f"{dt:g} is too short: {_excess(end, dt)}; raise it, or lower time.end")


def check_chosen_step(end: float, mesh: Mesh, dt: float = math.inf) -> None:
    """Refuse an `end` too late for the step `dt`, or for any step on `mesh`.

    A boundary must look at the wave before the fastest one has crossed the buffer, however long `dt` is.
    """
    step = min([dt, *(mesh.buffer[axis] / mesh.nyquist[axis] for axis in mesh.open_axes)])
    if end > MOST_STEPS * step:
        raise SettingError(
            "time.end",
            f"is too late for steps of at most {step:.3g}, which this problem needs: {_excess(end, step)}; "
            "lower it, or check the problem's units",
        )


def _excess(end: float, step: float) -> str:
    # By logarithms, as the quotient may overflow.
    exponent, rest = divmod(math.log10(end) - math.log10(step) + 1e-12, 1)
    steps = f"{10**rest:.3g}e{exponent:.0f}"
    return f"reaching t = {end:g} would take {steps} steps, and the limit is {MOST_STEPS:,}"
