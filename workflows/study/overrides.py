"""Changes to a study from the command line or from Python, applied before it is validated."""

import tomllib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from typing import Any

from ..errors import StudyError, suggest
from .tables import Document


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read NAME=VALUE pairs. A value that is not TOML is text, as shells eat the quotes around it."""
    overrides = {}
    for assignment in assignments:
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not name or not value:
            raise StudyError('write NAME=VALUE, as in --set "v=[5, 10]"', key=f"--set {assignment}")
        try:
            overrides[name] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[name] = value
    return overrides


def apply_overrides(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A dotted name is a path through the tables; a bare name is a parameter, or else a top-level key."""
    changed = deepcopy(dict(document))
    for name, value in overrides.items():
        path = name.split(".")
        parameters = changed.get("parameters")
        known = list(parameters) if isinstance(parameters, dict) else []
        if name in known:
            path = ["parameters", name]
        elif len(path) == 1 and name not in Document.model_fields:
            hint = f"other keys need their table, as in time.samples; for a parameter, {suggest(name, known)}"
            raise StudyError(f"the study has no such parameter to set; {hint}", key=name)
        table = changed
        for part in path[:-1]:
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise StudyError(f"cannot be set, as '{part}' is not a table; set that instead", key=name)
        table[path[-1]] = _as_toml(value, name)
    return changed


def _as_toml(value: Any, name: str) -> Any:
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _as_toml(item, name) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_toml(item, name) for item in value]
    if isinstance(value, str | int | float):
        return value
    raise StudyError(f"cannot be set to {value!r}; give a number, text, a list or a table", key=name)
