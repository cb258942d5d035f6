"""Initial waves that take work to know: bound states, and waves scaled to a norm.

A case holds only their definitions. Each process that needs one computes it once.
"""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from tdpsf_core import BoundState, Equation, SettingError, bound_state, whole_norm

from ..errors import StudyError
from ..study.compact import Compact
from ..study.expressions.expression import Formula
from ..study.external import External
from ..study.tables import AXES, EquationTable, StateTable
from .scope import Scope


@dataclass(frozen=True, slots=True)
class Normalised(Compact):
    shape: Formula
    norm: float
    interior: tuple[float, ...]
    tolerance: float

    @property
    def __signature__(self) -> inspect.Signature:
        return self.shape.__signature__

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return (
            self.norm / _whole_norm(self.shape, self.interior, self.tolerance) * self.shape(*args, **kwargs)
        )


_whole_norm = lru_cache(maxsize=64)(whole_norm)


@dataclass(frozen=True, slots=True)
class BoundStateSpec(Compact):
    path: str  # Of its table, for errors.
    equation: Equation
    level: int
    norm: float
    interior: tuple[float, ...]
    tolerance: float

    def __call__(self, *coordinates: Any) -> Any:
        if isinstance(found := _found(self), str):
            raise StudyError(found)
        return found(*coordinates)


@lru_cache(maxsize=16)
def _found(state: BoundStateSpec) -> BoundState | str:
    """A refusal is kept too, as it takes the longest."""
    try:
        return bound_state(state.equation, state.interior, state.level, state.norm, state.tolerance)
    except SettingError as error:
        return f"{state.path}{error.key.rpartition('.')[2]}: {error.reason}"


def read_initial(
    table: EquationTable, scope: Scope, space: Sequence[str], interior: tuple[float, ...], tolerance: float
) -> Formula | Normalised:
    shape = scope.formula("initial", table.initial, space)
    return Normalised(shape, scope.above("norm", table.norm), interior, tolerance) if table.norm else shape


def read_state(table: StateTable, scope: Scope, interior: tuple[float, ...], tolerance: float) -> External:
    space = (*AXES[: len(interior)], "r")
    equation = Equation(
        scope.formula("potential", table.potential, space) if table.potential else None,
        scope.formula("nonlinearity", table.nonlinearity, (*space, "rho")) if table.nonlinearity else None,
    )
    level, norm = scope.integer("level", table.level), scope.above("norm", table.norm)
    state = BoundStateSpec(scope.key(""), equation, level, norm, interior, tolerance)
    return External(repr(state), state, len(interior))
