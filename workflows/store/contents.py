"""The files in a store's folder or zip file, and which of them are the store's own."""

import json
import os
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import StudyError
from .archive import METADATA
from .search_variables import search_variables

FORMAT_VERSION = 1
FORMAT_KEY = "tdpsf_format"
CHECKED = "whether a second run vouches for the case"

Folder = Path | zipfile.Path
# A file's size, and the time of its last change. In a zip file that is unknown, and None.
Stamp = tuple[int, int | None]
# By array, and then by the chunk's key within it, such as c/0/3.
Inventory = dict[str, dict[str, Stamp]]

# Inside an array, as Zarr warns of a strange file in a group.
INVENTORY = "status/inventory.json"
UNREADABLE = (OSError, KeyError, EOFError, zipfile.BadZipFile, zlib.error)

_CHUNK = re.compile(r"c(/\d+)*")
_DRAFT = re.compile(r".*\.[0-9a-f]{32}\.partial")
# The arrays of release 0.1, which kept no inventory. Later ones need not be added.
_FIRST_ARRAYS = re.compile(
    r"status|message|[txyz]|end_time|norm|mass|error|error_estimate|initial_norm|runtime|cpu_time|memory|psi"
    r"|reference_(norm|error|status|message)"
    r"|estimate_(time_step|initial|potential|nonlinearity|round_off|ambiguous|wrapped|leak|turned|resolution)"
    r"|estimate_(outflow|edge)|setting_(dt|attempts|order|interval|sigma|epsilon|levels|strength)"
    r"|setting_(half_width|dx|core|x0|k0|start|width)_[xyz]"
)


class Array(NamedTuple):
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunk: tuple[int, ...]
    zstd: bool


def stored_format(path: Folder) -> Any:
    """The format version of the store in this folder, or None if that is not a store of ours."""
    try:
        return json.loads((path / METADATA).read_bytes())["attributes"][FORMAT_KEY]
    except (OSError, ValueError, LookupError, TypeError):
        return None


def refuse_headless(folder: Folder) -> None:
    """For a folder that is no store, say so if it has been one."""
    if all((folder / name).is_dir() for name in ("status", "end_time", "error_estimate")):
        raise StudyError(
            f"is a store that has lost its {METADATA}, which held its study; restore that file from a copy, "
            "or run the study into another store"
        )


def chunk_key(position: tuple[int, ...]) -> str:
    return "/".join(["c", *map(str, position)])


def stamp_of(facts: os.stat_result) -> Stamp:
    return facts.st_size, facts.st_mtime_ns


def is_first_array(name: str) -> bool:
    """Whether release 0.1 kept this name for the store."""
    return bool(_FIRST_ARRAYS.fullmatch(name))


def is_draft(file: str) -> bool:
    """Whether a writer was to rename this file once it was whole."""
    return bool(_DRAFT.fullmatch(file))


class Contents:
    """What is there now. Each fact is read once, so make another after a change.

    Arrays called `variables` count as the store's, even if its inventory does not list them.
    """

    def __init__(self, folder: Folder, variables: Iterable[str] = ()) -> None:
        self.folder, self._variables = folder, set(variables)
        # Before the files are listed, as a run records a chunk only after it has written it.
        self.inventory = recorded_inventory(folder)

    @cached_property
    def attributes(self) -> dict[str, Any]:
        attributes: dict[str, Any] = json.loads((self.folder / METADATA).read_bytes())["attributes"]
        return attributes

    @cached_property
    def files(self) -> dict[str, dict[str, Stamp]]:
        """For each folder that has the name of one of the store's arrays, all files within it."""
        if isinstance(self.folder, Path):
            return {name: dict(_walk(str(self.folder / name))) for name in self._names}
        found: dict[str, dict[str, Stamp]] = defaultdict(dict)
        for member in self.folder.root.infolist():
            if member.filename.startswith(self.folder.at) and not member.is_dir():
                name, _, key = member.filename.removeprefix(self.folder.at).partition("/")
                found[name][key] = member.file_size, None
        return {name: found[name] for name in self._names}

    @cached_property
    def chunks(self) -> Inventory:
        """For each of the store's arrays of which anything is left."""
        chunks = {
            name: {key: stamp for key, stamp in files.items() if _CHUNK.fullmatch(key)}
            for name, files in self.files.items()
        }
        return {name: found for name, found in chunks.items() if found or METADATA in self.files[name]}

    @cached_property
    def arrays(self) -> dict[str, Array]:
        """Those whose metadata is whole."""
        return {name: array for name in self._names if (array := self._array(name))}

    @cached_property
    def coordinates(self) -> set[str]:
        named = (self._array(name) for name in self._entries if is_first_array(name))
        dimensions = {dimension for array in named if array for dimension in array.dimensions}
        listed = (self.attributes.get(key, "").split() for key in ("coordinates", "spectral_axes"))
        return (dimensions - {"sample"}).union(*listed)

    def is_own(self, file: Path) -> bool:
        """Whether the file at this path within the folder is the store's, and not the user's."""
        name, _, key = file.as_posix().partition("/")
        if not key:
            return name == METADATA or is_draft(name)
        own = key == METADATA or _CHUNK.fullmatch(key) or is_draft(key) or f"{name}/{key}" == INVENTORY
        return bool(own) and name in self._names

    @cached_property
    def _entries(self) -> list[str]:
        return [entry.name for entry in self.folder.iterdir() if entry.is_dir()]

    @cached_property
    def _names(self) -> set[str]:
        known = {*(self.inventory or ()), *self.coordinates, *self.attributes.get("observables", ())}
        known |= {*self._variables, *search_variables(self.attributes)}
        return {name for name in self._entries if name in known or is_first_array(name)}

    def _array(self, name: str) -> Array | None:
        try:
            written = json.loads((self.folder / name / METADATA).read_bytes())
            return Array(
                tuple(written.get("dimension_names") or ()),
                tuple(written["shape"]),
                tuple(written["chunk_grid"]["configuration"]["chunk_shape"]),
                written["codecs"][-1]["name"] == "zstd",
            )
        except PermissionError:
            raise  # That is no damage.
        except (*UNREADABLE, ValueError, LookupError, TypeError, AttributeError):
            return None


def recorded_inventory(folder: Folder) -> Inventory | None:
    """The chunks that were written. None in a store of release 0.1, or if the record itself is lost."""
    try:
        written = json.loads((folder / INVENTORY).read_bytes())
        return {
            name: {key: (size, time) for key, (size, time) in chunks.items()}
            for name, chunks in written.items()
        }
    except (*UNREADABLE, ValueError, TypeError, AttributeError):
        return None


def _walk(folder: str, prefix: str = "") -> Iterator[tuple[str, Stamp]]:
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=entry.name == "c"):
                yield from _walk(entry.path, f"{prefix}{entry.name}/")
            else:
                with suppress(FileNotFoundError):  # A draft that a run has just renamed.
                    yield prefix + entry.name, stamp_of(entry.stat())
