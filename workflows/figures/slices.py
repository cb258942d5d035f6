"""Cutting a quantity into the lines or maps that differ from each other."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..analysis.cases import describe_fixed, parameters_along
from .scales import is_numeric

# A joint axis with more parameters than this is named by its row.
MOST_NAMED = 3


def other_axes(data: xr.Dataset, drawn: Collection[str | None]) -> list[str]:
    """The axes that these coordinates do not lie along: the named ones first, then from short to long."""
    taken = {axis for name in drawn if name in data.coords for axis in data[name].dims}
    axes = [axis for axis in map(str, data["alarm"].dims) if axis not in taken and data.sizes[axis] > 1]
    return sorted(axes, key=lambda axis: (is_numeric(data[axis]), data.sizes[axis]))


def evenly(length: int, count: int) -> list[int]:
    """At most `count` of so many places, from the first to the last."""
    return [round(place) for place in np.linspace(0, length - 1, min(count, length))]


class Slices:
    """`data` at each point of `axes`, with its label, but not where it merely repeats another slice.

    An absorber is the same computation at every sigma, so it comes once, with no sigma in its label.
    """

    def __init__(self, data: xr.Dataset, axes: Sequence[str]) -> None:
        self._data, self._axes = data, list(axes)
        self.idle = {axis: _constant_along(data, axis, self._axes) for axis in axes}
        new = np.ones([data.sizes[axis] for axis in axes], dtype=bool)
        places = np.indices(new.shape, sparse=True)
        for number, axis in enumerate(axes):
            new &= ~(self.idle[axis] & (places[number] > 0))
        self.indices: list[tuple[int, ...]] = [tuple(index) for index in np.argwhere(new).tolist()]

    def __len__(self) -> int:
        return len(self.indices)

    def __iter__(self) -> Iterator[tuple[str, xr.Dataset]]:
        names = {axis: parameters_along(self._data, axis) for axis in self._axes}
        names = {axis: own if len(own) <= MOST_NAMED else [axis] for axis, own in names.items()}
        for index in self.indices:
            part = self._data.isel(dict(zip(self._axes, index, strict=True)))
            active = [axis for axis in self._axes if not self.idle[axis][index]]
            yield describe_fixed(part, [name for axis in active for name in names[axis]]), part


def _constant_along(data: xr.Dataset, axis: str, axes: list[str]) -> NDArray[np.bool_]:
    """At each point of `axes`, whether the slices are all the same along `axis`."""
    shape = [data.sizes[name] for name in axes]
    constant, position = np.ones(shape, dtype=bool), axes.index(axis)
    for variable in data.data_vars.values():
        values = variable.transpose(*axes, ...).values.reshape(*shape, -1)
        first = values.take([0], position)
        same = (values == first) | ((values != values) & (first != first))  # NaN equals NaN here.
        constant &= same.all(axis=-1).all(axis=position, keepdims=True)
    return constant
