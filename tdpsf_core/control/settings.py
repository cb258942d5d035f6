"""The automatic settings, for a user who wants to see them without solving."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from ..boundaries.base import Boundary
from ..observables.spectra import Momenta, check_spectrum
from ..problem.equation import Equation
from ..space.callables import Field
from ..space.grid import Grid
from ..stepping.splitting import Stepper
from ..stepping.timeline import Timeline
from .request import Request


class _Settings(NamedTuple):
    grid: Grid
    dt: float
    stepper: Stepper


class Settings(_Settings):
    switches: tuple[float, ...] = ()


def choose_settings(
    initial: Field,
    equation: Equation,
    grid: Grid,
    times: ArrayLike,
    *,
    dt: float | None = None,
    boundary: Boundary | None = None,
    stepper: Stepper | None = None,
    tolerance: float = 1e-6,
    momenta: Momenta | None = None,
) -> Settings:
    """The grid, step and stepper of `solve`'s first attempt with `boundary` itself, and not with a rim.

    What was given is returned unchanged.

    Args:
        initial: ψ at t = 0, as a callable of arrays x, y, z or r.
        equation: The potential and the nonlinearity.
        grid: The interior, and whichever of the box and the spacing are set.
        times: The samples' times, of shape (samples,).
        dt: The longest step, if it is set. Only choosing one takes arrays as large as the grid.
        boundary: By default `Nested()`.
        stepper: The stepper, if it is set.
        tolerance: The largest error on the interior, relative to the initial norm.
        momenta: Those of a spectrum, which is refused here if `solve` would refuse it.

    Returns:
        The tuple (grid, dt, stepper). Its attribute `switches` holds the times at which the equation
        switches, or a brief pulse begins or ends.
    """
    request = Request.checked(initial, equation, grid, times, dt, boundary, stepper, tolerance)
    choice = request.first_choice()
    request.check(choice)
    if momenta is not None:
        check_spectrum(momenta, request.equation, request.grid.stated, request.survey)
    settings = Settings(request.form.user_grid(choice.grid), choice.dt, choice.stepper)
    settings.switches = Timeline.resolving(request.survey, choice.dt).edges
    return settings
