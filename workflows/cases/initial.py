"""Initial waves that take work to know: bound states, and waves scaled to a norm.

A case holds only their definitions. Each process that needs one computes it once, unless the driver has.
"""

import inspect
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

from tdpsf_core import BoundState, Equation, Grid, SettingError, bound_state, whole_norm

from ..errors import StudyError
from ..study.compact import Compact
from ..study.expressions.expression import Formula
from ..study.external import External
from ..study.tables import EquationTable, StateTable
from .grids import space_variables
from .scope import Scope


@dataclass(frozen=True, slots=True)
class Normalised(Compact):
    shape: Formula
    norm: float
    region: Grid
    tolerance: float

    @property
    def __signature__(self) -> inspect.Signature:
        return self.shape.__signature__

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.norm / _whole_norm(self.shape, self.region, self.tolerance) * self.shape(*args, **kwargs)


_whole_norm = lru_cache(maxsize=64)(whole_norm)


@dataclass(frozen=True, slots=True)
class BoundStateSpec(Compact):
    path: str  # Of its table, for errors.
    equation: Equation
    level: int
    norm: float
    region: Grid
    tolerance: float

    def __call__(self, *coordinates: Any) -> Any:
        if isinstance(found := _found(self), str):
            raise StudyError(found)
        return found(*coordinates)

    def or_found(self) -> "BoundStateSpec | BoundState":
        """The state itself, if this process has it."""
        return _at_hand.get(self, self)


_at_hand: WeakValueDictionary[BoundStateSpec, BoundState] = WeakValueDictionary()


@lru_cache(maxsize=16)
def _found(state: BoundStateSpec) -> BoundState | str:
    """A refusal is kept too, as it takes the longest."""
    try:
        found = bound_state(state.equation, state.region, state.level, state.norm, state.tolerance)
    except SettingError as error:
        return f"{state.path}{error.key.rpartition('.')[2]}: {error.reason}"
    _at_hand[state] = found
    return found


def read_initial(table: EquationTable, scope: Scope, region: Grid, tolerance: float) -> Formula | Normalised:
    shape = scope.formula("initial", table.initial, space_variables(region.axes))
    return Normalised(shape, scope.above("norm", table.norm), region, tolerance) if table.norm else shape


def read_state(
    table: StateTable, scope: Scope, particle: Equation, region: Grid, tolerance: float
) -> External:
    def term(name: str, *more: str) -> Formula | None:
        entry = getattr(table, name)
        return scope.formula(name, entry, (*space_variables(region.axes), *more)) if entry else None

    equation = replace(particle, potential=term("potential"), nonlinearity=term("nonlinearity", "rho"))
    level, norm = scope.integer("level", table.level), scope.above("norm", table.norm)
    state = BoundStateSpec(scope.key(""), equation, level, norm, region, tolerance)
    return External(repr(state), state, region.ndim)
