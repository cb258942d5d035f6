"""The spectra of a few cases over one momentum, or over frequency."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D

from ...analysis.cases import unit_of, with_unit
from ..few import few_cases
from ..style import COLOURS, add_grid, literal
from .case import (
    BESIDE,
    ENERGY,
    IN_DOUBT,
    REFLECTION,
    TRANSMISSION,
    Real,
    Spectrum,
    spectrum_axes,
    spectrum_title,
)

MOST_CASES = 6
DASHED: dict[str, Any] = {"linestyle": "--", "linewidth": 0.8}
DOTTED: dict[str, Any] = {"linestyle": ":", "linewidth": 1}
GREY = "0.3"


def draw_spectrum(axes: Axes, at: Real, spectrum: Spectrum, colour: str) -> None:
    """A line that is dotted where it is in doubt."""
    sure = np.where(spectrum.doubtful, np.nan, spectrum.values)
    # A line alone would not show a value between two that are in doubt.
    known = np.pad(np.isfinite(sure), 1)
    lone = known[1:-1] & ~known[:-2] & ~known[2:]
    axes.plot(at, sure, ".-", color=colour, linewidth=1.3, markersize=3, markevery=lone.tolist())
    if spectrum.doubtful.any():
        axes.plot(at, spectrum.values, color=colour, **DOTTED)


class SpectrumLines:
    count, shape = 1, (1, 1)

    def __init__(self, dataset: xr.Dataset, name: str, notes: list[str]) -> None:
        (axis,) = spectrum_axes(dataset, name)
        axis = ENERGY if name in (TRANSMISSION, REFLECTION) and ENERGY in dataset else axis
        along = {ENERGY: "energy", "frequency": "angular frequency"}.get(axis, axis)
        upright = with_unit(spectrum_title(dataset[name]), unit_of(dataset[name]))
        self._name, self._labels = name, (with_unit(along, unit_of(dataset[axis])), upright)
        self._cases = [
            (title, case[axis].values, Spectrum.of(case, name))
            for title, case in few_cases(dataset, MOST_CASES, "spectra", notes)
        ]
        if not any(np.isfinite(spectrum.values).any() for *_, spectrum in self._cases):
            notes.append(f"no case has a {name}")

    def draw(self, figure: SubFigure) -> None:
        (axes,), keys = add_grid(figure, 1, self.shape), []
        for colour, (title, at, spectrum) in zip(COLOURS, self._cases, strict=False):
            draw_spectrum(axes, at, spectrum, colour)
            keys += [Line2D([], [], color=colour, label=literal(title))] * bool(title)
        keys += self._draw_companions(axes)
        spectra = [spectrum for *_, spectrum in self._cases]
        limits = [spectrum.limits for spectrum in spectra if spectrum.limits]
        if limits and len(limits) == len(spectra):
            axes.set_ylim(min(low for low, _ in limits), max(high for _, high in limits))
            axes.set_yscale("log")
        elif self._name in (TRANSMISSION, REFLECTION):
            axes.update_datalim([(0, 0), (0, 1)], updatex=False)
        if any(spectrum.doubtful.any() for spectrum in spectra):
            keys.append(Line2D([], [], color=GREY, label=IN_DOUBT, **DOTTED))
        axes.set(xlabel=literal(self._labels[0]), ylabel=literal(self._labels[1], 30))
        axes.margins(x=0)
        axes.grid(alpha=0.25)
        if keys:
            figure.legend(handles=keys, loc="outside right center")

    def _draw_companions(self, axes: Axes) -> list[Line2D]:
        """One that all cases share is drawn once. Returns its key."""
        lines = [(at, each.beside) for _, at, each in self._cases if each.beside is not None]
        if not lines:
            return []
        shared = all(np.allclose(values, lines[0][1], rtol=1e-3, equal_nan=True) for _, values in lines)
        for colour, (at, values) in zip([GREY] if shared else COLOURS, lines, strict=False):
            axes.plot(at, values, color=colour, **DASHED)
        return [Line2D([], [], color=GREY, label=BESIDE[self._name][1], **DASHED)]
