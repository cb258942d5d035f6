"""Record what a callable does to `rho` and `t`, and write it out as one scalar expression.

Whatever involves neither is computed by NumPy as usual and enters the expression as an operand. Numbers are
operands too, so that every case of a sweep yields the same text and shares one compilation.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .kernels import describe

_OPERATORS = {
    "add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**", "remainder": "%",
    "less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "==", "not_equal": "!=",
    "bitwise_and": "&", "bitwise_or": "|",
}  # fmt: skip
_FUNCTIONS = (
    "absolute", "arccos", "arccosh", "arcsin", "arcsinh", "arctan", "arctan2", "arctanh", "ceil", "conjugate",
    "cos", "cosh", "exp", "expm1", "floor", "hypot", "log", "log10", "log1p", "logical_and", "logical_not",
    "logical_or", "maximum", "minimum", "negative", "positive", "sign", "sin", "sinh", "sqrt", "square",
    "tan", "tanh",
)  # fmt: skip
_TEMPLATES = (
    {name: f"({{}} {symbol} {{}})" for name, symbol in _OPERATORS.items()}
    | {name: f"np.{name}({{}})" for name in _FUNCTIONS}
    | {name: f"np.{name}({{}}, {{}})" for name in _FUNCTIONS if getattr(np, name).nin == 2}
    | {"erf": "math.erf({})", "erfc": "math.erfc({})", "where": "({1} if {0} else {2})"}
)


class Untraceable(TypeError):
    """The callable did something that has no pointwise equivalent here. The message says what: "it …"."""


class Traced(NDArrayOperatorsMixin):
    """A variable, or an operation on `operands`. `sample` is a number of the result's type."""

    def __init__(self, name: str, operands: tuple[Any, ...] = (), sample: Any = 1.0) -> None:
        self.name = name
        self.operands = operands
        self.sample = sample

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> "Traced":
        if method != "__call__" or options:
            raise Untraceable(f"it uses {ufunc.__name__} in place, with options or across points")
        return _record(ufunc, operands)

    def __array_function__(
        self, function: Callable[..., Any], types: Any, operands: tuple[Any, ...], options: dict[str, Any]
    ) -> "Traced":
        if function is np.interp:
            return _interpolated(*operands, **options)
        if function is not np.where or len(operands) != 3:
            raise Untraceable(f"it uses {function.__name__}, which has no compiled form")
        return _record(function, operands)

    def piecewise(self, pieces: Any) -> "Traced":
        """A piecewise polynomial, read here. A study's tables call this too.

        Each of the `pieces` is a row: its start, and the coefficients of falling powers of the distance from
        there. The first also holds before its start. The coefficients of one that must not be read are NaN.
        """
        if np.iscomplexobj(self.sample):
            raise Untraceable("it reads a table at a complex position")
        # A kernel cannot say what is wrong. The survey does, but only all times are sure to be surveyed.
        if not _is_of_time(self) and np.isnan(pieces).any():
            raise Untraceable("it reads a table that may end too soon; say what holds outside it")
        # One flat array, as each argument of a kernel costs time.
        return Traced("piecewise", (self, pieces.ravel(), pieces.shape[1] - 1), pieces.dtype.type(1))

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise Untraceable("it converts t or rho to an array")

    def __float__(self) -> float:
        raise Untraceable("it converts t or rho to a number, as math's functions do; use NumPy's")

    def __bool__(self) -> bool:
        raise Untraceable("it branches on t or rho; use np.where")


def _record(function: Callable[..., Any], operands: tuple[Any, ...]) -> Traced:
    name = function.__name__
    samples = [
        operand.sample if isinstance(operand, Traced) else np.asarray(operand).dtype.type(1)
        for operand in operands
    ]
    sample = function(*samples)
    if name not in _TEMPLATES:
        raise Untraceable(f"it uses {name}, which has no compiled form")
    # NumPy adds truth values as `or`, and compiled code as integers.
    if name == "add" and np.asarray(sample).dtype == bool:
        raise Untraceable("it adds truth values; use |")
    return Traced(name, operands, sample)


def _is_of_time(value: Any) -> bool:
    if not isinstance(value, Traced):
        return not np.ndim(value)
    return value.name != "rho" and all(map(_is_of_time, value.operands))


def _interpolated(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Traced:
    """As `np.interp`."""
    points, values = np.asarray(xp, float), 1.0 * np.asarray(fp)
    if period is not None or not (np.diff(points) > 0).all():
        raise Untraceable("it uses interp with a period, or on points that do not rise")
    starts = [points[:1], points, np.nextafter(points[-1:], np.inf)]
    slopes = [[0], np.diff(values) / np.diff(points), [0, 0]]
    heights = [[values[0] if left is None else left], values, [values[-1] if right is None else right]]
    return Traced.piecewise(x, np.column_stack([np.hstack(starts), np.hstack(slopes), np.hstack(heights)]))


def trace(function: Callable[[Any, Any], Any]) -> tuple[Any, Traced | None]:
    """The terms of function(t, rho) that depend on neither, and the rest. Raises only Untraceable."""
    try:
        return _split_static(function(Traced("t"), Traced("rho")))
    except Untraceable:
        raise
    except Exception as error:
        # Tracing is only a way to go faster. A real fault shows again on plain arrays.
        raise Untraceable(f"it needs more of t or rho than arithmetic ({describe(error)})") from error


def _split_static(value: Any) -> tuple[Any, Traced | None]:
    """Split a sum into the terms that were computed outright and those that were traced."""
    if not isinstance(value, Traced):
        return value, None
    if value.name not in ("add", "subtract"):
        return 0.0, value
    (static, left), (more, right) = map(_split_static, value.operands)
    if value.name == "subtract":
        more, right = -1.0 * more, None if right is None else -1.0 * right
    return static + more, right if left is None else left if right is None else left + right


class Source:
    """Writes traced values out for the point [i, j] of a kernel, whose arguments c0, c1, … are `operands`.

    `as_rows` makes an array two-dimensional. What depends on t alone goes into the statements `once`.
    """

    def __init__(self, as_rows: Callable[[Any], Any]) -> None:
        self._as_rows = as_rows
        self.operands: list[Any] = []
        self.types: list[str] = []
        self.once: list[str] = []

    def operand(self, value: Any) -> str:
        name, array = f"c{len(self.operands)}", np.asarray(value)
        kind = {"b": "boolean", "i": "int64", "u": "int64", "f": "float64", "c": "complex128"}[
            array.dtype.kind
        ]
        array = array.astype(kind.removesuffix("ean"), copy=False)
        self.operands.append(self._as_rows(array) if array.ndim else array.item())
        self.types.append(f"{kind}[:, ::1]" if array.ndim else kind)
        if not array.ndim:
            return name
        down, across = self.operands[-1].shape
        return f"{name}[{'i' if down > 1 else 0}, {'j' if across > 1 else 0}]"

    def _table(self, table: Any) -> str:
        self.operands.append(table)
        self.types.append(f"{table.dtype}[::1]")
        return f"c{len(self.operands) - 1}"

    def expression(self, value: Any) -> str:
        if not isinstance(value, Traced):
            return self.operand(value)
        if not value.operands:
            return value.name
        if value.name == "power" and _is_small_integer(value.operands[1]):
            # A literal exponent compiles to multiplications.
            text = f"({self.expression(value.operands[0])} ** {int(value.operands[1])})"
        elif value.name == "piecewise":
            position, table, terms = value.operands
            text = f"piecewise({self.expression(position)}, {self._table(table)}, {terms})"
        else:
            text = _TEMPLATES[value.name].format(*map(self.expression, value.operands))
        if "rho" in text or "[" in text:
            return text
        self.once.append(f"s{len(self.once)} = {text}")
        return f"s{len(self.once) - 1}"


def _is_small_integer(value: Any) -> bool:
    return isinstance(value, int | float) and value in range(1, 9)
