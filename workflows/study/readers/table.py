"""The one reader of numbers from files: NumPy's .npy, and text as programs and spreadsheets save it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import StudyError, suggest
from ..expressions.notation import MINUS_SIGNS
from .cells import NUMBER, number, respelt
from .encoding import decode
from .rows import Row, data_rows, find_delimiter, header, split

MAX_VALUES = 2**24
MAX_TEXT_BYTES = 2**26

_MINUS = str.maketrans(dict.fromkeys(MINUS_SIGNS, "-"))


class Sheet(NamedTuple):
    values: NDArray[Any]  # Finite floats or complex numbers. From text, by row and column.
    header: tuple[str, ...] = ()


@contextmanager
def reading(file: str, folder: Path) -> Iterator[Sheet]:
    """The numbers in a file. Its name is added to whatever is found wrong with them."""
    path = folder / Path(file.replace("\\", "/")).expanduser()
    try:
        yield _read(path)
    except StudyError as error:
        error.reason = f"{file}: {error.reason}"
        raise


def _read(path: Path) -> Sheet:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_TEXT_BYTES + 1)
    except FileNotFoundError:
        nearby = sorted(file.name for file in path.parent.glob(f"*{path.suffix}"))[:50]
        hint = suggest(path.name, nearby) if nearby else "put it there, or give its full path"
        raise StudyError(f"no such file in {path.parent.resolve()}; {hint}") from None
    except (OSError, ValueError) as error:
        raise StudyError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        return Sheet(_read_array(path))
    if len(data) > MAX_TEXT_BYTES:
        raise StudyError(
            f"is larger than the limit of {MAX_TEXT_BYTES // 2**20} MiB for text; save it as .npy"
        )
    return _read_text(decode(data).translate(_MINUS))


def _read_array(path: Path) -> NDArray[Any]:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # A damaged header fails in many ways.
        raise StudyError(f"is not a plain array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise StudyError(f"holds {array.dtype}, and not numbers")
    if array.size > MAX_VALUES:
        raise StudyError(f"holds {array.size:,} values, and the limit is {MAX_VALUES:,}")
    values = np.array(array, dtype=complex if array.dtype.kind == "c" else float)
    if not (finite := np.isfinite(values)).all():
        raise StudyError(f"the value at index {np.argwhere(~finite)[0].tolist()} is not finite")
    return values


def _read_text(text: str) -> Sheet:
    lines = respelt(text).split("\n")
    delimiter = find_delimiter(lines)
    rows = split(lines, delimiter)
    body = data_rows(rows)
    above = rows[: rows.index(body[0])]
    if not above:
        _refuse_numbered_columns(body)
    used = sorted({column for row in body for column, cell in enumerate(row.cells) if cell})
    cells = [row.at(used) for row in body]
    for row, written in zip(body, cells, strict=True):
        if not all(written):
            fullest = max(body, key=lambda row: sum(map(bool, row.cells))).line
            raise StudyError(
                f"line {row.line} lacks a value that line {fullest} has; fill it in, or put # before a line "
                "that is no data"
            )
    _check_marks(body, delimiter)
    values = np.array(
        [[number(cell, row.line) for cell in written] for row, written in zip(body, cells, strict=True)]
    )
    values = values if values.imag.any() else values.real
    names = header(above, used)
    # pandas numbers the rows in a column that has no name.
    if names and not names[0] and np.array_equal(values[:, 0], np.arange(len(values))):
        return Sheet(values[:, 1:], names[1:])
    return Sheet(values, names)


def _refuse_numbered_columns(body: list[Row]) -> None:
    """pandas heads unnamed columns with 0, 1, …, and writes every value with a point or an exponent."""
    numbered = [(i, cell) for i, cell in enumerate(body[0].cells) if cell]
    below = [row.cells[i] for row in body[1:] for i, _ in numbered if i < len(row.cells)]
    whole = any(cell.lstrip("+-").isdigit() for cell in below)
    if below and not whole and all(cell == str(count) for count, (_, cell) in enumerate(numbered)):
        raise StudyError(f"line {body[0].line} may only number the columns; remove it, or write its 0 as 0.0")


def _check_marks(body: list[Row], delimiter: str) -> None:
    """Refuse numbers in which a point or a comma may group thousands."""
    numbers = [(row.line, cell) for row in body for cell in row.cells if NUMBER.fullmatch(cell)]
    points, commas = ([(line, cell) for line, cell in numbers if mark in cell] for mark in ".,")
    if points and commas:
        raise StudyError(
            "line {} has '{}' and line {} has '{}'; ".format(*points[0], *commas[0])
            + "write all decimals with one mark, and nothing between thousands"
        )
    # Semicolons go with decimal commas, and other delimiters with points.
    unusual = points if delimiter == ";" else commas
    if unusual and all(re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell) for _, cell in unusual):
        line, cell = unusual[0]
        raise StudyError(
            f"line {line}: '{cell}' may be thousands or decimals; add a decimal, or drop the mark"
        )
