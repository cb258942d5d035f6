"""Arithmetic in study files. The syntax tree is checked against a whitelist and interpreted, never run."""

import ast
import cmath
import inspect
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, lru_cache
from typing import Any, TypeAlias

from pydantic import BaseModel

from tdpsf_core import delta

from ...errors import StudyError, suggest
from ..compact import Compact
from ..external import External
from .disorder import random_field
from .functions import AUTO, CONSTANTS, FUNCTIONS, UNIT_NAMES, VARIABLES
from .notation import read_tree
from .program import compiled
from .syntax import checked_tree

# What a study's own names stand for: its parameters, and its data tables and Python functions.
Namespace: TypeAlias = Mapping[str, float | External]

_IMAGINARY_UNITS = ("i", "I")
_HINTS = {"j": "write the imaginary unit as 1j", "e": "write exp(a) for e**a"}
_HINTS |= dict.fromkeys(UNIT_NAMES, "add a [units] table, which gives it a value")
# Release 0.1 left these names to the study, so the study's own meaning comes first.
RANDOM_FIELD = External("random_field", random_field)
DELTA = External("delta", delta)


@dataclass(frozen=True)
class Expression:
    """Checked source text, in one spelling whichever way it was typed."""

    source: str
    names: frozenset[str]  # Of the parameters and variables in it.
    calls: frozenset[tuple[str, int]] = frozenset()  # The study's own functions, with their argument counts.
    value: float | None = None  # If it is a plain number.

    @classmethod
    def parse(cls, text: str) -> "Expression":
        return cls.of_tree(*checked_tree(text))

    @classmethod
    def constant(cls, value: float) -> "Expression":
        return cls(repr(value), frozenset(), value=value)

    @classmethod
    def of_tree(cls, tree: ast.expr, names: frozenset[str]) -> "Expression":
        calls = set()
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and (name := ast.unparse(node.func)) not in FUNCTIONS:
                calls.add((name, len(node.args)))
        match tree:
            case ast.Constant(value=int() | float() as value) if math.isfinite(value):
                return cls(ast.unparse(tree), names, value=float(value))
        return cls(ast.unparse(tree), names, frozenset(calls))

    def bind(self, parameters: Namespace, variables: Sequence[str] = ()) -> "Formula":
        """Fix the parameters, leaving a function of those `variables` that the expression uses."""
        bound: list[tuple[str, float | External]] = []
        for name, count in sorted(self.calls):
            bound.append((name, _function(name, count, parameters)))
        for name in sorted(self.names.difference(variables)):
            if (value := parameters.get(name)) is None:
                meaning = _meaning(name, parameters, variables)
                return _substituted(self, name, meaning).bind(parameters, variables)
            if isinstance(value, External):
                raise StudyError(f"'{name}' is a function; write {name}(x)")
            bound.append((name, value))
        return Formula(self.source, tuple(bound), _among(tuple(variables), self.names))

    def number(self, parameters: Namespace) -> float:
        if self.value is not None:
            return self.value
        formula = self.bind(parameters)
        values: dict[str, Any] = dict(formula.parameters)
        if self.calls:
            values |= {name: value.number for name, value in values.items() if isinstance(value, External)}
        value = complex(compiled(formula.source).run(values))
        if value.imag or not cmath.isfinite(value):
            shown = value if value.imag else value.real
            raise StudyError(f"'{self.source}' is {shown}; it must be a finite real number")
        return value.real

    def setting(self, parameters: Namespace) -> float | None:
        """The number, or None for `auto`."""
        # Two stand-ins tell an `auto` that is passed through from one that is dropped, or computed with.
        stand_ins = [math.pi, -math.e]
        values = [self.number({**parameters, AUTO: stand_in}) for stand_in in stand_ins]
        if values == stand_ins:
            return None
        if values[0] != values[1]:
            raise StudyError("'auto' is not a number; write it alone, or as a branch of where()")
        return values[0]


@dataclass(frozen=True, slots=True)
class Formula(Compact):
    """A picklable callable. It holds only the parameters it uses, so equal formulas mean equal work."""

    source: str
    parameters: tuple[tuple[str, float | External], ...]
    variables: tuple[str, ...]

    @property
    def __signature__(self) -> inspect.Signature:
        # The solver reads this to learn, for one, whether a potential depends on time.
        return _signature(self.variables)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        kwargs.update(self.parameters)
        if args:
            kwargs.update(zip(self.variables, args, strict=False))
        return compiled(self.source).run(kwargs)


def expressions_in(entry: object) -> Iterator[Expression]:
    """Every expression in a study or a part of it, however deep."""
    if isinstance(entry, Expression):
        yield entry
    elif isinstance(entry, BaseModel | Mapping):
        yield from expressions_in(list(dict(entry).values()))
    elif is_dataclass(entry):
        yield from expressions_in([getattr(entry, field.name) for field in fields(entry)])
    elif isinstance(entry, list | tuple):
        for item in entry:
            if not isinstance(item, float | int):  # An axis may hold a million.
                yield from expressions_in(item)


@cache
def _signature(variables: tuple[str, ...]) -> inspect.Signature:
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    return inspect.Signature([inspect.Parameter(name, kind) for name in variables])


@lru_cache(maxsize=1024)  # So that a sweep's formulas share the tuple.
def _among(variables: tuple[str, ...], names: frozenset[str]) -> tuple[str, ...]:
    return tuple(name for name in variables if name in names)


def _meaning(name: str, parameters: Namespace, variables: Sequence[str]) -> str:
    """What stands for a name that is neither a parameter nor one of the variables."""
    if name in _IMAGINARY_UNITS:
        return "1j"
    if name == "rho" and "psi" in variables:
        return "abs(psi)**2"
    if name == "psi" and "rho" in variables:
        raise StudyError("'psi' cannot be used here, but its density can; write rho or abs(psi)**2")
    if name in VARIABLES:
        allowed = ", ".join((*variables, "the parameters"))
        shown = "'rho', or abs(psi)**2," if name == "rho" else f"'{name}'"
        raise StudyError(f"{shown} cannot be used here; this may depend on {allowed}")
    if name == AUTO:
        raise StudyError("'auto' can only stand for an optional key of [grid], [time] or [boundary]")
    numbers = [known for known, value in parameters.items() if not isinstance(value, External)]
    hint = _HINTS.get(name) or suggest(name, [*numbers, *(v for v in variables if v[:2] != "__"), *CONSTANTS])
    raise StudyError(f"unknown name '{name}'; define it in [parameters], or {hint}")


@lru_cache(maxsize=1024)
def _substituted(expression: Expression, name: str, meaning: str) -> Expression:
    replacement = read_tree(meaning)

    class Substitution(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return replacement if node.id == name else node

    added = {node.id for node in ast.walk(replacement) if isinstance(node, ast.Name)}.difference(FUNCTIONS)
    tree = Substitution().visit(read_tree(expression.source))
    return Expression.of_tree(tree, expression.names - {name} | added)


def _function(name: str, count: int, parameters: Namespace) -> External:
    function = parameters.get(name)
    if function is None and name == RANDOM_FIELD.identity:
        if not 3 <= count <= 5:
            raise StudyError(f"write {name}(seed, length, x), with y and z after x if it depends on them")
        return RANDOM_FIELD
    if function is None and name == DELTA.identity:
        if count != 1:
            raise StudyError("write delta(x - a)")
        return DELTA
    if not isinstance(function, External):
        if function is not None or name in (*VARIABLES, *CONSTANTS, *_IMAGINARY_UNITS):
            raise StudyError(f"'{name}' is not a function; write {name}*(...) for a product")
        tables = [known for known, value in parameters.items() if isinstance(value, External)]
        raise StudyError(
            f"unknown function '{name}'; {suggest(name, [*tables, *FUNCTIONS, RANDOM_FIELD.identity])}"
        )
    if function.arity not in (None, count):
        raise StudyError(f"{name} takes {function.arity} argument(s), one for each of its axes")
    return function
