"""The integrands of the standard observables."""

from collections.abc import Mapping
from functools import cache
from typing import Any, Literal

import numpy as np

from ..problem.equation import Equation
from ..space.callables import AXES, Field, arguments, call, field_of
from ..space.grid import Grid

_DENSITY_NODES = 24


def density_of(
    quantity: Literal["mass", "position", "momentum", "energy"],
    equation: Equation,
    ndim: int | Grid,
    axis: int = 0,
) -> Field:
    """The integrand whose integral is a standard quantity, not divided by ∫|ψ|².

    Args:
        quantity: Which one. The momentum is the kinetic one, p = −iħ∂ + A. The energy density is
            Σ|pψ|²/2m + Vρ + ∫₀^ρ f, without gain or loss.
        equation: The equation that the wave obeys.
        ndim: The number of dimensions, or the grid, which spherical symmetry needs.
        axis: The component of the position or the momentum, from 0.
    """
    axes = ndim.axes if isinstance(ndim, Grid) else AXES[:ndim]
    fields = dict(zip(axes, equation.vector_potentials(axes), strict=True))
    coordinate, driven = axes[axis], ("psi", "t") * any(fields.values())

    def momentum(variables: Mapping[str, Any], name: str) -> Any:
        """i·pψ along one axis."""
        value, field = equation.hbar * variables[f"psi_{name}"], fields[name]
        return value + 1j * call(field, variables) * variables["psi"] if field else value

    def energy(variables: Mapping[str, Any]) -> Any:
        masses = zip(axes, equation.masses(axes), strict=True)
        kinetic = sum(abs(momentum(variables, name)) ** 2 / mass for name, mass in masses) / 2
        return kinetic + _local_energy_density(equation, variables)

    match quantity:
        case "mass":
            return lambda rho: rho
        case "position":
            return field_of((coordinate, "rho"), lambda v: v[coordinate] * v["rho"])
        case "momentum":
            needed = ("psi", f"psi_{coordinate}", *driven)
            return field_of(needed, lambda v: (v["psi"].conj() * momentum(v, coordinate)).imag)
        case "energy":
            names = (name for term in equation.terms for name in arguments(term))
            return field_of(("rho", *(f"psi_{name}" for name in axes), *driven, *names), energy)
    raise ValueError(f"there is no density of {quantity!r}; choose mass, position, momentum or energy")


def _local_energy_density(equation: Equation, variables: Mapping[str, Any]) -> Any:
    rho = variables["rho"]
    local = 0.0 if equation.potential is None else call(equation.potential, variables)
    if equation.nonlinearity is not None:
        for share, weight in _density_rule():
            local = local + weight * call(equation.nonlinearity, {**variables, "rho": share * rho})
    return np.real(local) * rho


@cache
def _density_rule() -> list[tuple[float, float]]:
    """Gauss's rule on [0, 1] in the fourth root, which tames roots and logarithms of the density."""
    nodes, weights = np.polynomial.legendre.leggauss(_DENSITY_NODES)
    roots = (1 + nodes) / 2
    return list(zip(roots**4, 2 * weights * roots**3, strict=True))
