"""The potential beside a wave: a strip above a line, or an outline on a plane."""

import numpy as np
from matplotlib.axes import Axes

from ...analysis.cases import with_unit
from ..roundoff import OF_VALUE
from ..style import literal
from .potential import Potential, Real, telling_range

GREY = "0.35"


def common_range(*potentials: Potential) -> tuple[float, float] | None:
    """None if there is no shape to draw."""
    ends = [end for each in potentials if each.values is not None for end in telling_range(each.values)]
    low, high = min(ends, default=0), max(ends, default=0)
    return (low, high) if high - low > OF_VALUE * max(abs(low), abs(high)) else None


def draw_profile(
    axes: Axes, x: Real, potential: Potential, span: tuple[float, float] | None, unit: str
) -> Axes:
    """The potential at first, in the band that it sweeps over time. Returns the axes that are now on top."""
    if potential.values is None or span is None:
        return axes
    strip, values, margin = axes.inset_axes((0, 1.03, 1, 0.2)), potential.values, 0.08 * (span[1] - span[0])
    strip.fill_between(x, np.fmin.reduce(values), np.fmax.reduce(values), color="0.85", linewidth=0)
    strip.plot(x, values[0], color=GREY, linewidth=1)
    strip.set(xlim=axes.get_xlim(), ylim=(span[0] - margin, span[1] + margin), xticks=[])
    strip.set_ylabel(literal(with_unit("V", unit)), fontsize="small")
    strip.tick_params(labelsize="x-small")
    strip.spines["bottom"].set_visible(False)
    return strip


def draw_outline(axes: Axes, x: Real, y: Real, potential: Potential, frame: int) -> None:
    """The line on which the potential is halfway between its extremes."""
    if potential.values is not None and (span := common_range(potential)):
        values = potential.values[min(frame, len(potential.values) - 1)].reshape(x.size, y.size)
        if np.nanmin(values) < (level := sum(span) / 2) < np.nanmax(values):
            axes.contour(x, y, values.T, [level], colors="white", linewidths=0.7, linestyles="-")
