"""A case's values, packed. An object for each number and series would be much of a driver's work."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

K = TypeVar("K")

MOST_PACKED_BYTES = 2**14  # Of one value. Larger ones are not worth their copies.
OBJECT_BYTES = 200  # What Python takes for a value, besides an array's content.


@dataclass(frozen=True, slots=True, eq=False)
class Row(Mapping[str, Any]):
    """`packed` holds one item of the structured type that `layout` describes."""

    layout: str
    packed: bytes
    others: dict[str, Any]

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Row":
        if isinstance(values, Row):
            return values
        arrays = {name: np.asarray(value) for name, value in values.items()}
        small = {n: a for n, a in arrays.items() if a.dtype.kind in "biufc" and a.nbytes <= MOST_PACKED_BYTES}
        return cls(
            _layout(tuple((name, array.dtype, array.shape) for name, array in small.items())),
            b"".join(array.tobytes() for array in small.values()),
            {name: value for name, value in values.items() if name not in small},
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Row, (self.layout, self.packed, self.others)

    def __getitem__(self, name: str) -> Any:
        if name not in _names(self.layout):
            return self.others[name]
        value = _table(self.layout, [self])[name][0]
        return value if value.ndim else value.item()

    def __iter__(self) -> Iterator[str]:
        return chain(_names(self.layout), self.others)

    def __len__(self) -> int:
        return len(_names(self.layout)) + len(self.others)

    @property
    def nbytes(self) -> int:
        others = sum(OBJECT_BYTES + getattr(value, "nbytes", 0) for value in self.others.values())
        return OBJECT_BYTES + len(self.layout) + len(self.packed) + others


class Column(NamedTuple, Generic[K]):
    keys: list[K]
    values: list[Any] | NDArray[Any]

    def at(self, rows: list[int]) -> list[Any] | NDArray[Any]:
        return self.values[rows] if isinstance(self.values, np.ndarray) else [self.values[i] for i in rows]


def columns_of(rows: Mapping[K, Row]) -> dict[str, Column[K]]:
    """By name. Values that all rows pack alike come as one array."""
    alike: dict[str, list[K]] = defaultdict(list)
    parts: dict[str, list[Column[K]]] = defaultdict(list)
    for key, row in rows.items():
        alike[row.layout].append(key)
        for name, value in row.others.items():
            parts[name].append(Column([key], [value]))
    for layout, keys in alike.items():
        table = _table(layout, [rows[key] for key in keys])
        for name in _names(layout):
            parts[name].append(Column(keys, table[name]))
    return {name: _joined(columns) for name, columns in parts.items()}


def _joined(parts: list[Column[K]]) -> Column[K]:
    if len(parts) == 1:
        return parts[0]
    return Column([key for part in parts for key in part.keys], [x for part in parts for x in part.values])


def _table(layout: str, rows: list[Row]) -> NDArray[Any]:
    return np.ndarray(len(rows), _dtype(layout), b"".join(row.packed for row in rows))


@lru_cache(maxsize=256)
def _layout(fields: tuple[tuple[str, np.dtype[Any], tuple[int, ...]], ...]) -> str:
    return json.dumps([(name, dtype.str, shape) for name, dtype, shape in fields])


@lru_cache(maxsize=256)
def _dtype(layout: str) -> np.dtype[Any]:
    return np.dtype([(name, dtype, tuple(shape)) for name, dtype, shape in json.loads(layout)])


def _names(layout: str) -> Mapping[str, Any]:
    return _dtype(layout).fields or {}
