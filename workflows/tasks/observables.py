"""A case's observables: integrals at each sample while it runs, and arithmetic on them afterwards."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tdpsf_core import Equation, Snapshot, Solution, density_of, integrate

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


def _integrand(reading: BoundReading, equation: Equation, ndim: int) -> Callable[..., Any]:
    kind: Any = reading.kind
    return reading.integrand or density_of(kind, equation, ndim, reading.axis)
