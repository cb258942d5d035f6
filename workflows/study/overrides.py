"""Values from the command line or from Python, put into a study before it is validated."""

import numbers
import os
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from ..errors import StudyError, blame, suggest
from .expressions.notation import own_name
from .keys import canonical
from .ranges import limited
from .readers.toml import mended, parse_toml
from .tables import Document

MAX_NESTING = 16


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read NAME=VALUE pairs. A value that is not TOML is text, as shells eat the quotes around it."""
    overrides = {}
    for assignment in assignments:
        name, _, value = (part.strip() for part in assignment.partition("="))
        with blame(key=f"--set {assignment}"):
            if not name or not value:
                raise StudyError('write NAME=VALUE, as in --set "v=[5, 10]"')
            line = mended(f"value = {value}")
        try:
            overrides[name] = parse_toml(line)["value"]
        except StudyError:
            overrides[name] = value
    return overrides


def apply_overrides(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A dotted name is a path through the tables; a bare name is a parameter, or else a top-level key."""
    changed: dict[str, Any] = plain(document, "")
    for name, value in overrides.items():
        parameters = changed.get("parameters")
        known = list(parameters) if isinstance(parameters, dict) else []
        path = ["parameters", name] if own_name(name) in known else name.split(".")
        if own_name(path[0]) in known and path[0].lower() not in Document.model_fields:
            path = ["parameters", *path]  # As in height.within.
        if len(path) == 1 and name.lower() not in Document.model_fields:
            hint = f"other keys need their table, as in time.samples; for a parameter, {suggest(name, known)}"
            raise StudyError(f"the study has no such parameter to set; {hint}", key=name)
        change = canonical(reduce(lambda inner, part: {part: inner}, reversed(path), plain(value, name)))
        table = changed
        for _ in path[:-1]:
            ((part, change),) = change.items()
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise StudyError(f"cannot be set, as '{part}' is not a table; set that instead", key=name)
        table.update(change)
    return changed


def plain(value: Any, key: str, depth: int = 0) -> Any:
    """A copy that is made of TOML's types, and of callables."""
    if type(value) in (float, int, str, bool) or callable(value):
        return value
    if depth > MAX_NESTING:
        raise StudyError("is nested too deeply", key=key)
    if isinstance(value, Mapping):
        return {
            str(name): plain(item, f"{key}.{name}".removeprefix("."), depth + 1)
            for name, item in value.items()
        }
    if hasattr(value, "__array__"):  # NumPy's arrays and scalars, and what pandas and xarray make of them
        with blame(key=key):
            limited(np.size(value))
        return plain(np.asarray(value).tolist(), key, depth + 1)
    if isinstance(value, list | tuple | range):
        with blame(key=key):
            limited(len(value))
        return [plain(item, key, depth + 1) for item in value]
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, str | complex | os.PathLike):
        return str(value)
    raise StudyError(f"cannot be {value!r}; give a number, text, a list or a table", key=key)
