"""What the user asked for, and the settings of a run that fill in what was left out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..accuracy.initial import check_initial_wave, initial_extent, initial_wave, tapered
from ..accuracy.instability import rippled
from ..accuracy.step_doubling import step_share
from ..accuracy.strays import Peaks
from ..backend import Complex, Real
from ..boundaries import BOUNDARIES, DEFAULT_BOUNDARY
from ..boundaries.base import Boundary, Problem
from ..boundaries.nested import Nested
from ..errors import SettingError, require_fraction, require_positive
from ..problem.equation import Equation, require_finite
from ..problem.rough import Roughness, split_deltas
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
from .choice import Choice
from .findings import surveyed
from .first_guess import Guess, choose_widening
from .first_step import choose_step, choose_stepper
from .horizon import Lengths
from .limits import check_chosen_step, check_given_step, check_points
from .rim import RimPlan, fitted, is_cheaper
from .standard import check_stepper, standard_boundary

# To fit a boundary into a box that the user gave, the spacing is made at most this much finer.
MOST_THINNING = 4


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
    rim: RimPlan | None  # if one may stand in for the boundary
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
        check: bool = False,
        has_ticks: bool = False,
    ) -> "Request":
        """With `check`, a second run will vouch for the first, and the attempts are not counted.

        The run `has_ticks` if an outflow or a spectrum is wanted.
        """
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
        may_rim = check and dt is None and standard == Nested() and t[-1] > 0
        found = surveyed(initial, form, deltas, float(t[-1]), tolerance, bool(may_rim), has_ticks)
        settings = dt, standard, stepper, tolerance, threads
        return cls(initial, form.equation, form.grid, t, *settings, *found, form, boundary)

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
        lengths = {name for name, given in (("dx", self.grid.dx), ("dt", self.dt)) if given is None}
        return box | lengths | ({"ticks"} if self.survey.has_ticks else set())

    def boundary_for(self, choice: Choice) -> Boundary:
        return self.rim.rim if self.rim and choice.is_rimmed else self.boundary

    def first_choice(self, may_rim: bool = True) -> Choice:
        grid, core, is_rimmed = self.grid, self.grid.per_axis("interior"), False
        if found := self.guess:
            grid = self._grid(grid.per_axis("dx") or self._fitted(found.dx), found.core, 1.0)
            if self.grid.half_width is None:
                core = found.core
            if self.rim and may_rim:
                rimmed = self._rimmed(found.rim_dx, core, 1.0, {})
                meshes = rimmed[0].mesh(), grid.mesh()
                is_rimmed = is_cheaper(*meshes, self.equation, bool(self.projected), found.shortfall)
                grid, core = rimmed if is_rimmed else (grid, core)
            check_points(grid.mesh().shape)
        # A step means little without its order, so one that is given belongs to the paper's splitting.
        best = (
            rough.rough_stepper(found, self.projected) if self.projected else choose_stepper(self.tolerance)
        )
        stepper = self.stepper or (STRANG if self.dt else best)
        mesh, end = grid.mesh(), float(self.times[-1])
        check_chosen_step(end, mesh)
        spacing = float(np.diff(self.times, prepend=0).max())
        dt = self.dt or (
            rough.resonant_step(mesh, stepper, self.projected)
            if self.projected
            else choose_step(
                self._initial_wave(mesh),
                self.equation,
                mesh.with_interior(core),
                self.survey,
                stepper,
                spacing,
                step_share(self.survey, stepper.order) if is_rimmed else 1.0,
            )
        )
        check_chosen_step(end, mesh, dt)
        # A step that was given is kept, but for landing on the switches. Ticks must follow a vector
        # potential all the same: it is part of the current, and no estimate sees a pulse between two of them.
        is_kept = self.dt and not (self.survey.has_ticks and self.equation.quiver)
        timeline = Timeline.of_switches(self.survey) if is_kept else Timeline.resolving(self.survey, dt)
        choice = Choice(grid, dt, stepper, core, timeline, is_rimmed=is_rimmed)
        if "buffer" in self.chosen and not is_rimmed:
            widening = choose_widening(mesh.with_interior(core), self.equation, min(dt, spacing))
            if self.projected:
                widening = max(widening, rough.least_widening(mesh.with_interior(core)))
            return self.adjusted(choice, {"buffer": widening})
        return choice

    def adjusted(self, choice: Choice, factors: Mapping[str, float]) -> Choice:
        """`choice` with the spacing divided, and the core and the buffer multiplied."""
        dx = tuple(dx / factors.get("dx", 1) for dx in choice.mesh.dx)
        core = tuple(length * factors.get("core", 1) for length in choice.core)
        widening = choice.widening
        if choice.is_rimmed:
            widening *= factors.get("buffer", 1) / min(factors.get("buffer", 1), factors.get("dx", 1))
            # A trapped wave that is faster than was thought also climbs higher, so its box must not shrink.
            least = {i: choice.mesh.half_width[i] * factors.get("core", 1) for i in self.survey.confined}
            grid, core = self._rimmed(dx, core, widening, least) if factors else (choice.grid, core)
            return replace(choice, grid=grid, core=core, widening=widening)
        if "buffer" in factors:
            # From the buffer as it was rounded up, or the same box could come out again.
            mesh = choice.mesh
            axes = ((choice.core[i], mesh.half_width[i], mesh.dx[i]) for i in mesh.open_axes)
            used = min((outer - inner) / (self._box_for(inner, step) - inner) for inner, outer, step in axes)
            widening = used * factors["buffer"]
        grid = self._grid(dx, core, widening) if factors else choice.grid
        return replace(choice, grid=grid, core=core, widening=widening)

    def _rimmed(
        self, dx: Lengths, core: Lengths, widening: float, least: Mapping[int, float]
    ) -> tuple[Grid, Lengths]:
        """The grid with an absorbing rim, and its core. Some axes have a `least` half-width."""
        assert self.rim is not None
        nested = self._grid(dx, core, 1.0).mesh()
        cores, half_width = list(core), list(nested.half_width)
        for axis in nested.open_axes:
            cores[axis], outer = self.rim.box(axis, nested.interior[axis], core[axis], dx[axis])
            half_width[axis] = max(cores[axis] + widening * (outer - cores[axis]), least.get(axis, 0))
        box = tuple(half_width)
        return replace(self.grid, half_width=box, dx=fitted(nested, box, nested.dx)), tuple(cores)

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
        mesh = choice.mesh
        self._check_boundary(mesh, self.tolerance)
        check_initial_wave(self.initial, mesh)
        if self.equation.potential is not None:
            for _ in finite_slabs("equation.potential", self.equation.potential, mesh, t=0.0):
                pass

    def pose(self, choice: Choice, is_estimated: bool = True) -> tuple[Problem, Complex]:
        """The problem for a boundary to begin, and its initial wave."""
        mesh = choice.mesh
        self._check_boundary(mesh, self.tolerance * choice.aim)
        psi = self._initial_wave(mesh)
        # In a box that the user gave, the core takes in the initial wave as far as the buffer can spare.
        core = choice.core
        if not choice.is_rimmed:
            extent = initial_extent(mesh, psi, self.tolerance)
            reach = np.add(extent, self.equation.excursions(mesh.ndim)).tolist()
            core = tuple(
                max(inner, min(wanted, outer - (self._box_for(outer, dx) - outer)))
                for inner, wanted, outer, dx in zip(core, reach, mesh.half_width, mesh.dx, strict=True)
            )
        project = partial(self.projected.on, equation=self.equation, dt=choice.dt) if self.projected else None
        projection = project(mesh) if project else None
        if self.roughness:
            rough.check_deltas(self.roughness, mesh.with_interior(core), projection)
        if projection and projection.walls:
            psi = initial_wave(projection.walls.softened(self.initial), mesh)
        if choice.seed:
            psi = rippled(psi, mesh, choice.seed)
        end, norm, fine_core = float(self.times[-1]), mesh.norm(psi), None
        if self.guess and self.projected and projection:
            chosen = mesh.with_interior(choice.core)
            fine_core = rough.fine_core(self.guess, chosen, mesh.interior[0], self.survey, self.projected)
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
            fine_core=fine_core,
            is_estimated=is_estimated,
        )
        return problem, psi if problem.chosen_core is None else tapered(psi, problem.core)
