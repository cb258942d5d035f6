"""The [parameters] table: constants, axes, a search, and values derived from them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import Any

from ..errors import StudyError, blame
from .expressions.expression import Expression, Namespace
from .expressions.functions import AUTO, CONSTANTS, FUNCTIONS, VARIABLES
from .expressions.notation import SYNONYMS, is_reserved, own_name
from .external import External
from .joint import Columns, is_joint, read_joint
from .ranges import number, read_values
from .search import Search, is_search, read_search


@dataclass(frozen=True)
class Parameters:
    constants: dict[str, float]
    axes: dict[str, tuple[float, ...]]  # A joint axis holds the numbers of its rows.
    joint: dict[str, Columns]
    derived: dict[str, Expression]  # Each comes after those that it uses.
    functions: dict[str, External]  # Data tables and Python callables.
    units: dict[str, float]  # The values of constants and units. Any other name comes first.
    search: Search | None = None

    @property
    def names(self) -> set[str]:
        columns = (name for columns in self.joint.values() for name in columns)
        return {*self.constants, *self.axes, *columns, *self.derived, *self.functions, *self.searched}

    @property
    def searched(self) -> list[str]:
        return [self.search.name] if self.search else []

    def namespaces(self) -> Iterator[list[Namespace]]:
        """What each name stands for, at each point of the axes in turn: once, or at a search's two ends."""
        for values in product(*self.axes.values()):
            here = self.namespace(point := dict(zip(self.axes, values, strict=True)))
            yield (
                [self.namespace(point, end) for end in self.search.goal(here)[:2]] if self.search else [here]
            )

    def namespace(self, point: Mapping[str, float], searched: float | None = None) -> Namespace:
        """Without a value for the searched parameter, it lacks that and all that is derived from it."""
        values: dict[str, float | External] = {**self.units, **self.functions, **self.constants, **point}
        for axis, columns in self.joint.items():
            del values[axis]
            values.update({name: column[int(point[axis])] for name, column in columns.items()})
        unknown = set()
        if self.search and searched is None:
            unknown = self.following(self.search.name)
        elif self.search and searched is not None:
            values[self.search.name] = searched
        for name, expression in self.derived.items():
            if name not in unknown:
                with blame(key=f"parameters.{name}"):
                    values[name] = expression.number(values)
        return values

    def following(self, name: str) -> set[str]:
        """This parameter, and those that are derived from it."""
        names = {name}
        for derived, expression in self.derived.items():
            if expression.names & names:
                names.add(derived)
        return names


def read_parameters(
    content: Mapping[str, Any], data: Mapping[str, External], units: Mapping[str, float]
) -> Parameters:
    constants, joint, derived = {}, {}, {}
    axes: dict[str, tuple[float, ...]] = {}
    search: Search | None = None
    for name, value in content.items():
        key = f"parameters.{name}"
        with blame(key=key):
            check_name(name)
            if isinstance(value, str):
                derived[name] = Expression.parse(value)
            elif is_search(value):
                if search:
                    raise StudyError(
                        f"a study can search only one parameter, and has {search.name}; make this a list"
                    )
                search = read_search(name, value)
            elif is_joint(value):
                joint[name] = columns = read_joint(value, key)
                axes[name] = tuple(range(len(next(iter(columns.values())))))
            elif isinstance(value, list | dict):
                axes[name] = _axis(read_values(value, key))
            else:
                constants[name] = number(value)
    taken = set(content)
    for axis, columns in joint.items():
        for name in columns:
            with blame(key=f"parameters.{axis}.{name}"):
                check_name(name)
                if name in taken:
                    raise StudyError("is defined twice in [parameters]; remove one, or rename it")
            taken.add(name)
    for name in data:
        with blame(key=f"data.{name}"):
            check_name(name)
            if name in taken or name in SYNONYMS:
                raise StudyError("a parameter or a function has this name already; rename it")
    parameters = Parameters(
        constants, axes, joint, _in_dependency_order(derived), dict(data), dict(units), search
    )
    if search:
        search.check_independence(parameters.following(search.name))
    return parameters


def check_name(name: str) -> None:
    if name in (*VARIABLES, *CONSTANTS, *FUNCTIONS, AUTO) or is_reserved(name):
        raise StudyError(f"expressions already use this name; rename it, for example to {name}0")
    # Python's parser normalises names, so no expression could refer to any other spelling.
    if not name.isidentifier() or name.startswith("__") or own_name(name) != name:
        raise StudyError("a name must be plain letters, digits and underscores")


def _axis(values: list[float]) -> tuple[float, ...]:
    if not values:
        raise StudyError("an axis needs at least one value")
    if len(set(values)) < len(values):
        raise StudyError("an axis cannot hold a value twice; remove the repeat")
    return tuple(sorted(values))


def _in_dependency_order(derived: Mapping[str, Expression]) -> dict[str, Expression]:
    graph = {name: sorted(expression.names.intersection(derived)) for name, expression in derived.items()}
    try:
        return {name: derived[name] for name in TopologicalSorter(graph).static_order()}
    except CycleError as error:
        cycle = error.args[1]
        reason = f"is defined in terms of itself ({' -> '.join(cycle)}); give one of these a number"
        raise StudyError(reason, key=f"parameters.{cycle[0]}") from None
