"""The ways in which a setting may be given for each axis."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from ..errors import SettingError
from .callables import AXES


class ByName(dict[str, Any]):
    """A mapping by axis name, as a field of a frozen dataclass."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def is_single(value: Any) -> bool:
    """Whether it is one number, word or callable, rather than a collection."""
    if isinstance(value, int | float | str):
        return True
    return not isinstance(value, Mapping | Sequence) and (callable(value) or np.ndim(value) == 0)


def hashable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return ByName({name: hashable(each) for name, each in value.items()})
    return value if is_single(value) else tuple(map(hashable, value))


def count_axes(value: Any) -> int:
    """How many axes a setting speaks of."""
    if isinstance(value, Mapping):
        return max((AXES.index(name) + 1 for name in value if name in AXES), default=1)
    return 1 if is_single(value) else len(value)


def for_each_axis(key: str, value: Any, axes: Sequence[str], missing: Any = None) -> tuple[Any, ...]:
    """One entry for each of `axes`, from one for all, a sequence, or a mapping by name."""
    if is_single(value):
        return (value,) * len(axes)
    if isinstance(value, Mapping):
        for name in value:
            if name not in axes:
                raise SettingError(key, f"has no axis {name!r}; the grid's are {', '.join(axes)}")
        return tuple(value.get(name, missing) for name in axes)
    if len(value) != len(axes):
        raise SettingError(key, f"has {len(value)} values for {len(axes)} axes; give one, or one per axis")
    return tuple(value)


def brief_repr(instance: Any, always: int) -> str:
    """A dataclass's first fields, and those of the rest that are set. Stores keep digests of such texts."""
    shown = [
        f"{each.name}={value!r}"
        for place, each in enumerate(fields(instance))
        if repr(value := getattr(instance, each.name)) != repr(each.default) or place < always
    ]
    return f"{type(instance).__qualname__}({', '.join(shown)})"
