"""Choose the settings that the user left out, and refine them when a run misses the tolerance."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..accuracy.initial import check_initial_wave, initial_extent, initial_wave, tapered
from ..accuracy.strays import Peaks
from ..backend import Complex, Real
from ..boundaries import BOUNDARIES, DEFAULT_BOUNDARY
from ..boundaries.base import Boundary, Problem
from ..checkpoint import State
from ..errors import SettingError, require_fraction, require_positive
from ..observables.spectra import Momenta, check_spectrum
from ..problem.equation import Equation, require_finite
from ..problem.rough import Delta, Roughness, split_deltas
from ..problem.slabs import finite_slabs
from ..problem.standard import ChangeOfVariables
from ..problem.survey import Survey
from ..space.callables import Field
from ..space.grid import Grid
from ..space.mesh import Mesh, round_size
from ..space.placed import user_mesh
from ..stepping.schemes import STRANG
from ..stepping.splitting import Stepper
from ..stepping.timeline import Timeline
from . import rough
from .first_guess import Guess, choose_grid, choose_step, choose_stepper, choose_widening
from .packet import Packet, peak_of
from .standard import check_decay, check_ends, check_stepper, standard_boundary
from .step_limit import check_chosen_step, check_given_step

# No mesh is chosen with more points than this.
MOST_POINTS = 2**24
# To fit a boundary into a box that the user gave, the spacing is made at most this much finer.
MOST_THINNING = 4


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
    """The grid, step and stepper of `solve`'s first attempt. What was given is returned unchanged.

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


@dataclass(frozen=True)
class Choice:
    """The settings of one run. The buffer lies beyond `core`, and is `widening` times the usual one.

    Steps are at most `dt` long, and shorter where the `timeline` says so. The boundary is given the share
    `aim` of the tolerance.
    """

    grid: Grid
    dt: float
    stepper: Stepper
    core: tuple[float, ...]
    timeline: Timeline
    widening: float = 1.0
    aim: float = 1.0

    @property
    def steps(self) -> Real:
        """The longest step in each stretch of the timeline."""
        return np.minimum(self.timeline.longest, self.dt)

    def with_steps(self, steps: Real) -> "Choice":
        """A stretch that is given no step, as none was taken in it, keeps its own."""
        steps = np.where(steps > 0, steps, self.steps)
        return replace(self, dt=float(steps.max()), timeline=self.timeline.with_steps(steps))

    def state(self) -> State:
        lengths = (
            self.grid.per_axis("half_width"),
            self.grid.per_axis("dx"),
            self.core,
            *astuple(self.timeline),
        )
        return {"lengths": [*map(list, lengths)], "numbers": [self.dt, self.widening, self.aim]}

    def restored(self, state: State) -> "Choice":
        half_width, dx, core, edges, longest = map(tuple, state["lengths"])
        dt, widening, aim = state["numbers"]
        grid = replace(self.grid, half_width=half_width, dx=dx)
        return Choice(grid, dt, self.stepper, core, Timeline(edges, longest), widening, aim)


@dataclass(frozen=True)
class Request:
    """What the user asked for, in standard form. None marks a setting that is ours to choose."""

    initial: Field
    equation: Equation
    grid: Grid
    times: Real
    dt: float | None
    boundary: Boundary
    stepper: Stepper | None
    tolerance: float
    threads: int
    peaks: Peaks
    survey: Survey
    guess: Guess | None  # of the grid, unless all of it was given
    roughness: Roughness | None
    form: ChangeOfVariables
    stated_boundary: Boundary

    @classmethod
    def checked(
        cls,
        initial: Field,
        equation: Equation,
        grid: Grid,
        times: ArrayLike,
        dt: float | None,
        boundary: Boundary | None,
        stepper: Stepper | None,
        tolerance: float,
        threads: int = 1,
    ) -> "Request":
        require_fraction("accuracy.tolerance", tolerance)
        require_positive("time.dt", dt)
        t = np.atleast_1d(np.array(times, dtype=float))
        if t.ndim != 1 or t.size == 0 or not np.isfinite(t).all() or t[0] < 0 or (t[1:] <= t[:-1]).any():
            raise SettingError(
                "times", "must be finite, increasing and not negative; the run starts at t = 0"
            )
        check_given_step(float(t[-1]), dt)
        boundary = boundary or BOUNDARIES[DEFAULT_BOUNDARY]()
        equation, deltas = split_deltas(equation, grid)
        form = ChangeOfVariables(equation, grid, float(t[-1]))
        check_stepper(stepper, form)
        initial, standard = form.wave(initial), standard_boundary(boundary, form)
        surveyed = _surveyed(initial, form, deltas, float(t[-1]), tolerance)
        settings = dt, standard, stepper, tolerance, threads
        return cls(initial, form.equation, form.grid, t, *settings, *surveyed, form, boundary)

    @property
    def is_automatic(self) -> bool:
        return self.grid.half_width is None and self.grid.dx is None and self.dt is None

    @property
    def projected(self) -> Roughness | None:
        """The potential's jumps and kinks, if it has some and can be projected."""
        return None if self.roughness is None or self.roughness.obstacle else self.roughness

    @property
    def chosen(self) -> set[str]:
        """The names of the adjustments that would change nothing that the user set."""
        box = {"buffer", "core"} if self.grid.half_width is None and self.grid.open_axes else set()
        return box | {name for name, given in (("dx", self.grid.dx), ("dt", self.dt)) if given is None}

    def first_choice(self) -> Choice:
        grid, core = self.grid, self.grid.per_axis("interior")
        if found := self.guess:
            grid = self._grid(grid.per_axis("dx") or self._fitted(found.dx), found.core, 1.0)
            if self.grid.half_width is None:
                core = found.core
            if math.prod(grid.mesh().shape) > MOST_POINTS:
                shape = " × ".join(map(str, grid.mesh().shape))
                raise SettingError(
                    "grid.dx",
                    f"this tolerance needs {shape} points; raise it, or give dx and half_width yourself",
                )
        # A step means little without its order, so one that is given belongs to the paper's splitting.
        best = (
            rough.rough_stepper(found, self.projected) if self.projected else choose_stepper(self.tolerance)
        )
        stepper = self.stepper or (STRANG if self.dt else best)
        mesh, end = grid.mesh(), float(self.times[-1])
        check_chosen_step(end, mesh)
        dt = self.dt or (
            rough.resonant_step(mesh, stepper, self.projected)
            if self.projected
            else choose_step(self._initial_wave(mesh), self.equation, mesh, self.survey, stepper)
        )
        check_chosen_step(end, mesh, dt)
        # A step that was given is kept, but for landing on the switches.
        timeline = Timeline.of_switches(self.survey) if self.dt else Timeline.resolving(self.survey, dt)
        choice = Choice(grid, dt, stepper, core, timeline)
        if "buffer" in self.chosen:
            spacing = float(np.diff(self.times, prepend=0).max())
            widening = choose_widening(mesh.with_interior(core), self.equation, min(dt, spacing))
            if self.projected:
                widening = max(widening, rough.least_widening(mesh.with_interior(core)))
            return self.adjusted(choice, {"buffer": widening})
        return choice

    def adjusted(self, choice: Choice, factors: Mapping[str, float]) -> Choice:
        """`choice` with the spacing divided, and the core and the buffer multiplied."""
        dx = tuple(dx / factors.get("dx", 1) for dx in choice.grid.mesh().dx)
        core = tuple(length * factors.get("core", 1) for length in choice.core)
        widening = choice.widening
        if "buffer" in factors:
            # From the buffer as it was rounded up, or the same box could come out again.
            mesh = choice.grid.mesh()
            axes = ((choice.core[i], mesh.half_width[i], mesh.dx[i]) for i in mesh.open_axes)
            used = min((outer - inner) / (self._box_for(inner, step) - inner) for inner, outer, step in axes)
            widening = used * factors["buffer"]
        grid = self._grid(dx, core, widening) if factors else choice.grid
        return replace(choice, grid=grid, core=core, widening=widening)

    def _grid(self, dx: tuple[float, ...], core: tuple[float, ...], widening: float) -> Grid:
        fixed = self.grid.per_axis("half_width") or [
            None if axis in self.grid.open_axes else x
            for axis, x in enumerate(self.grid.per_axis("interior"))
        ]
        dx = tuple(2 * x / round_size(2 * x / step) if x else step for x, step in zip(fixed, dx, strict=True))
        dx = self.grid.per_axis("dx") or dx
        half_width = self.grid.per_axis("half_width") or tuple(
            round_size(2 * (inner + widening * (self._box_for(inner, step) - inner)) / step) * step / 2
            for inner, step in zip(core, dx, strict=True)
        )
        return replace(self.grid, half_width=half_width, dx=dx)

    def _box_for(self, core: float, dx: float) -> float:
        return self.boundary.half_width(core, dx, self.tolerance)

    def _fitted(self, spacing: tuple[float, ...]) -> tuple[float, ...]:
        """A spacing at which the boundary has enough points in the user's buffer, if one is in reach."""
        if self.grid.half_width is None:
            return spacing
        fitted = []
        for dx, inner, outer in zip(
            spacing, *map(self.grid.per_axis, ("interior", "half_width")), strict=True
        ):
            if outer == inner:  # A closed axis.
                fitted.append(dx)
                continue
            finer = dx / np.geomspace(1, MOST_THINNING, 16)
            fitted.append(
                next((float(d) for d in finer if self._box_for(inner, d) <= outer), min(dx, outer / 8))
            )
        return tuple(fitted)

    def _initial_wave(self, mesh: Mesh) -> Complex:
        psi = initial_wave(self.initial, mesh)
        if self.equation.potential is not None:
            require_finite("equation.potential", mesh.evaluate(self.equation.potential, t=0.0), mesh)
        return psi

    def _check_boundary(self, mesh: Mesh, tolerance: float) -> None:
        if self.boundary != self.stated_boundary and mesh.open_axes:
            self.stated_boundary.check(user_mesh(mesh), tolerance)  # It refuses in the user's units.
        self.boundary.check(mesh, tolerance)

    def check(self, choice: Choice) -> None:
        """Refuse what `pose` would, without building the grid."""
        mesh = choice.grid.mesh()
        self._check_boundary(mesh, self.tolerance)
        check_initial_wave(self.initial, mesh)
        if self.equation.potential is not None:
            for _ in finite_slabs("equation.potential", self.equation.potential, mesh, t=0.0):
                pass

    def pose(self, choice: Choice) -> tuple[Problem, Complex]:
        """The problem for a boundary to begin, and its initial wave."""
        mesh = choice.grid.mesh()
        self._check_boundary(mesh, self.tolerance * choice.aim)
        psi = self._initial_wave(mesh)
        # In a box that the user gave, the core takes in the initial wave as far as the buffer can spare.
        extent = initial_extent(mesh, psi, self.tolerance)
        reach = np.add(extent, self.equation.excursions(mesh.ndim)).tolist()
        core = tuple(
            max(inner, min(wanted, outer - (self._box_for(outer, dx) - outer)))
            for inner, wanted, outer, dx in zip(choice.core, reach, mesh.half_width, mesh.dx, strict=True)
        )
        project = partial(self.projected.on, equation=self.equation, dt=choice.dt) if self.projected else None
        projection = project(mesh) if project else None
        if self.roughness:
            rough.check_deltas(self.roughness, mesh.with_interior(core), projection)
        if projection and projection.walls:
            psi = initial_wave(projection.walls.softened(self.initial), mesh)
        end, norm = float(self.times[-1]), mesh.norm(psi)
        problem = Problem(
            mesh,
            mesh.with_interior(core),
            projection.equation if projection else self.equation,
            choice.stepper,
            choice.dt,
            end,
            self.tolerance * choice.aim,
            norm,
            mesh.with_interior(choice.core) if self.grid.half_width is None else None,
            self.threads,
            survey=self.survey,
            timeline=choice.timeline,
            projection=projection,
            project=project if projection else None,
        )
        return problem, psi if problem.chosen_core is None else tapered(psi, problem.core)


def _surveyed(
    initial: Field, form: ChangeOfVariables, deltas: tuple[Delta, ...], end: float, tolerance: float
) -> tuple[Peaks, Survey, Guess | None, Roughness | None]:
    grid, equation = form.grid, form.equation
    closed = [i for i, axis in enumerate(grid.placement) if axis.closed]
    peaks = Peaks(initial, grid.per_axis("interior"), closed)
    if grid.dx is not None and grid.per_axis("half_width"):
        mesh = grid.mesh()
        near, speed, (centre, peak) = mesh.half_width, mesh.nyquist, peak_of(initial, mesh)
        survey = Survey(form.local_equation, near, centre, speed, peak, end, tolerance, grid.placement)
        return (
            peaks,
            survey,
            None,
            Roughness.of(survey, near, mesh.dx, min(speed) / rough.GIVEN_MOMENTA, deltas),
        )
    if grid.half_width is None:
        check_decay(initial, grid)
    strays = [stray for stray in peaks.beyond(grid.per_axis("interior")) if stray.arrives(end)]
    packet = Packet(initial, grid, tolerance, equation.excursions(grid.ndim), strays)
    if grid.dx is None:
        check_ends(initial, packet, tolerance)
    speed = (2 * packet.top).tolist()
    survey = Survey(
        form.local_equation, packet.reach, packet.centre, speed, packet.peak, end, tolerance, grid.placement
    )
    # The spacing must suit the user's interior, which may be far smaller than the quiver.
    interior = tuple(axis.scale * axis.reach for axis in grid.stated)
    guess = choose_grid(packet, equation, survey, interior)
    momentum = rough.typical_momentum(packet, survey)
    guess = rough.enclosing(guess, packet, survey, momentum)
    roughness = Roughness.of(survey, rough.surveyed_reach(guess), rough.surveyed_dx(guess), momentum, deltas)
    if roughness and not roughness.obstacle:
        guess = rough.sharpened(guess, packet, roughness, tolerance, end)
    return peaks, survey, guess, roughness
