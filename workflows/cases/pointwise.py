"""Python callables are given whatever points a method needs, so each value must depend on its point alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tdpsf_core import Grid, SettingError

from ..errors import StudyError
from ..study.expressions.expression import Formula
from ..study.python.callables import is_callable
from .case import Case
from .initial import Normalised

_POINTS = np.array([-0.83, -0.41, -0.13, -0.021, 0.007, 0.05, 0.29, 0.67])
_FEWER = [6, 1, 3]


def check_callables(case: Case) -> None:
    grid = case.problem.grid
    for key, formula in _formulas(case):
        if isinstance(formula, Formula) and any(is_callable(name) for name, _ in formula.parameters):
            many, few = (_call(key, formula, points, grid) for points in (_POINTS, _POINTS[_FEWER]))
            if many.shape not in ((), _POINTS.shape) or not np.allclose(
                many[_FEWER] if many.ndim else many, few, rtol=1e-9, atol=0, equal_nan=True
            ):
                raise StudyError(
                    "must work point by point, with no sums, gradients or random draws over its arrays; to "
                    "normalise set equation.norm, and let an observable return its integrand",
                    key=key,
                )


def _formulas(case: Case) -> Iterator[tuple[str, object]]:
    initial, equation = case.problem.initial, case.problem.equation
    yield "equation.initial", initial.shape if isinstance(initial, Normalised) else initial
    yield "equation.potential", equation.potential
    yield "equation.nonlinearity", equation.nonlinearity
    components = equation.vector_potentials(case.problem.grid.axes)
    yield from (("equation.vector_potential", component) for component in components)
    yield "reference.exact", case.reference
    for measure in case.observables:
        yield from ((f"observables.{measure.name}", reading.integrand) for _, reading in measure.readings)


def _call(key: str, formula: Formula, points: Any, grid: Grid) -> Any:
    spans = zip(grid.axes, grid.bounds, strict=True)
    space = {axis: (upper + lower + (upper - lower) * points) / 2 for axis, (lower, upper) in spans}
    known = {"t": 0.0, "r": abs(space[grid.axes[0]]), "rho": abs(points), **space}
    variables = {name: known.get(name, points * np.exp(1j * points)) for name in formula.variables}
    try:
        values = np.asarray(formula(**variables))
    except (StudyError, SettingError, MemoryError):
        raise
    except Exception as error:
        reason = f"fails on arrays with {type(error).__name__}: {error}; use NumPy's functions, and np.where"
        raise StudyError(reason, key=key) from error
    if values.dtype.kind not in "biufc":
        raise StudyError("must return numbers; does it end with return?", key=key)
    return values
