"""The exact change of variables from the user's problem to the one that is computed.

That has unit mass, ħ = 1 and a centred periodic box. Along each axis its coordinate is
X = (x − origin)·√(m/ħ). Its energies are the user's over ħ, its vector potential is A/√(mħ), and its time is
the user's. See docs/variables.md.
"""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..backend import Real
from ..errors import SettingError
from ..space.axis import Axis
from ..space.callables import AXES, Field, arguments, call, caller, check_field, field_of, space_variables
from ..space.grid import Grid
from ..space.mesh import Mesh, shared_mesh
from .equation import Equation
from .quiver import KEY, Quiver, read_component
from .survey.enclosure import Inspector
from .survey.lines import radius
from .survey.panels import Resolver
from .survey.survey import MOST_TIME_PANELS


@dataclass(frozen=True, repr=False)
class StandardGrid(Grid):
    """A grid in standard coordinates, which remembers the user's axes."""

    user_axes: tuple[Axis, ...] = ()

    @property
    def placement(self) -> tuple[Axis, ...]:
        return self.user_axes

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        return tuple((-x, x) for x in self._reach())

    @property
    def origin(self) -> tuple[float, ...]:
        return (0.0,) * self.ndim

    def _reach(self) -> tuple[float, ...]:
        interior: Any = self.interior
        return tuple(interior)

    def mesh(self) -> Mesh:
        return shared_mesh(self._reach(), self.per_axis("half_width"), self._periodic_shape(), self.user_axes)


class ChangeOfVariables:
    """`equation` and `grid` are the standard ones. A problem that is standard already is not changed."""

    def __init__(self, equation: Equation, grid: Grid, end: float) -> None:
        equation.check(grid.axes)
        self.equation, self.grid, self.hbar, self._stated = equation, grid, equation.hbar, grid
        self._axes: tuple[Axis, ...] = ()
        # As the standard one, but with rho for the user's density, which can be read at one value everywhere.
        self.local_equation = equation
        if equation.is_standard and (isinstance(grid, StandardGrid) or not grid.placement):
            return
        masses = zip(grid.stated, equation.masses(grid.axes), strict=True)
        self._axes = tuple(replace(axis, scale=math.sqrt(mass / self.hbar)) for axis, mass in masses)
        quiver = self._quiver(equation.vector_potentials(grid.axes), end)
        potential, nonlinearity = (
            None if term is None else self.energy(term)
            for term in (equation.potential, equation.nonlinearity)
        )
        if potential is not None and grid.ndim == 1 and self._axes[0].parities[:1] == (-1,):
            potential = _finite_on_wall(potential)
        self.equation = self.local_equation = Equation(potential, nonlinearity, vector_potential=quiver)
        if nonlinearity is not None and self._axes[0].radial:
            self.equation = replace(
                self.equation, nonlinearity=_of_radial_density(nonlinearity, self._axes[0])
            )
        self.grid = self._standard_grid(quiver)

    @property
    def changes(self) -> bool:
        return bool(self._axes)

    def _quiver(self, components: Sequence[Field | None], end: float) -> Quiver | None:
        standard: list[Field | None] = []
        for axis, component in zip(self._axes, components, strict=True):
            if component is not None and axis.parities:
                reason = (
                    "would break the spherical symmetry; remove it, or grid.symmetry"
                    if axis.radial
                    else f"is not supported along {axis.name}, which has a wall or a mirror; write the field "
                    f"E = −dA/dt as a term {axis.name}*E(t) of the potential"
                )
                raise SettingError(KEY, reason)
            standard.append(None if component is None else _divided(component, self.hbar * axis.scale))
        return Quiver(standard, _time_edges(standard, end)) if any(standard) and end else None

    def _standard_grid(self, quiver: Quiver | None) -> Grid:
        """The interior takes in all from where the field could bring a wave back."""
        interior, half_width, dx = (
            [axis.scale * x for axis, x in zip(self._axes, self._stated.per_axis(name), strict=False)]
            for name in ("interior", "half_width", "dx")
        )
        for i in self._stated.open_axes:
            axis, excursion = self._axes[i], quiver.excursion[i] if quiver else 0.0
            interior[i] += excursion
            if half_width and half_width[i] <= interior[i]:
                raise SettingError(
                    "grid.half_width",
                    f"{half_width[i] / axis.scale:g} leaves no buffer, as the field carries waves over "
                    f"{excursion / axis.scale:.3g} along {axis.name}; make it larger than "
                    f"{interior[i] / axis.scale:.4g}",
                )
        return StandardGrid(
            tuple(interior), tuple(half_width) or None, tuple(dx) or None, len(interior), user_axes=self._axes
        )

    def user_grid(self, standard: Grid) -> Grid:
        """The user's grid, with the box and the spacing of a `standard` one where it had none."""
        if not self.changes:
            return standard
        chosen: dict[str, Any] = {
            name: tuple(x / axis.scale for axis, x in zip(self._axes, standard.per_axis(name), strict=True))
            for name in ("half_width", "dx")
            if getattr(self._stated, name) is None
        }
        return replace(self._stated, **chosen)

    def length(self, key: str, length: float | None, power: int = 1) -> float | None:
        """A boundary's setting that is one length for all open axes, in standard coordinates.

        Args:
            key: The setting's name, for an error.
            length: Its value, or None.
            power: −1 for a wavenumber.
        """
        scales = {axis.scale for axis in self._axes if not axis.closed} or {1.0}
        if length is not None and len(scales) > 1:
            raise SettingError(key, "cannot be one number for axes whose masses differ; leave it out")
        return length and length * scales.pop() ** power

    def check(self, key: str, field: Field) -> None:
        """Refuse the `field` of the setting `key`, unless it is a callable of the user's coordinates."""
        check_field(key, field, space_variables(self._stated.axes))

    def wave(self, initial: Field) -> Field:
        """The standard wave, images included.

        Args:
            initial: The user's, as a callable of x, y, z or r.
        """
        self.check("equation.initial", initial)
        if not self.changes:
            return initial
        reflected = {AXES[i]: axis for i, axis in enumerate(self._axes) if axis.parities}
        names, read = self._in_standard_variables(initial)

        def with_images(variables: Mapping[str, Any]) -> Any:
            factor = math.prod(axis.factor(variables[name]) for name, axis in reflected.items())
            # A wave such as sin(r)/r has no value at the centre.
            return np.where(factor == 0, 0.0, factor * read(variables))

        return field_of((*names, *reflected), with_images if reflected else read)

    def energy(self, field: Field) -> Field:
        """A term of the standard equation.

        Args:
            field: An energy, as a callable of the user's variables.
        """
        if not self.changes:
            return field
        (names, read), factor = self._in_standard_variables(field), 1 / self.hbar
        return field_of(names, read if factor == 1 else lambda variables: read(variables) * factor)

    def _in_standard_variables(
        self, field: Field
    ) -> tuple[tuple[str, ...], Callable[[Mapping[str, Any]], Any]]:
        """The standard variables that `field` needs, and its value as a function of them."""
        wanted, inner = arguments(field), caller(field)
        axes = {name: axis for name, axis in zip(AXES, self._axes, strict=False) if {name, "r"} & {*wanted}}
        needs_radius = "r" in wanted and not self._axes[0].radial

        def read(standard: Mapping[str, Any]) -> Any:
            space = {axis.name: axis.position(standard[name]) for name, axis in axes.items()}
            if needs_radius:
                space["r"] = radius(space)
            return inner({**standard, **space})

        return (*axes, *(name for name in wanted if name != "r")), read


def _finite_on_wall(potential: Field) -> Field:
    """The wave is zero on the wall at the origin, so a potential may be infinite there."""
    if np.isfinite(call(potential, {"x": np.zeros(1), "t": np.float64(0)})).all():
        return potential

    def finite(variables: Mapping[str, Any]) -> Any:
        return np.where(np.equal(variables["x"], 0), 0.0, call(potential, variables))

    return field_of(("x", *arguments(potential)), finite)


def _of_radial_density(nonlinearity: Field, axis: Axis) -> Field:
    """The nonlinearity as a function of |rψ|²."""

    def standard(variables: Mapping[str, Any]) -> Any:
        # The density at the centre comes out as zero, of which a logarithm must not be taken.
        rho = variables["rho"] * axis.density_factor(variables["x"]) + sys.float_info.min
        return call(nonlinearity, {**variables, "rho": rho})

    names = arguments(nonlinearity)
    return field_of(("x", *names), standard) if "rho" in names else nonlinearity


def _time_edges(components: Sequence[Field | None], end: float) -> Real:
    """Times between which A is smooth, however brief its pulses."""
    fields = [each for each in components if each]

    def read(times: Real) -> Real:
        return np.array([read_component(each, times) for each in fields]).T

    inspector = Inspector(lambda cells: [call(each, {"t": cells["s"]}) for each in fields])
    return Resolver(read, inspector, 0.0, MOST_TIME_PANELS).resolve(np.linspace(0, end, 9)).edges


def _divided(component: Field, divisor: float) -> Field:
    return field_of(("t",), lambda variables: call(component, variables) / divisor)
