"""The memory that a run holds, entered where its arrays are made."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar
from weakref import ref

import numpy as np
from numpy.typing import NDArray

Array = TypeVar("Array", bound=NDArray[Any])


class Ledger:
    """Counts the arrays that were `held` while it was open, for as long as they live."""

    def __init__(self) -> None:
        # A WeakValueDictionary would take as long as the set-up of a small step.
        self.entries: dict[int, ref[NDArray[Any]]] = {}

    @contextmanager
    def open(self) -> Iterator[None]:
        token = _open.set(self)
        try:
            yield
        finally:
            _open.reset(token)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for entry in self.entries.values() if (array := entry()) is not None)


_open: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


def held(array: Array) -> Array:
    """Enter an array that outlives a step. A view counts as the array that it looks into."""
    if (ledger := _open.get()) is not None:
        owner: NDArray[Any] = array
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        ledger.entries[id(owner)] = ref(owner)
    return array
