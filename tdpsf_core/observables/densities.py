"""The integrands of the standard observables."""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any, Literal

import numpy as np

from ..problem.equation import Equation
from ..space.callables import AXES, Field, arguments, call, field_of
from .integrals import SLOPES

_DENSITY_NODES = 24


def density_of(
    quantity: Literal["mass", "position", "momentum", "energy"], equation: Equation, ndim: int, axis: int = 0
) -> Field:
    """The integrand whose integral is a standard quantity, not divided by the mass.

    Args:
        quantity: Which one. The energy density is ½|∇ψ|² + Vρ + ∫₀^ρ f, without gain or loss.
        equation: The equation that the wave obeys.
        ndim: The number of dimensions.
        axis: The component of the position or the momentum, from 0.
    """
    coordinate, slope = AXES[axis], SLOPES[axis]
    match quantity:
        case "mass":
            return lambda rho: rho
        case "position":
            return field_of((coordinate, "rho"), lambda v: v[coordinate] * v["rho"])
        case "momentum":
            return field_of(("psi", slope), lambda v: (v["psi"].conj() * v[slope]).imag)
        case "energy":
            names = (name for term in equation.terms for name in arguments(term))
            return field_of(("rho", *SLOPES[:ndim], *names), partial(_energy_density, equation))
    raise ValueError(f"there is no density of {quantity!r}; choose mass, position, momentum or energy")


def _energy_density(equation: Equation, variables: Mapping[str, Any]) -> Any:
    rho = variables["rho"]
    local = 0.0 if equation.potential is None else call(equation.potential, variables)
    if equation.nonlinearity is not None:
        for share, weight in _density_rule():
            local = local + weight * call(equation.nonlinearity, {**variables, "rho": share * rho})
    return sum(abs(variables[name]) ** 2 for name in SLOPES if name in variables) / 2 + np.real(local) * rho


@cache
def _density_rule() -> list[tuple[float, float]]:
    """Gauss's rule on [0, 1] in the fourth root, which tames roots and logarithms of the density."""
    nodes, weights = np.polynomial.legendre.leggauss(_DENSITY_NODES)
    roots = (1 + nodes) / 2
    return list(zip(roots**4, 2 * weights * roots**3, strict=True))
