"""Arrays and JSON in one file, never a pickle, so that opening another person's cannot run code."""

import hashlib
import json
import uuid
import zipfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

_VERSION = version("tdpsf")


def archive_for(folder: Path, *work: object) -> Path:
    """The file of the work that these values define."""
    return folder / f"{hashlib.sha256(repr((_VERSION, *work)).encode()).hexdigest()[:32]}.npz"


def read_archive(path: Path) -> dict[str, Any] | None:
    try:
        with np.load(path) as arrays:
            content: dict[str, Any] = json.loads(
                arrays["content"].item(),
                object_hook=lambda d: arrays[d["@"]][()] if "@" in d else d,
            )
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        return None
    return content


def write_archive(path: Path, content: dict[str, Any]) -> bool:
    """Replace the file in one step, and say whether that worked."""
    arrays: dict[str, Any] = {}

    def set_aside(array: Any) -> dict[str, str]:
        arrays[name := f"a{len(arrays)}"] = array
        return {"@": name}

    text = json.dumps(content, default=set_aside)
    draft = path.with_name(f"{uuid.uuid4().hex}.partial")
    try:
        with draft.open("wb") as file:
            np.savez(file, content=text, **arrays)
        draft.replace(path)
    except OSError:
        # The run is worth more than this file, and the driver will report a full disk.
        with suppress(OSError):
            draft.unlink()
        return False
    return True
