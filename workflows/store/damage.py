"""Finding the files that a store has lost, and the cases whose results were in them."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .archive import METADATA
from .contents import UNREADABLE, Array, Contents, Folder, Stamp
from .search_variables import SEARCHED, verdict_variables
from .zstd import is_whole

# How the message of a case that has lost a result begins.
DAMAGED = "damaged: "


@dataclass
class Damage:
    arrays: set[str] = field(default_factory=set)  # Lost whole. Those that label the axes hold no result.
    chunks: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))  # Missing or broken.

    @property
    def names(self) -> list[str]:
        return sorted({*self.arrays, *self.chunks})

    def files(self, contents: Contents) -> set[str]:
        """Those that must not be read."""
        files = {f"{name}/{key}" for name, keys in self.chunks.items() for key in keys}
        for name in self.arrays:
            files |= {f"{name}/{key}" for key in (METADATA, *contents.chunks.get(name, ()))}
        return files

    def cases(self, contents: Contents, status: NDArray[Any]) -> dict[str, NDArray[np.bool_]]:
        """For each variable, the cases that it has failed."""
        cases, spare = {}, {*contents.coordinates, *verdict_variables(contents.attributes.get(SEARCHED))}
        for name in self.names:
            if name not in spare:
                lost = np.full(status.shape, name in self.arrays)
                for key in self.chunks.get(name, ()) if name not in self.arrays else ():
                    lost[region(contents.arrays[name], key)[: status.ndim]] = True
                # A lost status reads as pending.
                cases[name] = (
                    lost if name == "status" else lost & (status != "pending") & (status != "unused")
                )
        return cases


def region(array: Array, key: str) -> tuple[slice, ...]:
    position = map(int, key.split("/")[1:])
    return tuple(slice(i * size, (i + 1) * size) for i, size in zip(position, array.chunk, strict=False))


def find_damage(contents: Contents) -> Damage:
    """By the inventory, and by the files' own form. A chunk that is as it was written is not opened."""
    recorded, damage = contents.inventory or {}, Damage()
    damage.arrays = {"status", *recorded, *contents.coordinates, *contents.chunks} - contents.arrays.keys()
    for name, array in contents.arrays.items():
        found, written = contents.chunks.get(name, {}), recorded.get(name, {})
        lost = written.keys() - found.keys()
        for key, stamp in found.items():
            if _is_unchanged(stamp, written.get(key)):
                continue
            if not is_readable(contents.folder / f"{name}/{key}", array.zstd):
                lost.add(key)
        if name in contents.coordinates and (lost or not found):
            damage.arrays.add(name)
        elif lost:
            damage.chunks[name] = lost
    return damage


def _is_unchanged(stamp: Stamp, written: Stamp | None) -> bool:
    return written is not None and stamp in (written, (written[0], None))


def is_readable(chunk: Folder, zstd: bool = True) -> bool:
    try:
        with chunk.open("rb") as file:
            return is_whole(file) if zstd else bool(file.read(1))
    except PermissionError:
        raise  # Someone else can read it, so it must not be replaced.
    except UNREADABLE:
        return False
