"""Where a study's text comes from: a path or a bundled name. This is the one place that decodes it."""

import codecs
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any

from ..errors import StudyError, suggest

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def bundled_studies() -> dict[str, str]:
    """The text of each bundled study, by name."""
    files = sorted(resources.files("tdpsf.sweeps").iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".toml"): decode(file.read_bytes())
        for file in files
        if file.name.endswith(".toml")
    }


def read_text(study: str | Path) -> str:
    """The text of the file at this path or, if there is none, of the bundled study of this name."""
    bundled = bundled_studies()
    path = Path(study).expanduser()
    try:
        if str(study) in bundled and not path.is_file():
            return bundled[str(study)]
        return decode(path.read_bytes())
    except FileNotFoundError:
        nearby = [str(file) for file in path.parent.glob("*.toml")]
        raise StudyError(
            f"no such file or bundled study; {suggest(str(study), bundled | dict.fromkeys(nearby))}"
        ) from None
    except OSError as error:
        raise StudyError(f"cannot read the study file: {error.strerror}") from None


def decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise StudyError(f"line {line} is not Unicode text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        hint = 'write lines like [time] or end = "200 / v", with straight quotes around any text'
        raise StudyError(f"not valid TOML: {error}; {hint}") from None
    except RecursionError:
        raise StudyError("not valid TOML: it is nested too deeply") from None
