"""A quantity against a parameter or against time, with one line for each value of the other axes."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from ..analysis.cases import long_label, unit_of, with_unit
from .scales import is_numeric, label_axis, positions, scale_values
from .slices import Slices, other_axes
from .style import (
    COLOUR_MAP,
    COLOURS,
    DASHES,
    MARKERS,
    MOST_FACETS,
    MOST_VECTOR_MARKS,
    add_grid,
    alarm_key,
    grid_shape,
    literal,
)

LEGEND_LENGTH = 14
MOST_LINES = 40
MOST_DOTTED = 60

Lines = list[tuple[str, xr.Dataset]]


class Curves:
    """`data` holds the quantity `name`, `alarm` and `x`. Facets take over axes until the lines are few."""

    def __init__(self, data: xr.Dataset, name: str, x: str) -> None:
        self._data, self._name, self._x = data, name, x
        axes = other_axes(data, [x])
        for cut in range(max(len(axes), 1)):
            self._facets, self._within = Slices(data, axes[:cut]), axes[cut:]
            self.count = len(self._facets)
            if self.count > MOST_FACETS:
                break
            self._most = max(len(Slices(part, self._within)) for _, part in self._facets)
            if self._most <= LEGEND_LENGTH:
                break
        self.shape = grid_shape(self.count)

    @property
    def fits(self) -> bool:
        return self.count <= MOST_FACETS and self._most <= MOST_LINES

    def draw(self, figure: SubFigure) -> None:
        facets = [(title, list(Slices(part, self._within))) for title, part in self._facets]
        # Facets with the same lines share a legend.
        shared = len({tuple(label for label, _ in lines) for _, lines in facets if len(lines) > 1}) <= 1
        value, grid = self._data[self._name], add_grid(figure, self.count, self.shape)
        keys: list[Line2D] = []
        for axes, (title, lines) in zip(grid, facets, strict=True):
            named = self._draw_lines(axes, lines)
            if shared:
                keys = named or keys
            elif named:
                axes.legend(handles=named, fontsize="x-small")
            axes.set_title(literal(title, 34))
            axes.grid(alpha=0.25)
            if self._x == "t":
                axes.set_xlabel(literal(with_unit("t", unit_of(self._data["t"]))))
            else:
                label_axis(axes, "x", self._data[self._x])
            if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                axes.set_ylabel(literal(long_label(value)))
        scale_values(grid[0], value)
        if self._data["alarm"].any():
            keys.append(alarm_key())
        if keys:
            figure.legend(handles=keys, loc="outside right center")

    def _draw_lines(self, axes: Axes, lines: Lines) -> list[Line2D]:
        """Returns the lines for the legend: if they are too many, evenly spaced ones on the colour scale."""
        drawn = [
            self._draw_line(axes, line, literal(label), *_style(number, lines))
            for number, (label, line) in enumerate(lines)
        ]
        named = np.unique(np.linspace(0, len(lines) - 1, min(len(lines), LEGEND_LENGTH)).round().astype(int))
        return [drawn[number] for number in named if lines[number][0]]

    def _draw_line(self, axes: Axes, line: xr.Dataset, label: str, colour: ColorType, dash: str) -> Line2D:
        value = np.ravel(line[self._name])
        at = np.ravel(line["t"] if self._x == "t" else positions(line[self._x]))
        marked = np.broadcast_to(np.ravel(line["alarm"]), at.shape)
        known = np.isfinite(value)
        if self._x == "t":
            # An alarm belongs to the whole case, so it marks the end of the line.
            marked = marked & (np.arange(len(at)) == np.flatnonzero(known).max(initial=-1))
        dotted = len(at) <= (1 if self._x == "t" else MOST_DOTTED)
        # A line alone would not show a value between two that are missing.
        lone = known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]
        (drawn,) = axes.plot(
            at,
            value,
            color=colour,
            linestyle=dash if is_numeric(line[self._x]) else "",
            marker=MARKERS[DASHES.index(dash)] if dotted or lone.any() else "",
            markevery=None if dotted else lone.tolist(),
            markersize=3,
            label=label,
        )
        size, many = 8 if dotted or self._x == "t" else 5, bool(marked.sum() > MOST_VECTOR_MARKS)
        axes.plot(at[marked], value[marked], "o", color=colour, ms=size, fillstyle="none", rasterized=many)
        return drawn


def _style(number: int, lines: Sequence[object]) -> tuple[ColorType, str]:
    if len(lines) <= LEGEND_LENGTH:
        return COLOURS[number % len(COLOURS)], DASHES[number // len(COLOURS)]
    return colormaps[COLOUR_MAP](0.9 * number / (len(lines) - 1)), "-"
