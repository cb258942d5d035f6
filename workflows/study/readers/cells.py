"""The spellings of a number in a table, and what only looks like one."""

import re

import numpy as np

from ...errors import StudyError

_DIGITS = r"(?:\d[\d.,]*|[.,]\d+)(?:[eEdD][-+]?\d+)?"
NUMBER = re.compile(rf"\(?[-+]?{_DIGITS}(?:[ij]| ?[-+] ?{_DIGITS}[ij])?\)?")
# What programs and spreadsheets write for a number that they lack, as in #DIV/0!. It is no comment or name.
NO_NUMBER = re.compile(
    r"(?i:[-+]?(?:nan|inf(?:inity)?))\b|#(?:[¡¿]?[A-ZÄÖÜ][A-ZÄÖÜ/0]+[!?]|N/?[ADV]\b)|Indeterminate\b"
    r"|\*{3,}"  # A Fortran field that overflowed.
)
_PYTHONS = str.maketrans({",": ".", "d": "e", "D": "e", "i": "j", " ": ""})

_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_UNIT = r"(?:im|\*I|[ij])(?!\w)"
_REWRITINGS = [
    # Fortran drops the E from an exponent of three digits.
    (re.compile(r"(?<![\w.])(\d{0,3}\.\d+|\d\.)([-+][1-9]\d\d)(?![\w.*])"), r"\1e\2"),
    # Mathematica marks precision with `, and exponents with *^.
    (re.compile(r"(?<=[\d.])`+[\d.]*"), ""),
    (re.compile(r"(?<=[\d.])\*\^(?=[-+]?\d)"), "e"),
    # Older NumPy writes a+-bj, Julia a + bim, and Mathematica a + b*I.
    (re.compile(rf"(?<=[\d.]) ?\+ ?-(?={_REAL}{_UNIT})"), "-"),
    (re.compile(rf"(?<=[\d.]) *([-+]) +(?={_REAL}{_UNIT})"), r"\1"),
    (re.compile(rf"(?<![\w.])({_REAL})(?:im|\*I)(?!\w)"), r"\1j"),
]
_PAIR = re.compile(rf"(?<!\w)\( *([-+]?{_REAL}) *, *(?:\+|(-))?({_REAL}) *\)")
_DECIMAL_COMMA = re.compile(r"\(\d+,\d+(?:[eE][-+]?\d+)?\)")

_DATE = re.compile(r"\d{4}-\d\d-\d\d\S*|\d\d?/\d\d?/\d{2,4}|\d\d?:\d\d\S*")
# A decimal, whatever follows it, and even if a letter was typed for its first digit.
_DECIMAL = re.compile(r"\W*(?:\d+|[^\W\d])?[.,]\d")
# Digits that begin no word and no unit such as 1/cm.
_GARBLED = re.compile(r"[\W_]*(?!1/[^\W\d])\d(?!.*[^\W\d]{3})")


def respelt(text: str) -> str:
    """The text with its numbers in the spellings of `NUMBER`, which hold no delimiter."""
    for pattern, replacement in _REWRITINGS:
        text = pattern.sub(replacement, text)
    # Fortran and C++ write (re,im), but to an accountant (1,5) is -1.5. One clear pair settles it.
    pairs = (
        pair[0]
        for line in text.split("\n")
        if "(" in line and not any(map(is_word, tokens(line.partition("#")[0])))
        for pair in _PAIR.finditer(line.partition("#")[0])
    )
    if all(map(_DECIMAL_COMMA.fullmatch, pairs)):
        return text
    return _PAIR.sub(lambda pair: f"({pair[1]}{pair[2] or '+'}{pair[3]}j)", text)


def tokens(text: str) -> list[str]:
    """The pieces of a line, whatever its delimiter."""
    return re.findall(r"[^\s,;|]+", text)


def is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or NO_NUMBER.fullmatch(cell))


def is_decimal(cell: str) -> bool:
    """Whether it begins as a decimal number does, and is no phrase."""
    return bool(_DECIMAL.match(cell)) and " " not in cell


def is_numeric(token: str) -> bool:
    """Whether it is a number, or what is left of one."""
    if _DATE.fullmatch(token):
        return False
    return is_value(token) or is_decimal(token) or bool(_GARBLED.match(token))


def is_word(token: str) -> bool:
    return any(map(str.isalnum, token)) and not is_numeric(token)


def number(cell: str, line: int) -> complex:
    if cell.startswith("(") and NUMBER.fullmatch(cell) and not cell.endswith(("i)", "j)")):
        raise StudyError(
            f"line {line}: brackets may mean that '{cell}' is negative; write a sign instead, "
            "or a complex number as (1.0,5.0)"
        )
    try:
        if NUMBER.fullmatch(cell) and np.isfinite(value := complex(cell.translate(_PYTHONS))):
            return value
    except ValueError:
        pass
    raise StudyError(
        f"line {line}: '{cell[:40]}' is not a finite number; correct it, or put # before a line that is "
        "no data"
    )
