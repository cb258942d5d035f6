"""Expressions as people type or paste them, read into one syntax tree."""

import ast
import keyword
import re
import unicodedata
import warnings

from ...errors import StudyError

MINUS_SIGNS = "\N{MINUS SIGN}\N{HYPHEN}\N{NON-BREAKING HYPHEN}\N{FIGURE DASH}\N{EN DASH}\N{EM DASH}"
_SIGNS = str.maketrans(
    dict.fromkeys(MINUS_SIGNS, "-")
    | dict.fromkeys("×·⋅∗", "*")
    | {"^": "**", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="}
)
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LAMBDA = "__lambda"  # Python's parser keeps the word for itself.
_SPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in {
        r"\b(?:np|numpy|math|cmath)\.e\b": "exp(1)",
        r"\b(?:(?:np|numpy|math|cmath|scipy|sp|special)\.)+(?=[^\W\d])": "",
        r"\bπ\b": "pi",
        r"\b[ψΨ]\b": "psi",
        r"\blambda\b": _LAMBDA,
        r"\|([^|<>=]+)\|": r" abs(\1)",
        r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)([iI])\b": r"(\1*\2)",
    }.items()
]
SYNONYMS = {
    "absolute": "abs",
    "fabs": "abs",
    "conjugate": "conj",
    "ln": "log",
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
    "atan2": "arctan2",
    "minimum": "min",
    "maximum": "max",
}


def read_tree(text: str) -> ast.expr:
    """The tree is not checked yet, and is never run."""
    text = " ".join(text.split())
    if "#" in text:
        raise StudyError("an expression cannot hold a comment; move it outside the quotes")
    source = plain_signs(text)
    for pattern, replacement in _SPELLINGS:
        source = pattern.sub(replacement, source)
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source.strip(), mode="eval").body
    except SyntaxError as error:
        fix = "write it like 2*exp(-x**2), with a * in each product"
        shown = text if len(text) <= 120 else f"{text[:120]}..."
        raise StudyError(f"cannot read '{shown}': {error.msg}; {fix}") from None
    except (RecursionError, MemoryError, ValueError):
        raise StudyError("cannot read the expression; simplify it") from None
    for node in ast.walk(tree):
        match node:
            case ast.Name() if node.id == _LAMBDA:
                node.id = "lambda"
            case ast.Call(func=ast.Name() as function):
                function.id = SYNONYMS.get(function.id, function.id)
    return tree


def plain_signs(text: str) -> str:
    """With Python's signs for powers, products and the like."""
    text = _SUPERSCRIPT.sub(lambda power: f"^({unicodedata.normalize('NFKC', power[0])})", text)
    return text.translate(_SIGNS)


def own_name(name: str) -> str:
    """As expressions read it, to which the micro sign and mu, for one, are the same letter."""
    return unicodedata.normalize("NFKC", name) if name.isidentifier() else name


def is_reserved(name: str) -> bool:
    """Whether an expression would read this name as something else."""
    return name in ("π", "ψ", "Ψ") or (keyword.iskeyword(name) and name != "lambda")


class Density(ast.NodeTransformer):
    """Writes powers of abs(psi) with rho, which is all that a nonlinearity is given of the wave."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        if not (isinstance(node.op, ast.Pow) and _is_modulus(node.left)):
            return self.generic_visit(node)
        match node.right:
            case ast.Constant(value=2):
                return ast.Name("rho")
            case ast.Constant(value=int() as power) if power % 2 == 0:
                half: ast.expr = ast.Constant(power // 2)
            case _:
                half = ast.BinOp(self.visit(node.right), ast.Div(), ast.Constant(2))
        return ast.BinOp(ast.Name("rho"), ast.Pow(), half)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if _is_modulus(node):
            return ast.Call(ast.Name("sqrt"), [ast.Name("rho")], [])
        return self.generic_visit(node)


def _is_modulus(node: ast.expr) -> bool:
    match node:
        case ast.Call(func=ast.Name(id="abs"), args=[ast.Name(id="psi")]):
            return True
    return False
