"""The equation iħ ψ_t = Σ (−iħ∂ + A)²/2m ψ + (potential + nonlinearity) ψ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real as RealNumber
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from ..backend import Real
from ..errors import SettingError, require_positive
from ..space.callables import AXES, SPACE, Field, arguments, call, check_field, field_of, space_variables
from ..space.grid import PerAxis
from ..space.mesh import Mesh
from ..space.spelling import brief_repr, for_each_axis, hashable, is_single
from .quiver import KEY, Quiver

Component: TypeAlias = Field | float | None


@dataclass(frozen=True, repr=False)
class Equation:
    """The equation iħ ψ_t = Σ (−iħ∂ + A)²/2m ψ + (potential + nonlinearity) ψ, summed over the axes.

    Callables are matched by the names of their arguments. They must be pure functions of arrays that
    broadcast against one another. The potential and the nonlinearity may be complex.

    Args:
        potential: A callable of any of x, y, z, r and t.
        nonlinearity: A callable of rho = |ψ|², and of any of those.
        mass: One for all axes, a sequence with one per axis, or a mapping by axis name in which 1 is the
            default.
        hbar: Planck's reduced constant in your units.
        vector_potential: A, a real callable of t or a number. With several axes, a sequence with one for
            each, or a mapping by axis name in which 0 is the default.

    Example:
        >>> condensate = Equation(potential=lambda r: r**2 / 2, nonlinearity=lambda rho: 10 * rho)
        >>> condensate.depends_on("t")
        False
        >>> Equation(mass={"y": 918}).masses(("x", "y"))
        (1.0, 918.0)
    """

    potential: Field | None = None
    nonlinearity: Field | None = None
    mass: PerAxis = 1
    hbar: float = 1
    vector_potential: Component | Sequence[Component] | Mapping[str, Component] = None

    def __post_init__(self) -> None:
        for name in ("mass", "vector_potential"):
            object.__setattr__(self, name, hashable(getattr(self, name)))

    def __repr__(self) -> str:
        return brief_repr(self, always=2)

    def check(self, axes: tuple[str, ...]) -> None:
        """Raise SettingError for what cannot be solved on `axes` of these names."""
        space = space_variables(axes)
        if self.potential is not None:
            check_field("equation.potential", self.potential, (*space, "t"))
        if self.nonlinearity is not None:
            check_field("equation.nonlinearity", self.nonlinearity, ("rho", *space, "t"))
        _positive("equation.hbar", self.hbar)
        self.masses(axes)
        self.vector_potentials(axes)

    def masses(self, axes: tuple[str, ...]) -> tuple[float, ...]:
        """The mass along each axis.

        Args:
            axes: Their names, as in `Grid.axes`.
        """
        return tuple(
            _positive("equation.mass", m) for m in for_each_axis("equation.mass", self.mass, axes, 1)
        )

    def vector_potentials(self, axes: tuple[str, ...]) -> tuple[Field | None, ...]:
        """Along each axis, A as a callable of t, or None where there is none.

        Args:
            axes: Their names, as in `Grid.axes`.
        """
        if self.quiver:
            return self.quiver.components
        if self.vector_potential is not None and is_single(self.vector_potential) and len(axes) > 1:
            raise SettingError(KEY, "has no direction; give it by axis, as in {'x': ...}")
        return tuple(map(_component, for_each_axis(KEY, self.vector_potential, axes)))

    @property
    def quiver(self) -> Quiver | None:
        """A standard equation's vector potential."""
        return self.vector_potential if isinstance(self.vector_potential, Quiver) else None

    def speeds(self, ndim: int) -> tuple[float, ...]:
        """Along each of `ndim` axes, the most speed that a standard equation's vector potential adds."""
        return self.quiver.speed if self.quiver else (0.0,) * ndim

    def excursions(self, ndim: int) -> tuple[float, ...]:
        """Along each of `ndim` axes, the farthest that a standard equation's A carries a wave."""
        return self.quiver.excursion if self.quiver else (0.0,) * ndim

    @property
    def is_standard(self) -> bool:
        """Whether it is in the form that steppers and boundaries take; see `ChangeOfVariables`."""
        return self.mass == self.hbar == 1 and self.vector_potential is self.quiver

    @cached_property
    def terms(self) -> tuple[Field, ...]:
        return tuple(term for term in (self.potential, self.nonlinearity) if term is not None)

    @cached_property
    def _variables(self) -> frozenset[str]:
        return frozenset(name for term in self.terms for name in arguments(term))

    def depends_on(self, variable: str) -> bool:
        """Whether a callable names `variable`, such as "t" or "rho"."""
        return variable in self._variables

    def local_energy(self, variables: Mapping[str, Any]) -> Any:
        """The potential plus the nonlinearity. `variables` holds their arguments, by name."""
        values = [call(term, variables) for term in self.terms]
        return sum(values[1:], start=values[0]) if values else 0.0

    def read(self, points: Real, times: Real, rho: float | Real) -> NDArray[Any]:
        """The local energy at the density `rho`, by `times` (rows) and `points` (columns, a row per axis)."""
        space = dict(zip(AXES, points, strict=False))
        if self.depends_on("r"):
            space["r"] = np.hypot.reduce(points, initial=0)
        if self.depends_on("rho"):
            space["rho"] = np.full(points.shape[1], rho)
        try:
            values = np.asarray(self.local_energy(space | {"t": times[:, None]}))
            shape = times.size, points.shape[1]
            return values if values.shape == shape else np.full(shape, values)
        except (TypeError, ValueError):
            # The callable takes only one time at once.
            return np.array([self.local_energy(space | {"t": t}) + 0 * points[0] for t in times.tolist()])

    @property
    def nonlinearity_varies(self) -> bool:
        """Whether the nonlinearity depends on time or position."""
        return self.nonlinearity is not None and bool({*arguments(self.nonlinearity)} - {"rho"})

    def is_free(self, mesh: Mesh) -> bool:
        """Whether the local energy is zero all over `mesh`, at any time."""
        if self.depends_on("t") or self.depends_on("rho"):
            return False
        return not np.any(self.local_energy(mesh.variables(*self.terms)))

    def damped(self, rate: Field) -> "Equation":
        """This equation with −i·`rate` added to its potential."""
        potential = self.potential or (lambda: 0.0)
        names = arguments(potential) + arguments(rate)
        total = field_of(names, lambda variables: call(potential, variables) - 1j * call(rate, variables))
        return replace(self, potential=total)


def _positive(key: str, value: Any) -> float:
    if not isinstance(value, RealNumber):
        raise SettingError(key, f"must be a positive number, not {type(value).__name__}")
    require_positive(key, float(value))
    return float(value)


def _component(given: Any) -> Field | None:
    if given is None or isinstance(given, RealNumber):
        return (lambda: given) if given else None
    if callable(given) and not set(SPACE).isdisjoint(arguments(given)):
        raise SettingError(
            KEY, "depends on position, which is not supported; only a uniform field, a function of t, is"
        )
    check_field(KEY, given, ("t",))
    return cast(Field, given)


def require_finite(key: str, values: Any, mesh: Mesh, points: Sequence[Real] | None = None) -> None:
    """`values` are on the mesh, or on the product of some of its `points` along each axis."""
    if not np.isfinite(values).all():
        points = points or mesh.x
        bad = ~np.isfinite(np.broadcast_to(values, [x.size for x in points]))
        index = np.unravel_index(bad.argmax(), bad.shape)
        place = mesh.place([x[i] for x, i in zip(points, index, strict=True)])
        raise SettingError(
            key,
            f"is not finite at {place}; make a wall with grid.ends or a finite height such as 1e10, use "
            "grid.symmetry for a Coulomb centre, or soften the singularity, as in 1/sqrt(r**2 + 1), which "
            "changes the physics",
        )
