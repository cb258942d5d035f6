"""A case's observables: integrals at each sample while it runs, and arithmetic on them afterwards."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tdpsf_core import Equation, Grid, Solution, density_of

from ..cases.case import Case
from ..cases.measures import BoundReading

_MASS = BoundReading("mass", None, 0, 0)
_MEANS = ("position", "momentum", "energy")


class Observed(NamedTuple):
    series: dict[str, NDArray[np.float64]]
    fault: str = ""  # Why one of them is no answer.
    doubt: str = ""  # Why one of them may miss the tolerance.


def needs_outflow(case: Case) -> bool:
    return any(reading.kind == "outflow" for measure in case.observables for _, reading in measure.readings)


def integrands(case: Case) -> dict[str, Callable[..., Any]]:
    equation, grid = case.problem.equation, case.problem.grid
    return {str(i): _integrand(reading, equation, grid) for i, reading in enumerate(_integrated(case))}


def observed(solution: Solution, case: Case) -> Observed:
    t, integrals = solution.t, dict(zip(_integrated(case), solution.integrals.values(), strict=True))
    # An imaginary part within the tolerance is the quadrature's.
    values = {
        reading: value if (abs(value.imag) > case.tolerance * size).any() else value.real
        for reading, (value, size, _) in integrals.items()
    }
    series: dict[str, Any] = {}
    fault = doubt = ""
    for measure in case.observables:
        inputs = {key: _value(reading, values, solution, case.tolerance) for key, reading in measure.readings}
        result = np.broadcast_to(measure.formula(t=t, **inputs, **series), t.shape)
        series[measure.name], key = np.array(result.real, float), f"observables.{measure.name}"
        used = [integrals[reading] for _, reading in measure.readings if reading in values]
        if not all(np.isfinite(each.size).all() for each in used):
            fault = fault or f"{key}: its integrand is not finite on the interior; check the formula"
        if (abs(result.imag) > case.tolerance * np.nan_to_num(abs(result)).max(initial=0)).any():
            fault = fault or f"{key}: is complex; take its real(), imag() or abs()"
        if not all(each.converged.all() for each in used):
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


def _integrand(reading: BoundReading, equation: Equation, grid: Grid) -> Callable[..., Any]:
    kind: Any = reading.kind
    return reading.integrand or density_of(kind, equation, grid, reading.axis)
