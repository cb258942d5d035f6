"""The whitelist that keeps an expression to arithmetic, and its limits."""

import ast
from collections.abc import Sequence

from ...errors import StudyError
from .functions import CONSTANTS, FUNCTIONS, OPERATORS, VARIABLES
from .notation import Density, read_tree

MAX_LENGTH = 4000
MAX_DEPTH = 100

_INSTEAD: dict[type[ast.AST], str] = {
    ast.BitAnd: "join conditions with 'and'",
    ast.BitOr: "join conditions with 'or'",
    ast.FloorDiv: "write floor(a / b)",
    ast.IfExp: "write where(condition, a, b)",
    ast.Attribute: "write functions without a prefix; for a file, add [data.V] with its name, and write V(x)",
    ast.Subscript: "write round brackets, as in exp(x)",
    ast.List: "write round brackets",
    ast.Set: "write round brackets",
    ast.Tuple: "write decimals with a point",
    ast.Constant: "write a * in each product, and no quotes inside an expression",
}


def checked_tree(text: str) -> tuple[ast.expr, frozenset[str]]:
    """The tree of an expression that is nothing but arithmetic, and the names of the values that it needs."""
    if (length := len(" ".join(text.split()))) > MAX_LENGTH:
        raise StudyError(f"the expression has {length:,} characters; the limit is {MAX_LENGTH:,}")
    tree = read_tree(text)
    names = _check(tree, depth=0)
    if "psi" in names:
        tree = Density().visit(tree)
        names = _check(tree, depth=0)
    return tree, names


def _check(node: ast.expr, depth: int) -> frozenset[str]:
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
            if name in FUNCTIONS and len(operands) != (arity := FUNCTIONS[name].arity):
                raise StudyError(f"{name} takes {arity} argument(s), not {len(operands)}")
        case _:
            raise _refusal(node, node.func if isinstance(node, ast.Call) else node)
    for op in operators:
        if type(op) not in OPERATORS:
            raise _refusal(node, op)
    names = frozenset().union(*(_check(operand, depth + 1) for operand in operands))
    match node:
        case ast.Call(func=ast.Name(id=name)) if name in FUNCTIONS and not FUNCTIONS[name].of_variables:
            for variable in sorted(names.intersection(VARIABLES)):
                raise StudyError(f"{name} cannot depend on '{variable}'; give it numbers or parameters")
    return names


def _refusal(node: ast.expr, culprit: ast.AST) -> StudyError:
    fix = _INSTEAD.get(type(culprit), "use numbers, names, arithmetic, comparisons and functions")
    try:
        return StudyError(f"'{ast.unparse(node)}' is not allowed; {fix}")
    except (RecursionError, ValueError):
        return StudyError(f"the expression is not allowed; {fix}")
