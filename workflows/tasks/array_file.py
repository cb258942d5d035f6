"""A large array on its way from a solver process to the store. It waits on disk, not in the driver."""

import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

LARGE_BYTES = 2**21  # More than a chunk of the store, so that no two cases share one.


@dataclass(frozen=True)
class ArrayFile:
    path: Path
    nbytes: int

    def load(self) -> NDArray[Any]:
        try:
            return np.asarray(np.load(self.path))
        except (ValueError, EOFError) as error:
            raise OSError(f"{self.path} was damaged during the run") from error

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)


def filed_if_large(value: Any, folder: Path) -> Any:
    """A value that cannot be written in `folder` stays as it is, and travels through Dask."""
    if getattr(value, "nbytes", 0) <= LARGE_BYTES:
        return value
    file = ArrayFile(folder / f"{uuid.uuid4().hex}.npy", value.nbytes)
    try:
        np.save(file.path, value)
    except OSError:
        with suppress(OSError):
            file.remove()
        return value
    return file
