"""Python callables in a study. Its text calls each by its digest, as in python_0123abcd…(x, v)."""

import inspect
import pickle
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ...errors import StudyError, blame
from ..expressions.functions import VARIABLES
from ..external import LOADED, External
from .by_value import pickled
from .fingerprint import fingerprint

_DIGITS = 24
_NAME = re.compile(rf"python_[0-9a-f]{{{_DIGITS}}}")


@dataclass(frozen=True, eq=False)
class Captured:
    """A function that reaches the workers as it was when its digest was taken."""

    function: Callable[..., Any]
    content: bytes = field(repr=False)

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[bytes]]:
        return pickle.loads, (self.content,)


def _by_position(function: Callable[..., Any], keywords: list[str], *arguments: Any) -> Any:
    """Takes all its arguments by position, as expressions give them, and passes the last ones by name."""
    count = len(arguments) - len(keywords)
    return function(*arguments[:count], **dict(zip(keywords, arguments[count:], strict=True)))


def name_callables(table: dict[str, Any], parameters: Collection[str], path: str = "") -> list[Captured]:
    """Replace each callable, however deep, with the expression that calls it."""
    named = []
    for name, value in table.items():
        with blame(key=(key := f"{path}.{name}".removeprefix("."))):
            if isinstance(value, dict):
                named += name_callables(value, parameters, key)
            elif isinstance(value, list) and _holds_callable(value):
                raise StudyError("a list cannot hold functions; to compare some, give each a named table")
            elif isinstance(value, str) and _NAME.search(value):
                raise StudyError(
                    "stands for a Python function, which text cannot hold; give the function itself"
                )
            elif callable(value):
                table[name], function = _named(value, parameters)
                named.append(function)
    return named


def read_callables(called: Iterable[str]) -> dict[str, External]:
    return {name: External(name, LOADED.get(name)) for name in called if is_callable(name)}


def is_callable(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


def _holds_callable(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_holds_callable, value.values() if isinstance(value, dict) else value))
    return callable(value)


def _named(function: Callable[..., Any], parameters: Collection[str]) -> tuple[str, Captured]:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        raise StudyError("does not name its arguments; wrap it, as in lambda x: f(x)") from None
    fixed = getattr(function, "keywords", ())  # By functools.partial.
    names, keywords = [], []
    for argument in signature.parameters.values():
        name = "lambda" if argument.name == "lambda_" and "lambda" in parameters else argument.name
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD) or argument.name in fixed:
            continue
        if argument.default is argument.empty or name in VARIABLES or name in parameters:
            names.append(name)
            keywords += [argument.name] * (argument.kind is not argument.POSITIONAL_ONLY)
    if not names and any(a.kind in (a.VAR_POSITIONAL, a.VAR_KEYWORD) for a in signature.parameters.values()):
        raise StudyError("does not name its arguments; wrap it, as in lambda x: f(x)")
    adapted = partial(_by_position, function, keywords)
    try:
        digest, used = fingerprint((function, keywords))
        captured = Captured(adapted, pickled(adapted, used))
    except StudyError:
        raise
    except Exception as error:
        reason = f"uses something that can neither be identified nor sent to a worker ({error})"
        raise StudyError(f"{reason}; let it use plain values and arrays") from error
    LOADED[name := f"python_{digest[:_DIGITS]}"] = captured
    return f"{name}({', '.join(names)})", captured
