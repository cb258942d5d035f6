"""Where a study comes from: a path, a bundled name or a dict, made into one text that says all of it."""

import warnings
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any, TypeAlias

from ..errors import StudyError, StudyWarning, suggest
from .joint import inline_tables, parameter_names
from .keys import canonical
from .overrides import apply_overrides, plain
from .python.callables import name_callables
from .readers.data import load_data
from .readers.encoding import LEGACY, decode, encoding_of
from .readers.toml import mended, parse_toml, write_toml

Source: TypeAlias = str | Path | Mapping[str, Any]


def file_of(study: Source) -> str | None:
    """What messages call the study."""
    return None if isinstance(study, Mapping) else str(study)


def study_text(study: Source, overrides: Mapping[str, Any]) -> tuple[str, list[object]]:
    """Clean TOML, and the data and callables that it names, which must be kept alive until it is read."""
    if isinstance(study, Mapping):
        text, written, folder = None, study, Path()
    else:
        text = mended(_read_text(study))
        written, folder = parse_toml(text), Path(study).expanduser().parent
    document = apply_overrides(canonical(plain(written, "")), overrides)
    inline_tables(document.get("parameters"), folder)
    loaded: list[object] = [*load_data(document.get("data"), folder)]
    loaded += name_callables(document, parameter_names(document.get("parameters")))
    _drop_computed(document)
    # A file that is clean as it stands keeps its comments.
    if text is None or overrides or document != written:
        text = write_toml(document)
    return text, loaded


def _drop_computed(document: dict[str, Any]) -> None:
    """A copy of a store's text has this table, which is computed afresh."""
    computed = document.pop("computed", {})
    if not (isinstance(computed, dict) and all(isinstance(entry, dict) for entry in computed.values())):
        raise StudyError("is for a store's own use; put derived values in [parameters]", key="computed")


def bundled_studies() -> dict[str, str]:
    """The text of each bundled study, by name."""
    files = sorted(resources.files("tdpsf.sweeps").iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".toml"): decode(file.read_bytes())
        for file in files
        if file.name.endswith(".toml")
    }


def _read_text(study: str | Path) -> str:
    """The text of the file at this path or, if there is none, of the bundled study of this name."""
    bundled = bundled_studies()
    path = Path(study).expanduser()
    try:
        if str(study) in bundled and not path.is_file():
            return bundled[str(study)]
        data = path.read_bytes()
    except FileNotFoundError:
        nearby = [str(file) for file in path.parent.glob("*.toml")]
        raise StudyError(
            f"no such file or bundled study; {suggest(str(study), bundled | dict.fromkeys(nearby))}"
        ) from None
    except OSError as error:
        raise StudyError(f"cannot read the study file: {error.strerror}") from None
    text = decode(data)
    # Windows's code pages agree on punctuation, but not on letters.
    if encoding_of(data) == LEGACY and (letter := next((c for c in text if c.isalpha() and c > "z"), None)):
        reason = f"is not Unicode, and was read as Windows-1252, with letters such as '{letter}'"
        warnings.warn(f"{study}: {reason}; save it as UTF-8", StudyWarning, stacklevel=2)
    return text
