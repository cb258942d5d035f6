"""Linear, logarithmic or named: the scale that suits some values."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, LogLocator, NullFormatter, NullLocator, StrMethodFormatter
from numpy.typing import NDArray

from ..analysis.cases import unit_of, with_unit
from .roundoff import constant_level, limits_about
from .style import literal

MOST_TICKS = 6


def is_numeric(coordinate: xr.DataArray) -> bool:
    return coordinate.dtype.kind in "fi"


def is_ordered(coordinate: xr.DataArray) -> bool:
    """Whether neighbours along the axis are neighbours in value, as Sobol points are not."""
    steps = np.diff(positions(coordinate).values)
    return bool((steps > 0).all() or (steps < 0).all())


def positions(coordinate: xr.DataArray) -> xr.DataArray:
    """Where the values are drawn; names stand at 0, 1, 2, …"""
    at = (
        coordinate.values.astype(float) if is_numeric(coordinate) else np.arange(coordinate.size, dtype=float)
    )
    return xr.DataArray(at, dims=coordinate.dims)


def spans_decades(quantity: xr.DataArray) -> bool:
    """Whether a logarithmic scale suits it: an error's always may, another's if most would look like zero."""
    values = quantity.values
    positive = values[np.isfinite(values) & (values > 0)]
    if not positive.size or (values < 0).any():
        return False
    if "error" in str(quantity.name) or "estimate_" in str(quantity.name):
        return bool(positive.max() > 100 * positive.min())
    last = np.asarray(quantity.isel(sample=-1, missing_dims="ignore").values)
    return bool((last > 0).any() and positive.max() > 100 * np.median(last[last > 0]))


def flat_limits(quantity: xr.DataArray) -> tuple[float, float] | None:
    """The scale of a quantity that is constant but for round-off."""
    level = constant_level(quantity, spans_decades(quantity))
    return None if level is None else limits_about(level, quantity)


def scale_values(axes: Axes, quantity: xr.DataArray) -> None:
    """Suit the vertical scale to a quantity that is already drawn."""
    if limits := flat_limits(quantity):
        axes.set_ylim(limits)
    elif spans_decades(quantity):
        axes.set_yscale("log", nonpositive="mask")


def is_geometric(coordinate: xr.DataArray) -> bool:
    """Whether a parameter is more evenly spaced on a logarithmic scale."""
    values = np.unique(positions(coordinate).values)
    if len(values) < 3 or values[0] <= 0 or values[-1] < 10 * values[0]:
        return False
    linear, logarithmic = np.diff(values), np.diff(np.log(values))
    return bool(logarithmic.std() / logarithmic.mean() < 0.5 * linear.std() / linear.mean())


def cell_edges(coordinate: xr.DataArray) -> NDArray[np.float64]:
    """Halfway between the values, on the scale that the parameter is drawn on."""
    geometric, centres = is_geometric(coordinate), positions(coordinate).values
    padded = np.pad(np.log(centres) if geometric else centres, 1, mode="reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.asarray(np.exp(edges) if geometric else edges)


def label_axis(axes: Axes, side: str, coordinate: xr.DataArray) -> None:
    """Give the side "x" or "y" a parameter's name, scale and ticks."""
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_label_text(literal(with_unit(str(coordinate.name), unit_of(coordinate))))
    if not is_numeric(coordinate):
        names = [literal(name, 20) for name in coordinate.values.tolist()]
        crowded = side == "x" and sum(map(len, names)) > 24
        slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if crowded else {}
        axis.set_ticks(range(len(names)), names, **slant)
    elif is_geometric(coordinate):
        axes.set(**{f"{side}scale": "log"})
        values = np.unique(coordinate.values)
        if values[-1] < 1000 * values[0] and values[0] >= 1e-3 and values[-1] < 1e5:
            subs = (1.0, 3.0) if values[-1] < 200 * values[0] else (1.0,)
            axis.set_major_locator(
                FixedLocator(values.tolist()) if len(values) <= MOST_TICKS else LogLocator(subs=subs)
            )
            axis.set_major_formatter(StrMethodFormatter("{x:.4g}"))
            axis.set_minor_locator(NullLocator())
        # Labels at 2, 3, 4 and 6 times each power of ten would run into each other.
        axis.set_minor_formatter(NullFormatter())
