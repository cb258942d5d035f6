"""The one reader of numbers from files: NumPy's .npy, and text as programs and spreadsheets save it."""

import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import StudyError, suggest
from ..expressions.notation import MINUS_SIGNS
from .encoding import decode

MAX_VALUES = 2**24
MAX_TEXT_BYTES = 2**26

_MINUS = str.maketrans(dict.fromkeys(MINUS_SIGNS, "-"))
_DIGITS = r"(?:\d[\d.,]*|[.,]\d+)(?:[eEdD][-+]?\d+)?"
_NUMBER = re.compile(rf"\(?[-+]?{_DIGITS}(?:[ij]| ?[-+] ?{_DIGITS}[ij])?\)?")
# What programs and spreadsheets write for a number that they lack, as in #DIV/0!. It is no comment or name.
_NO_NUMBER = re.compile(r"(?i:[-+]?(?:nan|inf))\b|#(?:[¡¿]?[A-ZÄÖÜ][A-ZÄÖÜ/0]+[!?]|N/?[ADV]\b)")
_NUMERIC_LINE = re.compile(r"""[\s"',;|(+-]*\.?\d[\s\d"'.,;|()+\-eEdDij]*""")
_PYTHONS = str.maketrans({",": ".", "d": "e", "D": "e", "i": "j", " ": ""})


class Sheet(NamedTuple):
    values: NDArray[Any]  # Finite floats or complex numbers. From text, by row and column.
    header: tuple[str, ...] = ()


class _Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool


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
    lines = text.split("\n")
    delimiter = _delimiter(lines)
    rows = [
        row for number, line in enumerate(lines, 1) if any((row := _split(number, line, delimiter)).cells)
    ]
    first = next((i for i, row in enumerate(rows) if _begins_with_number(row)), None)
    if first is None:
        raise StudyError(
            "holds no rows of numbers alone; remove any column of text, and separate the others with commas, "
            "semicolons, tabs or spaces"
        )
    # A first row with a slip in it must not pass for a title.
    while first and not (above := rows[first - 1]).comment and any(map(_is_value, above.cells)):
        if len(above.cells) != len(rows[first].cells):
            break
        first -= 1
    body = [row for row in rows[first:] if not row.comment]
    if not first:
        _refuse_numbered_columns(body)
    used = sorted({column for row in body for column, cell in enumerate(row.cells) if cell})
    cells = [_cells(row, used) for row in body]
    for row, written in zip(body, cells, strict=True):
        if not all(written):
            fullest = max(body, key=lambda row: sum(map(bool, row.cells))).line
            raise StudyError(
                f"line {row.line} lacks a value that line {fullest} has; fill it in, or remove it"
            )
    _check_marks(body, delimiter)
    values = np.array(
        [[_number(cell, row) for cell in written] for row, written in zip(body, cells, strict=True)]
    )
    values = values if values.imag.any() else values.real
    header = _header(rows[:first], used)
    # pandas numbers the rows in a column that has no name.
    if header and not header[0] and np.array_equal(values[:, 0], np.arange(len(values))):
        return Sheet(values[:, 1:], header[1:])
    return Sheet(values, header)


def _delimiter(lines: list[str]) -> str:
    """Judged by the rows of numbers alone, as a title may hold anything."""
    numeric = "\n".join(line.strip() for line in lines if _NUMERIC_LINE.fullmatch(line.partition("#")[0]))
    numeric = re.sub("#.*", "", numeric)
    for delimiter in ";|":
        if delimiter in numeric:
            return delimiter
    if gap := re.search(r"""[\d.j)"]([ \t]+)(?!\S*[ij]\b(?<!\)))["(+-]*\.?\d""", numeric):
        return "\t" if "\t" in gap[1] and not re.search(r"\d +[-+]?\d", numeric) else " "
    return "," if "," in numeric else "\t" if "\t" in numeric else " "


def _split(number: int, line: str, delimiter: str) -> _Row:
    start = line.lstrip(' \t"')
    comment = start.startswith(("#", "%")) and not _NO_NUMBER.match(start)
    line = line.lstrip(" \t#%") if comment else line.partition(" #")[0]
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise StudyError(f"line {number} cannot be read: {error}") from None
    return _Row(number, [cell.strip(" \t'") for cell in cells], comment)


def _refuse_numbered_columns(body: list[_Row]) -> None:
    """pandas heads unnamed columns with 0, 1, …, and writes every value with a point or an exponent."""
    numbered = [(i, cell) for i, cell in enumerate(body[0].cells) if cell]
    below = [row.cells[i] for row in body[1:] for i, _ in numbered if i < len(row.cells)]
    whole = any(cell.lstrip("+-").isdigit() for cell in below)
    if below and not whole and all(cell == str(count) for count, (_, cell) in enumerate(numbered)):
        raise StudyError(f"line {body[0].line} may only number the columns; remove it, or write its 0 as 0.0")


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _NO_NUMBER.fullmatch(cell))


def _begins_with_number(row: _Row) -> bool:
    return not row.comment and bool(_NUMBER.fullmatch(next(filter(None, row.cells))))


def _cells(row: _Row, used: list[int]) -> list[str]:
    return [row.cells[column] if column < len(row.cells) else "" for column in used]


def _header(rows: list[_Row], used: list[int]) -> tuple[str, ...]:
    """The last row above the numbers that names their columns; the first may go unnamed."""
    for row in reversed(rows):
        names = _cells(row, used)
        if not any(name[:1].isalpha() for name in names):
            continue  # Units in brackets, a rule, or numbers in a comment.
        if all(names[1:] or names) and sum(map(bool, row.cells)) == sum(map(bool, names)):
            return tuple(names)
    return ()


def _check_marks(body: list[_Row], delimiter: str) -> None:
    """Refuse numbers in which a point or a comma may group thousands."""
    numbers = [(row.line, cell) for row in body for cell in row.cells if _NUMBER.fullmatch(cell)]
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


def _number(cell: str, row: _Row) -> complex:
    if cell.startswith("(") and _NUMBER.fullmatch(cell) and not cell.endswith(("i)", "j)")):
        raise StudyError(
            f"line {row.line}: brackets may mean that '{cell}' is negative; write a sign instead"
        )
    try:
        if _NUMBER.fullmatch(cell) and np.isfinite(value := complex(cell.translate(_PYTHONS))):
            return value
    except ValueError:
        pass
    raise StudyError(f"line {row.line}: '{cell[:40]}' is not a finite number")
