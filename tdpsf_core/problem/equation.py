"""The equation i ψ_t = −½Δψ + (potential + nonlinearity) ψ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..backend import Real
from ..errors import SettingError
from ..space.callables import AXES, Field, arguments, call, check_field, field_of, space_variables
from ..space.grid import Mesh


@dataclass(frozen=True)
class Equation:
    """The equation i ψ_t = −½Δψ + (potential + nonlinearity) ψ.

    Callables are matched by the names of their arguments. They must be pure functions of arrays that
    broadcast against one another, and may be complex.

    Args:
        potential: A callable of any of x, y, z, r and t.
        nonlinearity: A callable of rho = |ψ|², and of any of those.

    Example:
        >>> condensate = Equation(potential=lambda r: r**2 / 2, nonlinearity=lambda rho: 10 * rho)
        >>> condensate.depends_on("t")
        False
    """

    potential: Field | None = None
    nonlinearity: Field | None = None

    def check(self, ndim: int) -> None:
        """Raise SettingError if a callable names a variable that `ndim` dimensions do not have."""
        space = space_variables(ndim)
        if self.potential is not None:
            check_field("equation.potential", self.potential, (*space, "t"))
        if self.nonlinearity is not None:
            check_field("equation.nonlinearity", self.nonlinearity, ("rho", *space, "t"))

    @property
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

    def read(self, points: Real, times: Real, rho: float) -> NDArray[Any]:
        """The local energy at the density `rho`, by `times` (rows) and `points` (columns, a row per axis)."""
        space = dict(zip(AXES, points, strict=False)) | {"r": np.linalg.norm(points, axis=0)}
        space["rho"] = np.full(points.shape[1], rho)
        try:
            return np.broadcast_to(
                self.local_energy(space | {"t": times[:, None]}), (times.size, points.shape[1])
            )
        except (TypeError, ValueError):
            # The callable takes only one time at once.
            return np.array([self.local_energy(space | {"t": t}) + 0 * space["r"] for t in times.tolist()])

    def is_free(self, mesh: Mesh) -> bool:
        """Whether nothing acts on the wave anywhere on `mesh`, at any time."""
        if self.depends_on("t") or self.depends_on("rho"):
            return False
        return not np.any(self.local_energy(mesh.variables(*self.terms)))

    def damped(self, rate: Field) -> "Equation":
        """This equation with −i·`rate` added to its potential."""
        potential = self.potential or (lambda: 0.0)
        names = arguments(potential) + arguments(rate)
        total = field_of(names, lambda variables: call(potential, variables) - 1j * call(rate, variables))
        return Equation(total, self.nonlinearity)


def require_finite(key: str, values: Any, mesh: Mesh, points: Sequence[Real] | None = None) -> None:
    """`values` are on the mesh, or on the product of some of its `points` along each axis."""
    if not np.isfinite(values).all():
        points = points or mesh.x
        bad = ~np.isfinite(np.broadcast_to(values, [x.size for x in points]))
        index = np.unravel_index(bad.argmax(), bad.shape)
        place = ", ".join(f"{name} = {x[i]:g}" for name, x, i in zip(AXES, points, index, strict=False))
        raise SettingError(key, f"is not finite at {place}; soften the singularity, as in 1/sqrt(r**2 + 1)")
