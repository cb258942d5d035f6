"""The [data.NAME] tables, each of which makes a function NAME from the numbers in a file."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import StudyError, blame, suggest
from ..external import LOADED, External
from ..tables import DataTable, validate
from .spline import Samples, Spline, judged
from .table import Sheet, reading


def load_data(tables: Any, folder: Path) -> list[Samples]:
    """Read each table's file, and note its content in the table."""
    loaded = []
    for name, written in tables.items() if isinstance(tables, dict) else ():
        table = _validated(name, written)
        with blame(key=f"data.{name}"), reading(table.file, folder) as sheet:
            samples = _array(sheet, table) if table.extent else _curve(sheet, table)
            samples = judged(samples, table.degree)
            if table.content not in (None, samples.content):
                reason = f"now holds {samples.content}; to use those, remove this key"
                raise StudyError(reason, key=f"data.{name}.content")
        written["content"] = samples.content
        LOADED[samples.content] = samples
        loaded.append(samples)
    return loaded


def read_data(tables: Mapping[str, Any]) -> dict[str, External]:
    functions = {}
    for name, written in tables.items():
        table = _validated(name, written)
        identity = f"{table.content}, degree {table.degree}, {table.outside or 'zero'} outside"
        if samples := LOADED.get(table.content or ""):
            spline = Spline(name, samples, table.degree, table.outside)
            functions[name] = External(identity, spline, len(samples.points))
        else:
            functions[name] = External(identity, None)
    return functions


def _validated(name: str, written: Any) -> DataTable:
    if not isinstance(written, dict):
        reason = 'must be a table that names the function; write [data.V], with file = "..." below'
        raise StudyError(reason, key=f"data.{name}")
    return validate(DataTable, written, f"data.{name}")


def _curve(sheet: Sheet, table: DataTable) -> Samples:
    """From a column of positions, and the values beside it."""
    values = sheet.values
    if values.ndim != 2 or values.shape[1] < 2:
        raise StudyError(
            "has no column of positions beside one of values; add it, or say where the values lie, as in "
            "extent = [-10, 10]"
        )
    if not sheet.header and len(values) == 2 and values.shape[1] > 3:  # As np.save(file, [x, V]) writes it.
        sheet = Sheet(values.T)
    x, *parts = _columns(sheet, table.columns).T
    if not parts:
        raise StudyError("columns must name the positions, and then the values")
    if x.imag.any():
        raise StudyError("the positions, in the first column, must be real")
    steps = np.diff(x.real)
    if steps.size == 0:
        raise StudyError("needs at least two rows of numbers")
    if not ((steps > 0).all() or (steps < 0).all()):
        turn = x.real[1 + np.argmax(steps * np.sign(steps[0]) <= 0)]
        raise StudyError(f"the positions repeat or turn back at {turn:g}; give each once, and in order")
    order = slice(None, None, 1 if steps[0] > 0 else -1)
    return Samples.of([x.real[order]], _joined(parts)[order])


def _array(sheet: Sheet, table: DataTable) -> Samples:
    """From values that are evenly spaced over the extent."""
    assert table.extent is not None
    values = np.squeeze(
        _chosen_values(sheet, table.columns, table.extent[0]) if table.columns else sheet.values
    )
    if not 1 <= values.ndim <= 3 or values.size == 0:
        raise StudyError(f"has the shape {sheet.values.shape}; it needs 1, 2 or 3 axes of two values or more")
    if len(table.extent) not in (1, values.ndim):
        raise StudyError(f"has {values.ndim} axes, but extent gives {len(table.extent)}")
    extent = table.extent * (values.ndim // len(table.extent))
    return Samples.of([np.linspace(*ends, n) for ends, n in zip(extent, values.shape, strict=True)], values)


def _chosen_values(sheet: Sheet, chosen: list[int | str], ends: tuple[float, float]) -> NDArray[Any]:
    """With an extent, the first of several columns may be the positions or the real part."""
    first, *others = _columns(sheet, chosen).T
    names = [sheet.header[_index(c, sheet.header, len(sheet.header))] for c in chosen if sheet.header]
    if not others or first.size < 2 or _are_parts(names):
        return _joined([first, *others])
    even, step = np.linspace(*ends, first.size, retstep=True)
    if np.abs(first - even).max() < 0.05 * step:  # As far as they may have been rounded.
        return _joined(others)
    steps = np.diff(first.real)
    in_order = steps.any() and ((steps >= 0).all() or (steps <= 0).all())
    if in_order or len(others) > 1 or (names and re.match(r"(?i)[xyzr]\b", names[0])):
        raise StudyError(
            f"column {chosen[0]!r} looks like positions, from {first[0].real:g} to {first[-1].real:g}, but "
            "extent gives others; remove extent, or leave that column out. If it is a real part, head the "
            "two columns Re and Im"
        )
    return _joined([first, *others])


def _are_parts(names: Sequence[str]) -> bool:
    return bool(re.match(r"re(al)?[\W_]*(.*);im(ag)?[\W_]*\2$", ";".join(names).lower()))


def _columns(sheet: Sheet, chosen: list[int | str] | None) -> NDArray[Any]:
    if sheet.values.ndim != 2:
        raise StudyError("has no columns to choose from; remove columns")
    count, header = sheet.values.shape[1], [name.lower() for name in sheet.header]
    if chosen is None:
        if count == 2 and header and re.match(r"[xr]\b", header[1]) and not re.match(r"[xzrt]\b", header[0]):
            raise StudyError(
                f"its second column, '{sheet.header[1]}', may be the positions; if so set columns = [2, 1], "
                "or else columns = [1, 2]"
            )
        if count == 2 or (count == 3 and _are_parts(header[1:])):
            return sheet.values
        raise StudyError(
            f"has {count} columns; choose the positions and the values, as in columns = [1, 2], or give the "
            "extent of an array. If the commas are decimal ones, separate the columns with semicolons"
        )
    return sheet.values[:, [_index(column, sheet.header, count) for column in chosen]]


def _index(column: int | str, header: tuple[str, ...], count: int) -> int:
    if isinstance(column, int):
        if not 1 <= column <= count:
            raise StudyError(f"has no column {column}; they count from 1 to {count}")
        return column - 1
    found = [i for i, name in enumerate(header) if name == column]
    found = found or [i for i, name in enumerate(header) if name.lower() == column.lower()]
    if len(found) != 1:
        raise StudyError(f"has {len(found) or 'no'} columns called '{column}'; {suggest(column, header)}")
    return found[0]


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    """The values, from one column or from their real and imaginary parts."""
    if len(parts) > 2:
        raise StudyError("columns names too many; values take one, or two for their real and imaginary parts")
    return parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]
