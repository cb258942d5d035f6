"""A complex absorbing potential."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ..backend import Real, held, weighted_mass
from ..errors import SettingError, require_positive
from ..problem.slabs import finite_slabs
from ..problem.standard import ChangeOfVariables
from ..solution import per_axis
from ..space.callables import Field, arguments, call, check_field, field_of, space_variables
from ..space.grid import Grid
from ..space.mesh import ROUNDING, Mesh, fast_size
from .base import Evolution, Problem
from .periodic import DEFAULT_BUFFER_POINTS, WatchedBox
from .regions import Regions

# The most mass that rounding can lose in a step, as a share of the whole.
ROUNDING_PER_STEP = 1e-14


@dataclass(frozen=True)
class Absorber:
    """Adds −i·`strength`·W to the potential.

    An absorber cannot tell what it reflects or wrongly removes, so it raises the alarm once it has absorbed
    more than the tolerance.

    Args:
        profile: W ≥ 0, a callable of x, y, z or r that works on arrays; by default Manolopoulos's potential.
        strength: The factor on W.
        width: The width of the default profile's layer along every axis; by default the whole buffer.
    """

    profile: Field | None = None
    strength: float = 1.0
    width: float | None = None

    CLOSED_AXES: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_positive("boundary.strength", self.strength)
        require_positive("boundary.width", self.width)
        if self.profile is not None and self.width is not None:
            raise SettingError(
                "boundary.width", "applies to the default profile only; remove it or `profile`"
            )

    def check(self, mesh: Mesh, tolerance: float) -> None:
        for axis in sorted(mesh.open_axes, key=mesh.buffer.__getitem__):
            if self.width is not None and self.width > mesh.buffer[axis] * (1 + ROUNDING):
                width, buffer = np.divide([self.width, mesh.buffer[axis]], mesh.stated[axis].scale)
                raise SettingError(
                    "boundary.width", f"{width:g} reaches into the interior; make it at most {buffer:g}"
                )
        if self.profile is not None:
            check_field("boundary.profile", self.profile, space_variables(mesh.axes))
            for _, values in finite_slabs("boundary.profile", self.profile, mesh):
                if np.any(values.imag) or np.any(values.real < 0):
                    raise SettingError(
                        "boundary.profile", "must be real and not negative; give W, and −iW is added to V"
                    )

    def rescaled(self, form: ChangeOfVariables) -> "Absorber":
        if self.profile is not None:
            form.check("boundary.profile", self.profile)
            return replace(self, profile=form.energy(self.profile))
        return replace(self, width=form.length("boundary.width", self.width))

    def half_width(self, interior: float, dx: float, tolerance: float) -> float:
        return interior + (self.width or DEFAULT_BUFFER_POINTS * dx)

    def begin(self, problem: Problem) -> Evolution:
        mesh = problem.clear
        widths = [self.width or mesh.buffer[axis] for axis in mesh.open_axes]
        profile = self.profile or _layers(mesh, widths, _manolopoulos)
        rate = field_of(arguments(profile), lambda variables: self.strength * call(profile, variables))
        evolution = _AbsorbingBox(problem, rate)
        evolution.settings = {"strength": self.strength} | (
            {} if self.profile else per_axis(mesh.open_axes, width=widths)
        )
        return evolution

    @staticmethod
    def regions(settings: Mapping[str, float], axis: str) -> Regions:
        edge = settings[f"half_width_{axis}"]
        # A user's own profile has no width.
        start = edge - settings[f"width_{axis}"] if f"width_{axis}" in settings else settings[f"core_{axis}"]
        return Regions(start, edge, math.inf, "absorbed, whichever way they move")


class _AbsorbingBox(WatchedBox):
    STATE = ("_absorbed", "_missing", "_steps")

    def __init__(self, problem: Problem, rate: Field) -> None:
        super().__init__(problem, problem.equation.damped(rate))
        # The share of the density that is lost before the next look.
        self._loss = held(-np.expm1(-2 * self.interval * problem.mesh.evaluate(rate).real))
        self._absorbed = self._missing = 0.0
        self._steps = 0
        self._conserves = not np.iscomplexobj(
            problem.equation.read(np.zeros((problem.mesh.ndim, 1)), np.zeros(1), 1.0)
        )

    def propagate(self, t: float, h: float, steps: int) -> None:
        super().propagate(t, h, steps)
        self._steps += steps

    def filter(self, t: float) -> None:
        super().filter(t)
        self._absorbed += self.problem.mesh.cell * weighted_mass(self.wave.psi, self._loss)
        # A wave may cross a thin layer between two looks, but the mass that it lost there stays lost.
        if self._conserves and t > 0:
            initial = self.problem.initial_norm**2
            self._missing = max(
                initial * (1 - ROUNDING_PER_STEP * (self._steps + 10)) - self.wave.norm() ** 2, 0.0
            )

    def error_terms(self) -> dict[str, float]:
        return {"edge": max(super().error_terms()["edge"], math.sqrt(max(self._absorbed, self._missing)))}


def _layers(mesh: Mesh, widths: Sequence[float], shape: Callable[[Real, float, float], Real]) -> Field:
    """The sum over open axes of `shape`(depth, width, dx), with a depth from 0 to 1 across each layer."""

    def layer(x: Any, axis: int, width: float) -> Real:
        depth = 1 - (mesh.half_width[axis] - np.abs(x - mesh.origin[axis])) / width
        return shape(np.clip(depth, 0, 1), width, mesh.dx[axis])

    def profile(variables: Mapping[str, Any]) -> Any:
        layers = zip(mesh.open_axes, widths, strict=True)
        return sum(layer(variables[mesh.axes[axis]], axis, width) for axis, width in layers)

    return field_of(mesh.axes, profile)


def _manolopoulos(depth: Real, width: float, dx: float) -> Real:
    """D. E. Manolopoulos, J. Chem. Phys. 117 (2002) 9552: for all wavelengths shorter than the layer."""
    c = 2.62206
    # The pole is at the edge itself; read that point half a cell short of it.
    u = c * np.minimum(depth, max(0.5, 1 - dx / (2 * width)))
    shape = 4 / (c - u) ** 2 + 4 / (c + u) ** 2 - 8 / c**2
    return 0.5 * (2 * math.pi / width) ** 2 * np.maximum(shape, 0)


def _rim(depth: Real, width: float, dx: float) -> Real:
    # A wave at the grid's top speed is damped by e⁻³² across two rims, and the onset is too flat to reflect.
    return 144 * (math.pi / dx) / width * depth**8


def large_box(grid: Grid, factor: float) -> tuple[Grid, Absorber]:
    """A box at least `factor` times as wide along the open axes, on the same points, and an absorbing rim.

    The rim takes half of the added width.

    Args:
        grid: The small box. It must give `half_width` and `dx`.
        factor: A number above 1.

    Returns:
        The grid and the boundary to pass to `solve`, for a reference run.

    Example:
        >>> large, rim = large_box(Grid(interior=8, half_width=16, dx=0.25), 4)
        >>> large.half_width, large.dx
        ((64.0,), (0.25,))
    """
    if not 1 < factor < math.inf:
        raise SettingError("reference.large_box", f"must be larger than 1, not {factor:g}")
    small = grid.mesh()
    half_width = tuple(
        fast_size(factor * round(2 * x / dx)) * dx / 2
        for x, dx in zip(small.half_width, small.dx, strict=True)
    )
    large = replace(grid if grid.placement else Grid.of(small), half_width=half_width, dx=small.dx)
    widths = tuple((half_width[axis] - small.half_width[axis]) / 2 for axis in small.open_axes)
    return large, _Rim(_layers(large.mesh(), widths, _rim), mesh=large.mesh(), widths=widths)


@dataclass(frozen=True, kw_only=True)
class _Rim(Absorber):
    """Layers of these `widths` at the edge of `mesh`, which must be as strong as its waves are fast."""

    mesh: Mesh
    widths: tuple[float, ...]

    def rescaled(self, form: ChangeOfVariables) -> Absorber:
        stated, scales = self.mesh, [axis.scale for axis in form.grid.stated]
        half_width, dx = (tuple(np.multiply(x, scales).tolist()) for x in (stated.half_width, stated.dx))
        mesh = replace(form.grid, half_width=half_width, dx=dx).mesh()
        widths = [scales[axis] * width for axis, width in zip(mesh.open_axes, self.widths, strict=True)]
        return Absorber(_layers(mesh, widths, _rim), self.strength)
