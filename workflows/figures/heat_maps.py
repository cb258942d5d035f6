"""A quantity over two axes, with one map for each value of the other axes and one colour scale."""

import math

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import SubFigure

from .style import COLOUR_MAP, is_geometric, slices, spans_decades

COLUMNS = 4


def map_grid(data: xr.Dataset, x: str, y: str) -> tuple[int, int]:
    """The rows and columns that the maps need."""
    count = sum(1 for _ in slices(data, keep={x, y}))
    rows = math.ceil(count / COLUMNS)
    return rows, math.ceil(count / rows)


def draw_heat_maps(figure: SubFigure, data: xr.Dataset, x: str, y: str) -> None:
    """`data` holds `value` and `status`."""
    rows, columns = map_grid(data, x, y)
    values = data["value"].values
    norm = LogNorm() if spans_decades(values) else Normalize()
    norm.autoscale_None(values[np.isfinite(values)])
    for number, (label, part) in enumerate(slices(data.transpose(y, x, ...), keep={x, y}), start=1):
        axes = figure.add_subplot(rows, columns, number)
        mesh = axes.pcolormesh(_edges(data[x]), _edges(data[y]), part["value"], norm=norm, cmap=COLOUR_MAP)
        j, i = np.nonzero(part["status"].values == "alarm")
        size = min(14.0, (80 / max(data.sizes[x], data.sizes[y])) ** 2)
        axes.scatter(data[x].values[i], data[y].values[j], size, "white", edgecolors="black", linewidths=0.5)
        axes.set(xlabel=x, ylabel=y, title=label.replace(", ", "\n"))
        axes.set(xscale=_scale(data[x]), yscale=_scale(data[y]))
    figure.colorbar(mesh, ax=figure.axes, label=data["value"].attrs["long_name"])
    if (data["status"].values == "alarm").any():
        figure.supxlabel("dots: alarm", fontsize="small")


def _scale(axis: xr.DataArray) -> str:
    return "log" if is_geometric(axis) else "linear"


def _edges(axis: xr.DataArray) -> np.ndarray:
    """Cell edges halfway between the values, on the scale that the axis is drawn on."""
    geometric = is_geometric(axis)
    centres = np.log(axis.values) if geometric else axis.values
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.asarray(np.exp(edges) if geometric else edges)
