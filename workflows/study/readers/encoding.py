"""The one place that turns a file's bytes into text, however an editor or a spreadsheet saved it."""

import codecs
import re

from ...errors import StudyError

LEGACY = "cp1252"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_INVISIBLE = str.maketrans(
    dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{FIGURE SPACE}", " ")
    | dict.fromkeys("\N{ZERO WIDTH NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\N{LEFT-TO-RIGHT MARK}\x1a", "")
)


def encoding_of(data: bytes) -> str:
    if marked := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None):
        return marked
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    # A file that has some UTF-8 beyond ASCII is a damaged one, and not one in a code page.
    return LEGACY if not data.isascii() and data.decode("utf-8", "ignore").isascii() else "utf-8"


def decode(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise StudyError("is a workbook, a document or an archive; save it as plain text")
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise StudyError(f"line {line} is not Unicode text; save the file as UTF-8") from None
    return re.sub("\r*\n|\r", "\n", text).translate(_INVISIBLE)
