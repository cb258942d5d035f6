"""Searches: their answers against another axis, and their probes against the searched parameter."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..analysis.cases import case_axes, describe_fixed, long_label, parameters_along, unit_of, with_unit
from ..store.search_variables import CROSSING, SEARCH_STATUS, SEARCHED
from .scales import is_numeric, is_ordered, label_axis, positions, scale_values
from .slices import evenly
from .style import COLOURS, add_grid, alarm_key, literal

MOST_LINES = len(COLOURS)
MOST_SEARCHES = 100
# A probe's marker, by the sign of `crossing`.
SIGNS = {"^": "probe, crossing > 0", "v": "probe, crossing ≤ 0"}
NOTHING: dict[str, Any] = {"color": "0.85", "linewidth": 9, "zorder": 0}


def _parts(dataset: xr.Dataset, *kept: str) -> Iterator[tuple[str, xr.Dataset]]:
    """The dataset at evenly spaced points of all other axes, with their labels."""
    axes = [axis for axis in case_axes(dataset) if axis not in kept]
    names = [name for axis in axes if dataset.sizes[axis] > 1 for name in parameters_along(dataset, axis)]
    places = list(np.ndindex(*(dataset.sizes[axis] for axis in axes)))
    for number in evenly(len(places), MOST_LINES):
        part = dataset.isel(dict(zip(axes, places[number], strict=True)))
        yield describe_fixed(part, names), part


def _parameter_label(dataset: xr.Dataset) -> str:
    name = dataset.attrs[SEARCHED]
    return literal(with_unit(name, unit_of(dataset[name])))


def _with_bracket(found: float, reach: float) -> str:
    """'5.975 ± 0.025', with the digits that the nearest probes bear out."""
    digits = math.floor(math.log10(abs(found))) - math.floor(math.log10(reach)) + 2 if found and reach else 6
    return f"{found:.{max(digits, 1)}g} ± {reach:.2g}"


def _ring_alarms(axes: Axes, part: xr.Dataset, x: np.ndarray, y: np.ndarray) -> None:
    alarm = part["status"].values == "alarm"
    axes.plot(x[alarm], y[alarm], "o", color="0.2", markersize=10, fillstyle="none")


def _add_legend(figure: SubFigure, dataset: xr.Dataset, keys: list[Any]) -> None:
    keys = [key for key in keys if not key.get_label().startswith("_") and key.get_label()]
    if keys := keys + [alarm_key()] * bool((dataset["status"].values == "alarm").any()):
        figure.legend(handles=keys, loc="outside right center")


class Thresholds:
    """The answers against `x`, among their probes. A grey bar marks a search that found nothing."""

    count, shape = 1, (1, 1)

    def __init__(self, dataset: xr.Dataset, x: str) -> None:
        self._name, self._x = dataset.attrs[SEARCHED], x
        held = ["status", SEARCH_STATUS, CROSSING, self._name, f"{self._name}_crossing"]
        self._data = dataset[held].compute()

    @property
    def fits(self) -> bool:
        along = self._data[self._x].size
        return along <= MOST_SEARCHES and self._data[SEARCH_STATUS].size <= MOST_LINES * along

    def draw(self, figure: SubFigure) -> None:
        (axes,), coordinate = add_grid(figure, 1, self.shape), self._data[self._x]
        at, axis, keys = positions(coordinate).values, str(coordinate.dims[0]), []
        dash = "-" if is_numeric(coordinate) and is_ordered(coordinate) else ""
        failures: dict[float, list[str]] = {}
        for colour, (label, part) in zip(COLOURS, _parts(self._data, axis, "probe"), strict=False):
            part = part.transpose(axis, "probe")
            tried, crossing = part[self._name].values, part[CROSSING].values
            x = np.broadcast_to(at[:, None], tried.shape)
            for marker, chosen in (("^", crossing > 0), ("v", crossing <= 0), ("x", np.isnan(crossing))):
                axes.plot(x[chosen], tried[chosen], marker, color=colour, ms=4, fillstyle="none", alpha=0.6)
            _ring_alarms(axes, part, x, tried)
            found = part[f"{self._name}_crossing"]
            keys += axes.plot(at, found, "o", ls=dash, color=colour, label=literal(label or "threshold"))
            for place, status in zip(at, part[SEARCH_STATUS].values.tolist(), strict=True):
                if status != "found":
                    failures.setdefault(place, []).append(f"{status} at {label}" if label else status)
        for place, reasons in failures.items():
            axes.axvline(place, **NOTHING)
            words, where = literal("; ".join(reasons), 50), axes.get_xaxis_transform()
            axes.text(place, 0.5, words, transform=where, rotation=90, ha="right", va="center", size="small")
        label_axis(axes, "x", coordinate)
        axes.set_ylabel(_parameter_label(self._data))
        axes.grid(alpha=0.25)
        signs = SIGNS | ({"x": "probe without a value"} if self._has_blank() else {})
        keys += [
            Line2D([], [], color="0.3", ls="", marker=marker, ms=4, fillstyle="none", label=words)
            for marker, words in signs.items()
        ]
        _add_legend(figure, self._data, keys + [Patch(color="0.85", label="found nothing")] * bool(failures))

    def _has_blank(self) -> bool:
        return bool((self._data[CROSSING].isnull() & self._data[self._name].notnull()).any())


class Probes:
    """One line for each search, with its answer as an upright line in the band of its nearest probes."""

    count, shape = 1, (1, 1)

    def __init__(self, dataset: xr.Dataset, values: xr.DataArray, notes: list[str]) -> None:
        self._name, self._values = dataset.attrs[SEARCHED], values
        held = [self._name, *(f"{self._name}_{end}" for end in ("crossing", "lower", "upper"))]
        self._data = dataset[["status", SEARCH_STATUS, *held]].compute().assign({values.name: values})
        if (searches := self._data[SEARCH_STATUS].size) > MOST_LINES:
            notes.append(f"probes: {MOST_LINES} of {searches:,} searches")

    def draw(self, figure: SubFigure) -> None:
        (axes,), keys = add_grid(figure, 1, self.shape), []
        for colour, (label, part) in zip(COLOURS, _parts(self._data, "probe"), strict=False):
            part = part.sortby(self._name)
            x, y = part[self._name].values, part[self._values.name].values
            found, lower, upper = (
                float(part[f"{self._name}_{end}"]) for end in ("crossing", "lower", "upper")
            )
            status = part[SEARCH_STATUS].values.item()
            verdict = _with_bracket(found, max(upper - found, found - lower)) if status == "found" else status
            words = literal(f"{label or 'threshold'}: {verdict}")
            keys += axes.plot(x, y, "o:", color=colour, markersize=4, label=words)
            _ring_alarms(axes, part, x, y)
            if np.isfinite(upper - lower):
                axes.axvspan(lower, upper, color=colour, alpha=0.15, linewidth=0)
            if np.isfinite(found):
                axes.axvline(found, color=colour, linewidth=1)
        if self._values.name == CROSSING:
            axes.axhline(0, color="0.3", linewidth=0.8)
        else:
            scale_values(axes, self._values)
        axes.set(xlabel=_parameter_label(self._data), ylabel=literal(long_label(self._values)))
        axes.grid(alpha=0.25)
        _add_legend(figure, self._data, keys)
