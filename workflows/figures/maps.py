"""A quantity over two parameters, with one map for each value of the other axes and one colour scale."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import SubFigure

from ..analysis.cases import long_label
from .scales import cell_edges, flat_limits, is_ordered, label_axis, positions, spans_decades
from .slices import Slices, other_axes
from .style import (
    COLOUR_MAP,
    MOST_FACETS,
    MOST_VECTOR_MARKS,
    NO_VALUE,
    SIGNED_COLOUR_MAP,
    add_grid,
    grid_shape,
    literal,
)


class Maps:
    """Heat maps, or coloured dots where `x` and `y` do not span a grid."""

    def __init__(self, data: xr.Dataset, name: str, x: str, y: str) -> None:
        self._data, self._name, self._x, self._y = data, name, data[x], data[y]
        self._facets = Slices(data, other_axes(data, [x, y]))
        self._gridded = self._x.dims != self._y.dims and is_ordered(self._x) and is_ordered(self._y)
        self.count, self.shape = len(self._facets), grid_shape(len(self._facets))

    @property
    def fits(self) -> bool:
        return self.count <= MOST_FACETS

    @property
    def mostly_stripes(self) -> bool:
        """Whether most maps do not depend on `y`."""
        if not self._gridded:
            return False
        return (
            2 * sum(len(Slices(part, [str(self._y.dims[0])])) == 1 for _, part in self._facets) > self.count
        )

    def draw(self, figure: SubFigure) -> None:
        value, grid = self._data[self._name], add_grid(figure, self.count, self.shape)
        scale = _colour_scale(value)
        for axes, (title, part) in zip(grid, self._facets, strict=True):
            label_axis(axes, "x", self._x)
            label_axis(axes, "y", self._y)
            self._draw_map(axes, part, scale)
            axes.set_title(literal(title, 34))
            if not axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                axes.set_ylabel("")
        figure.colorbar(scale, ax=grid, label=literal(long_label(value)))
        keys = {"white dots: alarm": self._data["alarm"].any(), "grey: no value": value.isnull().any()}
        if legend := "; ".join(key for key, needed in keys.items() if needed):
            figure.supxlabel(legend, fontsize="small")

    def _draw_map(self, axes: Axes, part: xr.Dataset, scale: ScalarMappable) -> None:
        y, x, value, alarm = (
            array.values
            for array in xr.broadcast(positions(self._y), positions(self._x), part[self._name], part["alarm"])
        )
        # Zero has no logarithm, but it is a value.
        value = np.maximum(value, scale.norm.vmin) if isinstance(scale.norm, LogNorm) else value  # type: ignore[arg-type]
        colours: dict[str, Any] = {"norm": scale.norm, "cmap": scale.get_cmap()}
        many = value.size > MOST_VECTOR_MARKS
        if self._gridded:
            axes.pcolormesh(cell_edges(self._x), cell_edges(self._y), value, rasterized=many, **colours)
            dot = min(14.0, (80 / max(value.shape)) ** 2)
        else:
            size = float(np.clip(12000 / value.size, 0.5, 70))
            axes.scatter(x, y, size, value, linewidths=0, plotnonfinite=True, rasterized=many, **colours)
            dot = size / 5
        outline = 0.5 if dot > 2 else 0
        axes.scatter(x[alarm], y[alarm], max(dot, 0.3), "white", edgecolors="k", lw=outline, rasterized=many)


def _colour_scale(value: xr.DataArray) -> ScalarMappable:
    known = value.values[np.isfinite(value.values)]
    # Round-off below zero does not make a quantity signed.
    signed = known.size and min(-known.min(), known.max()) > 0.01 * np.abs(known).max()
    norm = CenteredNorm() if signed else LogNorm() if spans_decades(value) else Normalize()
    if limits := flat_limits(value):
        norm, signed = Normalize(*limits), False
    norm.autoscale_None(known if known.size else np.array([0.0, 1.0]))
    scale = ScalarMappable(norm, SIGNED_COLOUR_MAP if signed else COLOUR_MAP)
    scale.set_cmap(scale.get_cmap().with_extremes(bad=NO_VALUE))
    return scale
