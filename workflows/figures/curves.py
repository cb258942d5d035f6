"""A quantity against an axis or against time, with one line for each value of the other axes."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from .style import COLOUR_MAP, COLOURS, DASHES, is_geometric, slices, spans_decades

LEGEND_LENGTH = 14


def draw_curves(axes: Axes, data: xr.Dataset, x: str) -> None:
    """`data` holds `value`, `status` and `x`."""
    lines = list(slices(data, keep={x}))
    handles: list[Artist] = []
    colour: ColorType
    for number, (label, line) in enumerate(lines):
        if len(lines) <= LEGEND_LENGTH:
            colour, dash = COLOURS[number % len(COLOURS)], DASHES[number // len(COLOURS)]
        else:
            colour, dash = colormaps[COLOUR_MAP](0.9 * number / (len(lines) - 1)), "-"
        at, value, status = (
            np.ravel(array) for array in xr.broadcast(line[x], line["value"], line["status"])
        )
        marked = status == "alarm"
        if x == "t":
            # An alarm belongs to the whole case, so it marks the end of the line.
            marked &= np.arange(len(at)) == np.flatnonzero(np.isfinite(value)).max(initial=-1)
        marker = "" if x == "t" and len(at) > 1 else "o"
        handles += axes.plot(
            at, value, color=colour, linestyle=dash, marker=marker, markersize=3, label=label
        )
        axes.plot(at[marked], value[marked], "o", color=colour, markersize=8, markerfacecolor="none")

    # With too many lines to name, the legend names evenly spaced ones along the colour scale.
    named = np.unique(np.linspace(0, len(lines) - 1, min(len(lines), LEGEND_LENGTH)).round().astype(int))
    handles = [handles[number] for number in named if lines[number][0]]
    if (data["status"].values == "alarm").any():
        ring = Line2D([], [], color="0.3", linestyle="", marker="o", markersize=8, markerfacecolor="none")
        ring.set_label("alarm")
        handles.append(ring)
    if handles:
        axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1))
    if spans_decades(data["value"]):
        axes.set_yscale("log", nonpositive="mask")
    if x != "t" and is_geometric(data[x]):
        axes.set_xscale("log")
    axes.set(xlabel=x, ylabel=data["value"].attrs["long_name"])
    axes.grid(alpha=0.25)
