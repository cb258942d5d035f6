"""Finished runs of large boxes, kept beside the store for cases that are added or resumed later."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from tdpsf_core import Grid

from ..archive import archive_for, read_archive, write_archive
from .reference import BoxRun, Reference

# Shared file systems ration files. The longest runs start first, so those are the ones kept.
MOST_FILES = 500


@dataclass(frozen=True)
class References:
    folder: Path

    def has(self, run: BoxRun) -> bool:
        return archive_for(self.folder, run).exists()

    def load(self, run: BoxRun) -> Reference | None:
        if (kept := read_archive(archive_for(self.folder, run))) is None:
            return None
        return Reference(Grid(**kept.pop("mesh")).mesh(), **kept)

    def keep(self, run: BoxRun, reference: Reference) -> bool:
        if (mesh := reference.mesh) is None:
            return False
        with suppress(OSError):
            if sum(1 for _ in self.folder.iterdir()) < MOST_FILES:
                content = vars(reference) | {"mesh": asdict(Grid.of(mesh))}
                return write_archive(archive_for(self.folder, run), content)
        return False
