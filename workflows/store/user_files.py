"""The user's own files inside a store, such as notes and figures, which outlast its rebuilding."""

import itertools
import os
import shutil
import warnings
from collections.abc import Collection
from pathlib import Path

from ..errors import StudyWarning
from .archive import METADATA
from .contents import Contents
from .layout import VARIABLES

SET_ASIDE = "set-aside"  # With a hyphen, no variable can have this name.


def carry_over(old: Path, new: Path, reserved: Collection[str]) -> None:
    """Give `new` the files of `old` that are not the store's. `reserved` are the names of its arrays."""
    contents = Contents(old, VARIABLES)

    def copy(file: Path, target: Path) -> None:
        source = old / file
        if contents.is_own(file):
            return
        if source.is_dir() and not source.is_symlink():
            for entry in (entries := list(source.iterdir())):
                copy(file / entry.name, target / entry.name)
            if not entries and file.parts[0] not in contents.files:
                target.mkdir(parents=True, exist_ok=True)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(source, target, follow_symlinks=False)
        except (OSError, NotImplementedError):
            shutil.copy2(source, target, follow_symlinks=False)

    names = (f"{SET_ASIDE}-{count}" for count in itertools.count(1))
    aside = next(name for name in names if not os.path.lexists(old / name))
    for entry in old.iterdir():
        name, target = entry.name, new / entry.name
        if name in contents.files:
            if entry.is_symlink():
                continue  # One of the store's arrays, kept elsewhere.
        # An array of the user's was made for the old axes, and would be read as if it were for the new.
        elif name in reserved or (entry / METADATA).exists():
            target = new / aside / name
            reason = f"'{name}' does not fit the rebuilt store, and is moved to {aside}/{name} within it"
            warnings.warn(f"{old}: {reason}", StudyWarning, stacklevel=2)
        copy(Path(name), target)
