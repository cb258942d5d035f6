"""How our curves and the paper's points are drawn."""

from collections.abc import Sequence

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .curves import Curve
from .published import printed_curve

GREY = "0.35"
# So that curves differ in more than colour.
MARKERS = "os^Dvph"
DASHES = ("-", "--", "-.", ":")


def draw_printed(axes: Axes, points: xr.DataArray | None, colour: str, scale: float = 1.0) -> None:
    if points is not None:
        axes.plot(
            points[points.dims[0]], scale * points, "x", color=colour, markersize=8, markeredgewidth=1.6
        )


def printed_key(label: str) -> Line2D:
    return Line2D(
        [], [], color=GREY, linestyle="", marker="x", markersize=8, markeredgewidth=1.6, label=label
    )


def velocity_figure(title: str, number: int, lines: Sequence[Curve], panels: dict[str, str]) -> Figure:
    """A panel for each quantity and its label. The points of the paper's figure `number` go on the first."""
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    figure.suptitle(title)
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (name, label) in zip(row, panels.items(), strict=True):
        keys = [_draw_line(axes, line, name, MARKERS[i % len(MARKERS)]) for i, line in enumerate(lines)]
        axes.set(xlabel="velocity v", ylabel=label, yscale="log")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.tick_params(labelleft=True)
        axes.grid(alpha=0.25)
    for line in lines:
        draw_printed(row[0], printed_curve(number, line.boundary, line.sigma), line.colour)
    alarm = Line2D(
        [], [], color=GREY, linestyle="", marker="o", markerfacecolor="white", label="hollow: alarm"
    )
    figure.legend(handles=[*keys, alarm, printed_key("paper")], loc="outside right center")
    return figure


def _draw_line(axes: Axes, line: Curve, name: str, marker: str) -> Line2D:
    values = line.data[name]
    (key,) = axes.plot(values["v"], values, color=line.colour, marker=marker, markersize=5, label=line.label)
    alarmed = values.where(line.data["status"] == "alarm")
    axes.plot(values["v"], alarmed, marker, color=line.colour, markersize=5, markerfacecolor="white")
    return key


def draw_over_time(axes: Axes, label: str, lines: Sequence[Curve], name: str) -> None:
    for i, line in enumerate(lines):
        dashes = DASHES[i % len(DASHES)]
        axes.plot(line.data["t"], line.data[name], color=line.colour, linestyle=dashes, label=line.label)
    axes.set(xlabel="time t", ylabel=label)
    axes.grid(alpha=0.25)
