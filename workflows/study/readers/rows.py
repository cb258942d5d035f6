"""The rows of a text table, and which of them are data. A row that looks like numbers is never a title."""

import csv
import math
import re
from itertools import dropwhile
from typing import NamedTuple

from ...errors import StudyError
from .cells import NO_NUMBER, NUMBER, is_decimal, is_numeric, is_value, is_word, number, tokens

# Among fewer values, the first may well equal their count by chance.
FEWEST_COUNTED = 8

_NUMERIC_LINE = re.compile(r"""[\s"',;|(+-]*\.?\d[\s\d"'.,;|()+\-eEdDij]*""")
_REMARK = re.compile(rf"\s(?!{NO_NUMBER.pattern})[#!].*")
_COUNTS = re.compile(r"[1-9]\d{0,8}(?: +[1-9]\d{0,8}){0,2}")
_CLOSING_MARK = re.compile(r"&|/|&?end|eof", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))

    def at(self, columns: list[int]) -> list[str]:
        return [self.cells[column] if column < len(self.cells) else "" for column in columns]


def find_delimiter(lines: list[str]) -> str:
    """Judged by the rows of numbers alone, as a title may hold anything."""
    rows = [row for line in lines if _NUMERIC_LINE.fullmatch(row := _REMARK.sub("", line).strip())]
    rows = list(dropwhile(lambda row: any(map(is_word, tokens(row))), rows))  # A date.
    numeric = "\n".join(rows[1:] if len(rows) > 2 and _COUNTS.fullmatch(rows[0]) else rows)
    for delimiter in ";|":
        if delimiter in numeric:
            return delimiter
    if gap := re.search(r"""[\d.j)"]([ \t]+)(?!\S*[ij]\b(?<!\)))["(+-]*\.?\d""", numeric):
        return "\t" if "\t" in gap[1] and not re.search(r"\d +[-+]?\d", numeric) else " "
    return "," if "," in numeric else "\t" if "\t" in numeric else " "


def split(lines: list[str], delimiter: str) -> list[Row]:
    """The rows that are not empty."""
    rows = []
    for count, line in enumerate(lines, 1):
        start = line.lstrip(' \t"')
        comment = start.startswith(("#", "%", "@")) and not NO_NUMBER.match(start)
        text = line.lstrip(" \t#%") if comment else _REMARK.sub("", line)
        if delimiter == " ":
            text = " ".join(text.split())
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise StudyError(f"line {count} cannot be read: {error}") from None
        if any(cells := [cell.strip(" \t'") for cell in cells]):
            rows.append(Row(count, cells, comment))
    return rows


def data_rows(rows: list[Row]) -> list[Row]:
    """All from the first that looks like numbers, but for comments, a line of counts and a closing mark."""
    plain = [row for row in rows if not row.comment]
    while plain and _CLOSING_MARK.fullmatch(" ".join(plain[-1].filled)):
        plain.pop()
    body = _from_first_numbers(plain, rows)
    if body and _COUNTS.fullmatch(" ".join(body[0].filled)):
        rest = _from_first_numbers(body[1:], rows)
        if rest and _gives_counts(body[0], rest, rows):
            body = rest
    if not any(NUMBER.fullmatch(row.filled[0]) for row in body) and not (body and _is_numbers(body[0])):
        raise StudyError(
            "holds no rows of numbers alone; remove any column of text, and separate the others with commas, "
            "semicolons, tabs or spaces"
        )
    if mark := next((row for row in body if _CLOSING_MARK.fullmatch(" ".join(row.filled))), None):
        raise StudyError(f"line {mark.line} closes the table, but more follows; keep one table in a file")
    return body


def header(above: list[Row], used: list[int]) -> tuple[str, ...]:
    """The last of these rows that names the columns in use; the first column may go unnamed."""
    for row in reversed(above):
        names = row.at(used)
        if not any(name[:1].isalpha() for name in names):
            continue  # Units in brackets, a rule, or numbers in a comment.
        if all(names[1:] or names) and len(row.filled) == sum(map(bool, names)):
            return tuple(names)
    return ()


def _is_numbers(row: Row) -> bool:
    pieces = tokens(" ".join(row.cells))
    return is_value(row.filled[0]) or (any(map(is_numeric, pieces)) and not any(map(is_word, pieces)))


def _from_first_numbers(plain: list[Row], rows: list[Row]) -> list[Row]:
    first = next((i for i, row in enumerate(plain) if _is_numbers(row)), None)
    if first is None:
        return []
    # A row with a slip in it has the table's width. Only above the header may such a row be a title.
    width, heading = len(plain[first].filled), _heading(rows, plain[first])
    for i, row in enumerate(plain[:first]):
        values = sum(map(is_value, row.filled))
        slipped = (values or is_decimal(row.filled[0])) and row.line > heading
        if len(row.filled) == width and (slipped or 2 * values > width):
            return plain[i:]
    return plain[first:]


def _heading(rows: list[Row], top: Row) -> int:
    """The last line above `top` that has a name for each of its columns, or 0."""
    above = (row for row in rows if row.line < top.line and len(row.filled) == len(top.filled))
    return max((row.line for row in above if _are_names(row.filled)), default=0)


def _are_names(cells: list[str]) -> bool:
    return any(cell[0].isalpha() for cell in cells) and not any(is_value(c) or is_decimal(c) for c in cells)


def _gives_counts(row: Row, rest: list[Row], rows: list[Row]) -> bool:
    """Whether this row of whole numbers counts the rest, and is not itself data."""
    counts = [int(count) for count in " ".join(row.filled).split()]
    height, width = len(rest), len(rest[0].filled)
    agrees = counts in ([height], [height, width], [width, height], [height * width])
    if len(row.filled) != width:
        if agrees or any(len(other.filled) != width for other in rest):
            return agrees
        fix = "save an array as rows and columns, or as .npy" if math.prod(counts) == height * width else ""
        raise StudyError(
            f"line {row.line} is neither a full row nor the count of the {height} rows of {width} below it; "
            + (fix or "see whether rows are missing, or put # before it")
        )
    if not agrees:
        return False
    # It fits as data too. But a count stands above the header, and is unlike the values in spelling and size.
    heading = _heading(rows, rest[0])
    if heading > row.line:
        return True
    unlike = not any(cell.lstrip("+-").isdigit() for other in rest for cell in other.filled)
    far = counts[0] > 2 * max(abs(number(other.filled[0], other.line)) for other in rest)
    if unlike and far and height * width >= FEWEST_COUNTED:
        return True
    if heading and not (unlike or far):
        return False
    raise StudyError(
        f"line {row.line} may be data, or may count the rows below it; put # before a count, "
        f"or write {counts[0]} with a decimal"
    )
