"""The limits on a run's steps and points, which turn a slip of an exponent into an error, not a long wait."""

import math
from collections.abc import Sequence

from ..errors import SettingError
from ..space.mesh import Mesh

# Hours of work on the smallest grid, by which time round-off has grown to the usual tolerances.
MOST_STEPS = 10**9
# No mesh is chosen with more points than this.
MOST_POINTS = 2**24


def check_points(shape: Sequence[float]) -> None:
    """Refuse a mesh that was chosen, if it has too many points."""
    if math.prod(shape) > MOST_POINTS:
        counts = " × ".join(f"{count:.8g}" for count in shape)
        raise SettingError(
            "grid.dx",
            f"this tolerance needs {counts} points; raise it, check the problem's units, or give dx and "
            "half_width yourself",
        )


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
