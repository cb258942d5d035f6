"""A store's folder and its hidden neighbours: the lock, the checkpoints and a replacement in the making."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..errors import StudyError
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
        for role in ("new", "old"):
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


def tidy(store: Path) -> None:
    """Remove what a writer that was killed has left half made."""
    for file in store.rglob("*.partial"):
        file.unlink()
    for folder in store.iterdir():
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
