"""A store's folder and its hidden neighbours: the lock, the checkpoints and a replacement in the making."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..errors import StudyError
from .contents import is_draft
from .lock import acquire


def beside(store: Path, role: str) -> Path:
    store = store.resolve()
    return store.with_name(f".{store.name}.{role}")


def readable(store: Path) -> Path:
    """Where the store's data is. Between the two renamings of `replaced`, that is its replacement."""
    swapping = not store.exists() and beside(store, "old").exists() and beside(store, "new").exists()
    return beside(store, "new") if swapping else store


@contextmanager
def claimed(store: Path) -> Iterator[None]:
    """Be the store's only driver."""
    with ExitStack() as stack:
        try:
            store.resolve().parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(acquire(beside(store, "lock"), store))
        except OSError as error:
            raise StudyError(
                f"cannot write here: {error.strerror}; choose another path", file=str(store)
            ) from None
        if readable(store) != store:
            readable(store).rename(store.resolve())
        for role in ("new", "old", "results"):
            shutil.rmtree(beside(store, role), ignore_errors=True)
        yield


@contextmanager
def replaced(store: Path) -> Iterator[Path]:
    """A folder to build in, which takes the store's place only once it is complete."""
    store, new, old = store.resolve(), beside(store, "new"), beside(store, "old")
    try:
        yield new
    except BaseException:
        shutil.rmtree(new, ignore_errors=True)
        raise
    if store.exists():
        store.rename(old)
    new.rename(store)
    shutil.rmtree(old, ignore_errors=True)


def check_replaceable(store: Path) -> None:
    """`replaced` renames the folder, which a mount point forbids, and which would strand whoever is in it."""
    if not (folder := store.resolve()).is_dir():
        return
    import psutil  # Only a run needs it.

    # Python does not recognise a bind mount.
    if folder.is_mount() or str(folder) in (disk.mountpoint for disk in psutil.disk_partitions(all=True)):
        what, fix = "is a mount point", "give a folder inside it, or copy the store to one"
    elif Path.cwd().is_relative_to(folder):
        what, fix = "is or holds the working directory", "give a folder inside it, or run from outside it"
    else:
        return
    raise StudyError(f"{what}, so a store cannot be built in its place; {fix}", file=str(store))


def tidy(store: Path, arrays: Iterable[str]) -> None:
    """Remove what a writer of these arrays has left half made when it was killed."""
    for file in store.rglob("*.partial"):
        if is_draft(file.name):
            file.unlink()
    for folder in (store / name for name in arrays):
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
