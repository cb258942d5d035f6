"""The keys of each kind of boundary, read from the solver's classes: a new kind needs nothing here."""

from collections.abc import Callable
from dataclasses import fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import create_model

from tdpsf_core import BOUNDARIES

from .tables import PerAxis, Table, Value

Role = Literal["function", "per_axis", "number", "integer", "flag", "text"]

_ROLES: dict[Any, Role] = {
    Callable: "function",
    tuple: "per_axis",
    float: "number",
    int: "integer",
    bool: "flag",
    str: "text",
}
_ENTRIES: dict[Role, Any] = {"per_axis": PerAxis, "flag": bool, "text": str}


class BoundaryTable(Table):
    """Besides its kind's keys, any boundary may have its own `accuracy.tolerance` and `grid.half_width`.

    With `automatic_settings`, the solver chooses its box, spacing, step and order, whatever the study gives.
    """

    kind: str
    tolerance: Value | None = None
    half_width: PerAxis | None = None
    automatic_settings: bool = False


@cache
def boundary_keys(kind: str) -> dict[str, Role]:
    boundary: type[Any] = BOUNDARIES[kind]
    hints = get_type_hints(boundary)
    return {field.name: _role(hints[field.name]) for field in fields(boundary) if field.init}


@cache
def boundary_table(kind: str) -> type[BoundaryTable]:
    entries: dict[str, Any] = {
        name: (_ENTRIES.get(role, Value), None) for name, role in boundary_keys(kind).items()
    }
    return create_model(kind, __base__=BoundaryTable, **entries)


def _role(hint: Any) -> Role:
    choices = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    types = {get_origin(choice) or choice for choice in choices} - {NoneType}
    return next(role for accepted, role in _ROLES.items() if accepted in types)
