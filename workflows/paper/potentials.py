"""Beyond the paper: the error in its well, over the depth and the velocity, as one map for each boundary."""

import math

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ..figures.style import COLOUR_MAP
from .curves import Curve, curves, measure, pick
from .findings import Findings, markdown_table

TITLE = "Beyond the paper: wells of varying depth"
COLUMNS = 4


def examine(dataset: xr.Dataset) -> Findings:
    data = measure(dataset, "max_error")
    maps = curves(dataset, data)
    return Findings(TITLE, _draw(data, maps), data, _text(data, maps))


def _draw(data: xr.Dataset, maps: list[Curve]) -> Figure:
    rows = math.ceil(len(maps) / COLUMNS)
    columns = math.ceil(len(maps) / rows)
    figure = Figure(figsize=(1.2 + 2.7 * columns, 0.6 + 3 * rows), layout="constrained")
    figure.suptitle(f"{TITLE} (dashed: the escape speed)")
    errors = data["max_error"].values
    norm = LogNorm(errors[errors > 0].min(initial=0.1), 1)
    for number, part in enumerate(maps, start=1):
        axes = figure.add_subplot(rows, columns, number)
        error = part.data["max_error"].transpose("depth", "v")
        mesh = axes.pcolormesh(data["v"], data["depth"], error, norm=norm, cmap=COLOUR_MAP, shading="nearest")
        v = np.linspace(*axes.get_xlim())
        axes.plot(v, v**2 / 2, "k--", linewidth=1, scalex=False, scaley=False)
        axes.set(title=part.label, xlabel="velocity v", ylabel="depth of the well")
        axes.set(xticks=data["v"].values[::2], yticks=data["depth"].values[::2])
    figure.colorbar(mesh, ax=figure.axes, label="largest relative error")
    return figure


def _text(data: xr.Dataset, maps: list[Curve]) -> str:
    absorbed = pick(data["max_error"], boundary="absorber").min("sigma")
    rows = []
    for part in maps:
        error = part.data["max_error"]
        wins = f"{int((error < absorbed).sum())} of {error.size}" if part.boundary != "absorber" else ""
        rows.append(
            [part.label, *(f"{float(x):.1e}" for x in (error.min(), error.median(), error.max())), wins]
        )
    return f"""\
{markdown_table(["Error", "Least", "Median", "Largest", "Cases below the absorber's"], rows)}

This is the well of Figure 2 in one dimension. A pulse near the escape speed, √(2·depth), reaches the boundary
slowly, which is the hard case for a filter and for an absorber alike. The absorber is again the paper's."""
