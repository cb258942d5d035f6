"""A case's observables: integrals at each sample while it runs, and arithmetic on them afterwards."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tdpsf_core import Equation, Snapshot, Solution
from tdpsf_core.observables.integrals import SLOPES, integrate
from tdpsf_core.space.callables import AXES, Field, arguments, call, field_of

from ..cases.case import Case
from ..cases.measures import BoundReading

_MASS = BoundReading("mass", None, 0, 0)
_MEANS = ("position", "momentum", "energy")
_DENSITY_NODES = 24


class Observed(NamedTuple):
    series: dict[str, NDArray[np.float64]]
    fault: str = ""  # Why one of them is no answer.
    doubt: str = ""  # Why one of them may miss the tolerance.


def needs_outflow(case: Case) -> bool:
    return any(reading.kind == "outflow" for measure in case.observables for _, reading in measure.readings)


def integrals(case: Case) -> Callable[[Snapshot], list[list[float]]]:
    fields = [
        _integrand(reading, case.problem.equation, case.problem.grid.ndim) for reading in _integrated(case)
    ]

    def observe(snapshot: Snapshot) -> list[list[float]]:
        found = (integrate(snapshot, field, case.tolerance) for field in fields)
        return [[each.value.real, each.value.imag, each.size, each.converged] for each in found]

    return observe


def observed(solution: Solution, case: Case) -> Observed:
    if not case.observables:
        return Observed({})
    readings, t = _integrated(case), solution.t
    real, imag, size, converged = np.reshape(solution.observed["integrals"], (t.size, len(readings), 4)).T
    # An imaginary part within the tolerance is the quadrature's.
    values = {
        reading: real[i] + 1j * imag[i] if (abs(imag[i]) > case.tolerance * size[i]).any() else real[i]
        for i, reading in enumerate(readings)
    }
    series: dict[str, Any] = {}
    fault = doubt = ""
    for measure in case.observables:
        inputs = {key: _value(reading, values, solution, case.tolerance) for key, reading in measure.readings}
        result = np.broadcast_to(measure.formula(t=t, **inputs, **series), t.shape)
        series[measure.name], key = np.array(result.real, float), f"observables.{measure.name}"
        used = [readings.index(reading) for _, reading in measure.readings if reading in values]
        if not np.isfinite(size[used]).all():
            fault = fault or f"{key}: its integrand is not finite on the interior; check the formula"
        if (abs(result.imag) > case.tolerance * np.nan_to_num(abs(result)).max(initial=0)).any():
            fault = fault or f"{key}: is complex; take its real(), imag() or abs()"
        if not converged[used].all():
            doubt = doubt or (
                f"quadrature: {key} is not integrated to the tolerance; smooth its integrand's jumps or "
                "singularities, as with tanh, or use a smaller grid.dx"
            )
    return Observed(series, fault, doubt)


def _integrated(case: Case) -> list[BoundReading]:
    readings = [
        reading
        for measure in case.observables
        for _, reading in measure.readings
        if reading.kind != "outflow"
    ]
    return list(dict.fromkeys(readings + [_MASS] * any(reading.kind in _MEANS for reading in readings)))


def _value(
    reading: BoundReading, values: Mapping[BoundReading, Any], solution: Solution, tolerance: float
) -> Any:
    if reading.kind == "outflow":
        assert solution.outflow is not None
        return solution.outflow[:, reading.axis, reading.side]
    if reading.kind not in _MEANS:
        return values[reading]
    # A mean over a wave that has left would be that of its error.
    mass = values[_MASS]
    return values[reading] / np.where(mass > tolerance * solution.initial_norm**2, mass, np.nan)


def _integrand(reading: BoundReading, equation: Equation, ndim: int) -> Field:
    axis, slope = AXES[reading.axis], SLOPES[reading.axis]
    match reading.kind:
        case "mass":
            return lambda rho: rho
        case "position":
            return field_of((axis, "rho"), lambda v: v[axis] * v["rho"])
        case "momentum":
            return field_of(("psi", slope), lambda v: (v["psi"].conj() * v[slope]).imag)
        case "energy":
            names = (name for term in equation.terms for name in arguments(term))
            return field_of(("rho", *SLOPES[:ndim], *names), partial(_energy_density, equation))
    assert reading.integrand is not None
    return reading.integrand


def _energy_density(equation: Equation, variables: Mapping[str, Any]) -> Any:
    """½|∇ψ|² + Vρ + ∫₀^ρ g, without gain or loss."""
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
