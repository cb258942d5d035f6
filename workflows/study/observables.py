"""The [observables] table: arithmetic on readings, such as integral(x*rho) or outflow(+x)."""

import ast
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import StudyError, blame, suggest
from .expressions.expression import RANDOM_FIELD, Expression, expressions_in
from .expressions.functions import FUNCTIONS, SPACE, VARIABLES
from .expressions.notation import read_tree
from .expressions.syntax import checked_tree
from .parameters import check_name
from .python.callables import is_callable
from .tables import read_expression

_EXAMPLES = {
    "integral": "integral(x**2*rho)",
    "position": "position(x)",
    "momentum": "momentum(x)",
    "energy": "energy()",
    "outflow": "outflow(+x) or outflow(-x)",
}


@dataclass(frozen=True)
class Reading:
    kind: str
    integrand: Expression | None = None
    axis: str | None = None
    side: int = 0  # Of a face: 0 for the lower, 1 for the upper.


@dataclass(frozen=True)
class Observable:
    """`expression` names each of its `readings`, and may name the observables before it."""

    expression: Expression
    readings: dict[str, Reading]


def read_observables(content: Mapping[str, Any], taken: Collection[str]) -> dict[str, Observable]:
    observables = {}
    for name, value in content.items():
        with blame(key=f"observables.{name}"):
            check_name(name)
            if name in taken:
                raise StudyError("a parameter or a function has this name already; rename it")
            observables[name] = found = _split(read_expression(value), taken)
            for entry in expressions_in(found.readings):
                inner = entry.names & content.keys() | dict(entry.calls).keys() & _EXAMPLES.keys() - set(
                    taken
                )
                for other in sorted(inner):
                    raise StudyError(f"'{other}' cannot be inside integral(); expand, and move it outside")
            for later in sorted(found.expression.names & (content.keys() - observables.keys() | {name})):
                raise StudyError(f"uses '{later}' before it is defined; put this line below that one")
    return observables


def _split(expression: Expression, taken: Collection[str]) -> Observable:
    readings: dict[str, Reading] = {}

    class Readings(ast.NodeTransformer):
        def visit_Call(self, node: ast.Call) -> ast.AST:
            kind = ast.unparse(node.func)
            if kind in (*FUNCTIONS, RANDOM_FIELD.identity, *taken) or is_callable(kind):
                return self.generic_visit(node)
            if kind not in _EXAMPLES:
                raise StudyError(f"unknown function '{kind}'; {suggest(kind, [*_EXAMPLES, *FUNCTIONS])}")
            readings[name := f"__{len(readings)}"] = _reading(kind, node.args)
            return ast.Name(name)

    tree = read_tree(expression.source)
    if isinstance(tree, ast.Call) and is_callable(ast.unparse(tree.func)) and _of_space(expression):
        tree = ast.Call(ast.Name("integral"), [tree], [])  # A Python function is an integrand.
    outer = _expression(Readings().visit(tree))
    for name in _of_space(outer):
        raise StudyError(f"'{name}' varies in space, so it must be inside integral(...)")
    for name in sorted(outer.names.intersection(_EXAMPLES).difference(taken)):
        raise StudyError(f"'{name}' is a function here; write {_EXAMPLES[name]}")
    return Observable(outer, readings)


def _of_space(expression: Expression) -> list[str]:
    return sorted(expression.names.intersection(VARIABLES) - {"t"})


def _expression(tree: ast.expr) -> Expression:
    return Expression.of_tree(*checked_tree(ast.unparse(tree)))


def _reading(kind: str, arguments: list[ast.expr]) -> Reading:
    match kind, arguments:
        case "integral", [integrand]:
            return Reading(kind, _expression(integrand))
        case "energy", []:
            return Reading(kind)
        case "position" | "momentum", [ast.Name(id=axis)] if axis in SPACE:
            return Reading(kind, axis=axis)
        case "outflow", [ast.UnaryOp(ast.UAdd() | ast.USub() as sign, ast.Name(id=axis))] if axis in SPACE:
            return Reading(kind, axis=axis, side=int(isinstance(sign, ast.UAdd)))
    raise StudyError(f"write {kind} as in {_EXAMPLES[kind]}")
