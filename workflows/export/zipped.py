"""The store's own files in one zip file, which `tdpsf.open` and Zarr's ZipStore read."""

from collections.abc import Iterator
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from ..store.contents import Folder


def write_zip(store: Folder, file: Path) -> None:
    # A run writes statuses last. Copying them first leaves every case of the copy whole or pending.
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in _files(store / "status", "status/"):
            archive.writestr(name, content)
        for name, content in _files(store, ""):
            if not name.startswith("status/"):
                archive.writestr(name, content)


def _files(folder: Folder, prefix: str) -> Iterator[tuple[str, bytes]]:
    entries: list[Folder] = list(folder.iterdir())
    # Files before folders, so that the inventory lists no chunk that the copy lacks.
    for entry in sorted(entries, key=lambda entry: entry.is_dir()):
        if entry.name.startswith(".") or entry.name.endswith(".partial"):
            continue
        if entry.is_dir():
            yield from _files(entry, f"{prefix}{entry.name}/")
        else:
            yield prefix + entry.name, entry.read_bytes()
