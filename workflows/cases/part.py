"""A part of a case, such as its grid, made once for all the cases that agree on what it depends on."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

from ..study.expressions.expression import Namespace, expressions_in
from ..study.expressions.functions import AUTO
from .automatic import without_auto
from .scope import Scope

R = TypeVar("R")
MOST_KEPT = 2**14  # Where every case has a part of its own, keeping them all would only cost memory.


class Part(Generic[R]):
    """Calls `make(table, scope, ...)`, which may read the entries in `uses`: by default, all of them."""

    def __init__(
        self,
        make: Callable[..., R],
        table: Any,
        key: Callable[[str], str],
        *,
        uses: object = None,
        auto: bool = False,
    ) -> None:
        self._make, self._table, self._key = make, table, key
        entries = expressions_in(uses or table)
        self._names = tuple({name for entry in entries for name in (*entry.names, *dict(entry.calls))})
        self._auto = auto and AUTO in self._names
        self._made: dict[tuple[Any, ...], R] = {}

    def __call__(self, parameters: Namespace, *more: Hashable) -> R:
        inputs = (*map(parameters.get, self._names), *more)
        if (made := self._made.get(inputs)) is None:
            if len(self._made) == MOST_KEPT:
                self._made.clear()
            scope = Scope(parameters, self._key)
            table = without_auto(self._table, scope) if self._auto else self._table
            made = self._made[inputs] = self._make(table, scope, *more)
        return made
