"""Every case as a dot against each parameter: for Sobol points, and for more axes than facets can hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D

from ..analysis.cases import long_label
from .scales import cell_edges, is_ordered, label_axis, positions, scale_values
from .slices import Slices, other_axes
from .style import COLOURS, MOST_VECTOR_MARKS, add_grid, alarm_key, grid_shape, literal

# The share of its cell over which the many cases at one value of a parameter are spread.
SPREAD = 0.6
CROWD = 20


class Scatter:
    """The other axes give the colours, if there are enough of those."""

    def __init__(self, data: xr.Dataset, name: str, parameters: Sequence[str]) -> None:
        self._data, self._name, self._parameters = data, name, parameters
        groups = Slices(data, other_axes(data, parameters))
        if not groups.indices[0] and len(every := other_axes(data, ())) > 1:
            # Every axis has a panel, so the shortest gives the colours as well.
            groups = Slices(data, [min(every, key=data.sizes.__getitem__)])
        self._groups = list(groups) if len(groups) < len(COLOURS) else [("", data)]
        self.count, self.shape = len(parameters), grid_shape(len(parameters))

    def draw(self, figure: SubFigure) -> None:
        value, grid = self._data[self._name], add_grid(figure, self.count, self.shape)
        size = float(np.clip(60 / np.sqrt(value.size), 0.8, 4))
        many = value.size > MOST_VECTOR_MARKS
        for axes, parameter in zip(grid, self._parameters, strict=True):
            for colour, (_, part) in zip(COLOURS, self._groups, strict=False):
                at, height, alarm = self._dots(part, parameter)
                axes.plot(at, height, "o", color=colour, ms=size, mew=0, rasterized=many)
                ring: dict[str, Any] = {"ms": 2 * size, "mew": size / 5, "fillstyle": "none", "zorder": 3}
                axes.plot(at[alarm], height[alarm], "o", color="black", rasterized=many, **ring)
            label_axis(axes, "x", self._data[parameter])
            axes.grid(alpha=0.25)
            if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                axes.set_ylabel(literal(long_label(value)))
        scale_values(grid[0], value)
        keys = [
            Line2D([], [], color=colour, linestyle="", marker="o", label=literal(label))
            for colour, (label, _) in zip(COLOURS, self._groups, strict=False)
            if label
        ]
        if keys := keys + ([alarm_key()] if self._data["alarm"].any() else []):
            figure.legend(handles=keys, loc="outside right center")

    def _dots(self, part: xr.Dataset, parameter: str) -> list[np.ndarray]:
        coordinate = self._data[parameter]
        (axis,) = coordinate.dims
        row = coordinate.copy(data=np.arange(coordinate.size)).sel({axis: part[axis]})
        rows, height, alarm = (a.values.ravel() for a in xr.broadcast(row, part[self._name], part["alarm"]))
        at = positions(coordinate).values[rows]
        if rows.size >= CROWD * coordinate.size and is_ordered(coordinate):
            width = np.abs(np.diff(cell_edges(coordinate)))[rows]
            at = at + SPREAD * width * np.random.default_rng(0).uniform(-0.5, 0.5, rows.size)
        return [at, height, alarm]
