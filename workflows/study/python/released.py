"""Our own objects as release 0.1 described them in a fingerprint.

A store keeps the digests of its callables. Moving a class of ours that they use, or giving it a new optional
field, must not make them look edited.
"""

from dataclasses import fields
from typing import Any

# The module and the name that each had, for those that have moved.
_NAMES = {
    "open_dataset": ("tdpsf.store.reader", "open_store"),
    "Checkpoint": ("tdpsf_core.state", "Checkpoint"),
    "Equation": ("tdpsf_core.equation", "Equation"),
    "Grid": ("tdpsf_core.grid", "Grid"),
    "Mesh": ("tdpsf_core.grid", "Mesh"),
    "choose_settings": ("tdpsf_core.settings", "choose_settings"),
}
# The fields of frozen dataclasses, and the properties that they cached.
_ATTRIBUTES = {
    "Equation": "potential nonlinearity _variables",
    "Grid": "interior half_width dx dimensions ndim",
    "Mesh": "interior half_width shape dx cell buffer nyquist x k interior_index interior_x _trapezoid",
}


def is_ours(module: str | None) -> bool:
    return (module or "").partition(".")[0] in ("tdpsf", "tdpsf_core")


def released_name(named: Any) -> tuple[str, str]:
    """The module and the qualified name of a library's class or function."""
    today = named.__module__, named.__qualname__
    return _NAMES.get(named.__qualname__, today) if is_ours(named.__module__) else today


def released_state(value: Any, state: Any) -> Any:
    """An object's pickled `state`, without later fields that are at their defaults and later caches."""
    kind = type(value)
    if not (is_ours(kind.__module__) and kind.__qualname__ in _ATTRIBUTES):
        return state
    given = [field.name for field in fields(value) if repr(state[field.name]) != repr(field.default)]
    kept = {*_ATTRIBUTES[kind.__qualname__].split(), *given}
    return {name: each for name, each in state.items() if name in kept}
