"""What is learnt of a problem before any step is taken."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..accuracy.strays import Peaks
from ..problem.rough import Delta, Roughness
from ..problem.standard import ChangeOfVariables
from ..problem.survey import Survey
from ..space.callables import Field
from . import rough
from .first_guess import Guess, choose_grid
from .horizon import Lengths, count_points, far_packets, horizons, is_affordable
from .packet import Packet, peak_of
from .rim import RimPlan, leaves_dense
from .standard import check_continuity, check_decay, check_ends


class Findings(NamedTuple):
    peaks: Peaks
    survey: Survey
    guess: Guess | None
    roughness: Roughness | None
    rim: RimPlan | None


def surveyed(
    initial: Field,
    form: ChangeOfVariables,
    deltas: tuple[Delta, ...],
    end: float,
    tolerance: float,
    may_rim: bool,
    has_ticks: bool,
) -> Findings:
    grid, equation = form.grid, form.equation
    closed = [i for i, axis in enumerate(grid.placement) if axis.closed]
    peaks = Peaks(initial, grid.per_axis("interior"), closed)
    survey_of = partial(
        Survey,
        form.local_equation,
        end=end,
        tolerance=tolerance,
        placement=grid.placement,
        has_ticks=has_ticks,
    )
    if grid.dx is not None and grid.per_axis("half_width"):
        mesh = grid.mesh()
        near, speed, (centre, peak) = mesh.half_width, mesh.nyquist, peak_of(initial, mesh)
        survey = survey_of(near, centre, speed, peak)
        roughness = Roughness.of(survey, near, mesh.dx, min(speed) / rough.GIVEN_MOMENTA, deltas)
        return Findings(peaks, survey, None, roughness, None)
    if grid.half_width is None:
        check_decay(initial, grid, tolerance)
    packet = _packet(initial, form, peaks, end, tolerance)
    if grid.dx is None:
        check_ends(initial, packet, tolerance)
        check_continuity(initial, packet, tolerance)
    survey = survey_of(packet.reach, packet.centre, (2 * packet.top).tolist(), packet.peak)
    # The spacing must suit the user's interior, which may be far smaller than the quiver.
    interior = tuple(axis.scale * axis.reach for axis in grid.stated)

    def guessed(horizon: Lengths) -> tuple[Guess, Roughness | None]:
        guess = choose_grid(packet, equation, survey, interior, grid.dx is not None, horizon)
        momentum = rough.typical_momentum(packet, survey)
        guess = rough.enclosing(guess, packet, survey, momentum)
        reach, dx = rough.surveyed_reach(guess), rough.surveyed_dx(guess)
        roughness = Roughness.of(survey, reach, dx, momentum, deltas)
        if roughness and not roughness.obstacle:
            guess = rough.sharpened(guess, packet, roughness, tolerance, end)
        return guess, roughness

    guess, roughness = guessed(())
    if grid.half_width is None:
        dx, onset = grid.per_axis("dx") or guess.dx, rough.surveyed_reach(guess)
        usual = count_points(guess.core, dx)
        for horizon in horizons(survey, guess.core, onset, guess.smooth_dx):
            # What it takes in may need a finer mesh.
            if is_affordable(horizon, dx, end, usual):
                wide = guessed(horizon)
                if is_affordable(wide[0].core, grid.per_axis("dx") or wide[0].dx, end, usual):
                    guess, roughness = wide
                    break
    # Gain amplifies what the rim sends back, and also what both runs lack.
    may_rim = (
        may_rim and bool(grid.open_axes) and grid.half_width is grid.dx is None and survey.amplification == 1
    )
    may_rim = may_rim and not leaves_dense(packet, form.local_equation, end)
    rim = RimPlan.of(packet, guess, equation, survey) if may_rim else None
    return Findings(peaks, survey, guess, roughness, rim)


def _packet(initial: Field, form: ChangeOfVariables, peaks: Peaks, end: float, tolerance: float) -> Packet:
    """It takes in the packets outside that fly to the interior in time, and the others if it can."""
    grid, equation = form.grid, form.equation
    holding = partial(Packet, initial, grid, tolerance, equation.excursions(grid.ndim), peaks)
    arriving = [stray for stray in peaks.beyond(grid.per_axis("interior")) if stray.arrives(end)]
    packet = holding(arriving)
    if grid.half_width is None and (
        far := far_packets(peaks, equation, packet.reach, tolerance * packet.norm)
    ):
        reach = np.max([np.array(packet.reach), *(stray.reach for stray in far)], axis=0)
        dx = grid.per_axis("dx") or np.pi / np.max([packet.top, *(stray.top for stray in far)], axis=0)
        if is_affordable(reach, dx, end, count_points(packet.reach, dx)):
            return holding(arriving + far)
    return packet
