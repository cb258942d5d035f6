"""The integrands of the standard observables."""

from collections.abc import Mapping
from functools import cache
from typing import Any, Literal

import numpy as np

from ..problem.equation import Equation
from ..space.callables import AXES, Field, arguments, call, field_of
from ..space.grid import Grid
from ..space.mesh import squared

_DENSITY_NODES = 24
_ROUNDING = 1e-14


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
        """i·pψ/ħ along one axis."""
        value, field = variables[f"psi_{name}"], fields[name]
        return value + 1j / equation.hbar * call(field, variables) * variables["psi"] if field else value

    def energy(variables: Mapping[str, Any]) -> Any:
        total = _local_energy_density(equation, variables)
        for name, mass in zip(axes, equation.masses(axes), strict=True):
            total = total + squared(momentum(variables, name)) * (equation.hbar**2 / (2 * mass))
        return total

    match quantity:
        case "mass":
            return lambda rho: rho
        case "position":
            return field_of((coordinate, "rho"), lambda v: v[coordinate] * v["rho"])
        case "momentum":
            needed = ("psi", f"psi_{coordinate}", *driven)
            return field_of(
                needed, lambda v: equation.hbar * (v["psi"].conj() * momentum(v, coordinate)).imag
            )
        case "energy":
            names = (name for term in equation.terms for name in arguments(term))
            return field_of(("rho", *(f"psi_{name}" for name in axes), *driven, *names), energy)
    raise ValueError(f"there is no density of {quantity!r}; choose mass, position, momentum or energy")


def _local_energy_density(equation: Equation, variables: Mapping[str, Any]) -> Any:
    rho = variables["rho"]
    local = 0.0 if equation.potential is None else call(equation.potential, variables)
    if equation.nonlinearity is not None:
        local = local + _mean_to_density(equation.nonlinearity, variables)
    return np.real(local) * rho


@np.errstate(all="ignore")
def _mean_to_density(nonlinearity: Field, variables: Mapping[str, Any]) -> Any:
    """The mean of the nonlinearity over the densities from 0 to the wave's."""

    def at(share: float) -> Any:
        return np.real(call(nonlinearity, {**variables, "rho": share * variables["rho"]})) * 1.0

    # Most are polynomials in the density, of a degree up to 2. Simpson's 3/8 rule is then exact.
    none, third, two_thirds, whole = map(at, (0.0, 1 / 3, 2 / 3, 1.0))
    cubic_part = np.abs(whole - none - 3.0 * (two_thirds - third)).max(initial=0)
    if cubic_part <= _ROUNDING * np.abs(whole).max(initial=0) < np.inf:
        return (none + whole + 3.0 * (third + two_thirds)) / 8
    return sum(weight * at(share) for share, weight in _density_rule())


@cache
def _density_rule() -> list[tuple[float, float]]:
    """Gauss's rule on [0, 1] in the fourth root, which tames roots and logarithms of the density."""
    nodes, weights = np.polynomial.legendre.leggauss(_DENSITY_NODES)
    roots = (1 + nodes) / 2
    return list(zip(roots**4, 2 * weights * roots**3, strict=True))
