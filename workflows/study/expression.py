"""Arithmetic in study files. The syntax tree is checked against a whitelist and interpreted, never run."""

import ast
import inspect
import operator
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import StudyError, suggest
from .functions import AUTO, CONSTANTS, FUNCTIONS

SPACE = ("x", "y", "z", "r")
VARIABLES = (*SPACE, "t", "rho")
MAX_LENGTH = 4000
MAX_DEPTH = 100

# As pasted from a paper, or as a word processor "corrects" them.
_TYPOGRAPHY = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"})

# Truth values are 0.0 and 1.0, because NumPy's booleans add as "or" and refuse to subtract.
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.UAdd: lambda a: a,
    ast.USub: operator.neg,
    ast.Lt: lambda a, b: (a < b) * 1.0,
    ast.LtE: lambda a, b: (a <= b) * 1.0,
    ast.Gt: lambda a, b: (a > b) * 1.0,
    ast.GtE: lambda a, b: (a >= b) * 1.0,
    ast.Eq: lambda a, b: (a == b) * 1.0,
    ast.NotEq: lambda a, b: (a != b) * 1.0,
    ast.Not: lambda a: (a == 0) * 1.0,
    ast.And: lambda a, b: (a != 0) * 1.0 * (b != 0),
    ast.Or: lambda a, b: np.maximum((a != 0) * 1.0, (b != 0) * 1.0),
}
_INSTEAD: dict[type[ast.AST], str] = {
    ast.BitXor: "write powers with **",
    ast.BitAnd: "join conditions with 'and'",
    ast.BitOr: "join conditions with 'or'",
    ast.FloorDiv: "write floor(a / b)",
    ast.IfExp: "write where(condition, a, b)",
    ast.Attribute: "write functions without a prefix, as in exp(x)",
    ast.Tuple: "write decimals with a point",
}


@dataclass(frozen=True)
class Expression:
    """Checked source text, and the names of the parameters and variables in it."""

    source: str
    names: frozenset[str]

    @classmethod
    def parse(cls, text: str) -> "Expression":
        source = " ".join(text.translate(_TYPOGRAPHY).split())
        return cls(source, _check(_tree(source), depth=0))

    def bind(self, parameters: Mapping[str, float], variables: Sequence[str] = ()) -> "Formula":
        """Fix the parameters, leaving a function of those `variables` that the expression uses."""
        for name in sorted(self.names.difference(parameters, variables)):
            if name in VARIABLES:
                allowed = ", ".join((*variables, "the parameters"))
                raise StudyError(f"'{name}' cannot be used here; this may depend on {allowed}")
            if name == AUTO:
                raise StudyError("'auto' can only stand for an optional key of [grid], [time] or [boundary]")
            if name in ("i", "I", "j"):
                raise StudyError(f"unknown name '{name}'; the imaginary unit is 1j")
            hint = suggest(name, [*parameters, *variables, *CONSTANTS])
            raise StudyError(f"unknown name '{name}'; define it in [parameters], or {hint}")
        return Formula(
            self.source,
            tuple((name, parameters[name]) for name in sorted(self.names.difference(variables))),
            tuple(name for name in variables if name in self.names),
        )

    def number(self, parameters: Mapping[str, float]) -> float:
        value = complex(self.bind(parameters)())
        if value.imag or not np.isfinite(value):
            shown = value if value.imag else value.real
            raise StudyError(f"'{self.source}' is {shown}; it must be a finite real number")
        return value.real

    def setting(self, parameters: Mapping[str, float]) -> float | None:
        """The number, or None for `auto`."""
        # Two stand-ins tell an `auto` that is passed through from one that is dropped, or computed with.
        stand_ins = [np.pi, -np.e]
        values = [self.number({**parameters, AUTO: stand_in}) for stand_in in stand_ins]
        if values == stand_ins:
            return None
        if values[0] != values[1]:
            raise StudyError("'auto' is not a number; write it alone, or as a branch of where()")
        return values[0]


@dataclass(frozen=True)
class Formula:
    """A picklable callable. It holds only the parameters it uses, so equal formulas mean equal work."""

    source: str
    parameters: tuple[tuple[str, float], ...]
    variables: tuple[str, ...]

    @property
    def __signature__(self) -> inspect.Signature:
        # The solver reads this to learn, for one, whether a potential depends on time.
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        return inspect.Signature([inspect.Parameter(name, kind) for name in self.variables])

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        values = {name: np.float64(value) for name, value in (*CONSTANTS.items(), *self.parameters)}
        values.update(zip(self.variables, args, strict=False), **kwargs)
        # Overflow in sech's tails, and 0/0 in the branch that where() drops, are harmless.
        with np.errstate(all="ignore"):
            return _evaluate(_tree(self.source), values)


@lru_cache(maxsize=1024)
def _tree(source: str) -> ast.expr:
    if len(source) > MAX_LENGTH:
        raise StudyError(f"the expression has {len(source)} characters; the limit is {MAX_LENGTH}")
    if "#" in source:
        raise StudyError("an expression cannot hold a comment; move it outside the quotes")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source, mode="eval").body
    except SyntaxError as error:
        raise StudyError(f"cannot read '{source}': {error.msg}; write it like 2*exp(-x**2)") from None
    except (RecursionError, MemoryError, ValueError):
        raise StudyError("cannot read the expression; simplify it") from None


def _check(node: ast.expr, depth: int) -> frozenset[str]:
    """Refuse all but arithmetic, and return the free names."""
    if depth > MAX_DEPTH:
        raise StudyError(f"the expression is nested more than {MAX_DEPTH} deep; simplify it")
    operators: Sequence[ast.AST] = ()
    match node:
        case ast.Constant(value=int() | float() | complex() as value) if not isinstance(value, bool):
            if isinstance(value, int) and value.bit_length() > 1023:
                raise StudyError("a number in the expression is too large")
            return frozenset()
        case ast.Name(id=name):
            if name in FUNCTIONS:
                raise StudyError(f"'{name}' is a function; write {name}(...)")
            return frozenset({name}).difference(CONSTANTS)
        case ast.BinOp():
            operators, operands = [node.op], [node.left, node.right]
        case ast.UnaryOp():
            operators, operands = [node.op], [node.operand]
        case ast.BoolOp():
            operators, operands = [node.op], node.values
        case ast.Compare():
            operators, operands = node.ops, [node.left, *node.comparators]
        case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]):
            if name not in FUNCTIONS:
                raise StudyError(f"unknown function '{name}'; {suggest(name, FUNCTIONS)}")
            if len(operands) != (arity := FUNCTIONS[name].arity):
                raise StudyError(f"{name} takes {arity} argument(s), not {len(operands)}")
        case _:
            raise _refusal(node, node.func if isinstance(node, ast.Call) else node)
    for op in operators:
        if type(op) not in _OPERATORS:
            raise _refusal(node, op)
    names = frozenset().union(*(_check(operand, depth + 1) for operand in operands))
    match node:
        case ast.Call(func=ast.Name(id=name)) if not FUNCTIONS[name].of_variables:
            for variable in sorted(names.intersection(VARIABLES)):
                raise StudyError(f"{name} cannot depend on '{variable}'; give it numbers or parameters")
    return names


def _refusal(node: ast.expr, culprit: ast.AST) -> StudyError:
    fix = _INSTEAD.get(type(culprit), "use numbers, names, arithmetic, comparisons and functions")
    try:
        return StudyError(f"'{ast.unparse(node)}' is not allowed; {fix}")
    except RecursionError:
        return StudyError(f"the expression is not allowed; {fix}")


def _evaluate(node: ast.expr, values: Mapping[str, Any]) -> Any:
    """Variables may be arrays or the solver's tracing symbols, so only operators and ufuncs touch them."""
    match node:
        case ast.Constant(value=int() | float() as real):
            return np.float64(real)  # Not Python's integers, with which 9**9**9 would never end.
        case ast.Constant(value=complex() as imaginary):
            return np.complex128(imaginary)
        case ast.Name(id=name):
            return values[name]
        case ast.BinOp():
            return _OPERATORS[type(node.op)](_evaluate(node.left, values), _evaluate(node.right, values))
        case ast.UnaryOp():
            return _OPERATORS[type(node.op)](_evaluate(node.operand, values))
        case ast.BoolOp():
            return reduce(_OPERATORS[type(node.op)], (_evaluate(term, values) for term in node.values))
        case ast.Compare():
            pairs = pairwise(_evaluate(term, values) for term in (node.left, *node.comparators))
            truths = (_OPERATORS[type(op)](*pair) for op, pair in zip(node.ops, pairs, strict=True))
            return reduce(operator.mul, truths)
        case ast.Call(func=ast.Name(id=name)):
            return FUNCTIONS[name].call(*(_evaluate(argument, values) for argument in node.args))
    raise _refusal(node, node)
