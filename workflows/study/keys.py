"""Keys and words in any letter case, spelt as the tables have them. The user's own names keep theirs."""

import re
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, Literal, get_args, get_origin

from tdpsf_core import BOUNDARIES

from ..errors import StudyError
from .boundary_tables import boundary_table
from .expressions.notation import own_name
from .joint import Joint
from .ranges import Range
from .search import SearchTable
from .tables import (
    AXES,
    TABLES,
    DataTable,
    Document,
    SpectraTable,
    StateTable,
    Table,
    UnitsTable,
    is_named_table,
)

# The keys of a table, each with the words that it may be set to, if it takes words.
Keys = dict[str, Collection[str]]

_NAMED: dict[str, type[Table]] = {"data": DataTable, "states": StateTable}


def canonical(document: dict[str, Any]) -> dict[str, Any]:
    """Whatever is unknown or misshapen stays as it is, for validation to refuse."""
    tables: dict[str, Any] = _renamed(document, _among(Document.model_fields), "")
    for name, content in tables.items():
        if name == "parameters":
            tables[name] = _own_names(content, _parameter, name)
        elif name in _NAMED:
            tables[name] = _own_names(content, partial(_named_table, _NAMED[name]), name)
        elif name == "observables":
            tables[name] = _renamed(content, own_name, name)
        elif name == "units":
            tables[name] = _renamed(content, _among(UnitsTable.model_fields), name)
        elif name == "boundary":
            keys = _keys(*map(boundary_table, BOUNDARIES)) | {"kind": BOUNDARIES}
            tables[name] = _table(_renamed(content, _among(BOUNDARIES), name), keys, name)
        elif name == "spectra" and isinstance(content, dict):
            keys = _keys(SpectraTable)
            entries = _renamed(content, _among(keys), name)
            tables[name] = {key: _spectral(value, keys.get(key, ()), key) for key, value in entries.items()}
        elif name in TABLES:
            tables[name] = _table(content, _keys(TABLES[name]), name)
    return tables


def _keys(*models: type[Table]) -> Keys:
    return {name: _words(field.annotation) for model in models for name, field in model.model_fields.items()}


def _words(hint: Any) -> list[str]:
    if get_origin(hint) is Literal:
        return [word for word in get_args(hint) if isinstance(word, str)]
    return [word for part in get_args(hint) for word in _words(part)]


def _table(content: Any, keys: Keys, path: str) -> Any:
    if not isinstance(content, dict):
        return content
    key = _among(keys)
    table = _renamed(
        content, lambda name: name if is_named_table(key(name), content[name], keys) else key(name), path
    )
    for name, value in table.items():
        if name not in keys or is_named_table(name, value, keys):
            table[name] = _table(value, keys, f"{path}.{name}")
        elif isinstance(value, str):
            table[name] = _among(keys[name])(value)
        else:
            table[name] = _renamed(value, _among(AXES), f"{path}.{name}")
    return table


def _named_table(model: type[Table], content: Any, path: str) -> Any:
    return _table(content, _keys(model), path)


def _parameter(written: Any, path: str) -> Any:
    if not isinstance(written, dict):
        return written
    entries = _renamed(written, _among(_keys(Joint, Range, SearchTable)), path)
    for name, value in entries.items():
        if name in ("zip", "sobol"):
            entries[name] = _own_names(value, _parameter, f"{path}.{name}")
        elif name == "table" and isinstance(value, list):
            entries[name] = [_renamed(row, own_name, f"{path}.{name}") for row in value]
        elif isinstance(value, str):
            entries[name] = _among(_keys(Range).get(name, ()))(value)
    return entries


def _spectral(written: Any, words: Collection[str], key: str) -> Any:
    """A word, a range, or a range for each axis."""
    if isinstance(written, str):
        return _among(words)(written)
    entries = _renamed(_parameter(written, path := f"spectra.{key}"), _among(AXES), path)
    if not isinstance(entries, dict):
        return entries
    return {axis: _parameter(along, f"{path}.{axis}") for axis, along in entries.items()}


def _own_names(content: Any, entry: Callable[[Any, str], Any], path: str) -> Any:
    if not isinstance(content, dict):
        return content
    return {name: entry(value, f"{path}.{name}") for name, value in _renamed(content, own_name, path).items()}


def _among(known: Collection[str]) -> Callable[[str], str]:
    def spelling(typed: str) -> str:
        folded = re.sub("[- ]", "_", typed.strip().lower())
        return folded if folded in known else typed

    return spelling


def _renamed(content: Any, spelling: Callable[[str], str], path: str) -> Any:
    if not isinstance(content, dict):
        return content
    renamed: dict[str, Any] = {}
    for typed, value in content.items():
        if (name := spelling(typed)) in renamed:
            # As from [Boundary.absorber] and [boundary.nested].
            other = renamed[name]
            if not (isinstance(other, dict) and isinstance(value, dict) and other.keys().isdisjoint(value)):
                key = f"{path}.{name}".removeprefix(".")
                raise StudyError("is given twice, in two spellings; remove one", key=key)
            value = other | value
        renamed[name] = value
    return renamed
