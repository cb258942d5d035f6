"""A second run is not bound to the user's box, boundary and step, where those could hide an error."""

import math
from dataclasses import replace

import numpy as np

from ..accuracy.initial import initial_wave
from ..backend import fft
from ..boundaries import BOUNDARIES, DEFAULT_BOUNDARY
from ..errors import SettingError
from ..space.aliasing import marginals
from ..space.mesh import Mesh, round_size, squared
from ..space.placed import volume_factor
from .choice import Choice
from .horizon import Lengths, far_packets, horizons, is_affordable
from .outcome import Outcome
from .request import Request

# The steps are cut short if the initial wave moves by more than this many of its widths in one stage.
MOST_WIDTHS = 2


def unbound(request: Request, choice: Choice, outcome: Outcome) -> tuple[Request, Choice]:
    """The second run for `outcome`, from a `choice` that is a neighbour of its settings."""
    mesh, default = choice.mesh, BOUNDARIES[DEFAULT_BOUNDARY]()
    stages = getattr(choice.stepper, "stages", 1)
    if request.dt is not None and not request.survey.is_uniform:
        # Both runs could step over a barrier, and so agree.
        choice = choice.with_steps(np.minimum(choice.steps, MOST_WIDTHS * stages * _passage(request, mesh)))
    by_default = replace(request, boundary=default, stated_boundary=default)
    if core := _horizon(request, mesh, outcome, stages * outcome.steps.sum()):
        half_width = tuple(
            round_size(2 * max(default.half_width(x, dx, request.tolerance), x + buffer) / dx) * dx / 2
            for x, buffer, dx in zip(core, mesh.buffer, mesh.dx, strict=True)
        )
        grid = replace(choice.grid, half_width=half_width, dx=mesh.dx)
        return by_default, replace(choice, grid=grid, core=core)
    try:
        request.boundary_for(choice).check(mesh, request.tolerance * choice.aim)
    except SettingError:  # Its settings were made for the user's own box.
        return by_default, choice
    return request, choice


def _passage(request: Request, mesh: Mesh) -> float:
    """The time in which the initial wave moves by its own width: one over the spread of its energy."""
    powers = marginals(squared(fft(initial_wave(request.initial, mesh))))
    spreads = (np.cov(k**2 / 2, aweights=power, ddof=0) for k, power in zip(mesh.k, powers, strict=True))
    return 1 / math.sqrt(sum(spreads) or 1e-300)


def _horizon(request: Request, mesh: Mesh, outcome: Outcome, stages: float) -> Lengths | None:
    """None if the box was chosen, and so reaches it already, or if it needs none or none is affordable."""
    if request.grid.half_width is None:
        return None
    cores: list[Lengths] = []
    if "edge" not in outcome.terms:  # Otherwise no wave has left, or the run would have alarmed.
        onset = [x + buffer / 3 for x, buffer in zip(mesh.interior, mesh.buffer, strict=True)]
        dx = request.guess.smooth_dx if request.guess else mesh.dx
        cores += horizons(request.survey, mesh.interior, onset, dx)
    error = request.tolerance * outcome.solution.initial_norm / math.sqrt(volume_factor(mesh))
    if far := [stray.reach for stray in far_packets(request.peaks, request.equation, mesh.half_width, error)]:
        cores[:0] = [tuple(np.maximum(x, np.max(far, axis=0)).tolist()) for x in cores or [mesh.interior]]
    usual, end = math.prod(mesh.shape), request.survey.end
    wanted = (mesh.with_interior(core).interior for core in cores)
    return next((core for core in wanted if is_affordable(core, mesh.dx, end, usual, stages)), None)
