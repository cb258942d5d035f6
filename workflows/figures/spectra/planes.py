"""The spectra of a few cases in 2D: a row for each, with a map over the momenta and the sum by angle."""

import warnings

import numpy as np
import xarray as xr
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import SubFigure

from ...analysis.cases import long_label, unit_of, with_unit
from ...analysis.spectra import PLANE, by_angle
from ...errors import StudyError, StudyWarning
from ..few import few_cases
from ..style import COLOUR_MAP, COLOURS, literal
from .case import IN_DOUBT, OUT, Spectrum
from .lines import draw_spectrum

MOST_CASES = 3
ANGLES = 360


class SpectrumPlanes:
    def __init__(self, dataset: xr.Dataset, name: str, notes: list[str]) -> None:
        self._name, self._rows = name, []
        for title, case in few_cases(dataset, MOST_CASES, "spectra", notes):
            spectrum = Spectrum.of(case, name)
            self._rows.append(
                (
                    title,
                    case,
                    spectrum,
                    _by_angle(case, spectrum, notes) if name == OUT and spectrum.limits else None,
                )
            )
        self.shape = max(len(self._rows), 1), 1 + any(angular is not None for *_, angular in self._rows)

    def draw(self, figure: SubFigure) -> None:
        places = figure.add_gridspec(*self.shape)
        for row, (title, case, spectrum, angular) in enumerate(self._rows):
            axes = figure.add_subplot(places[row, 0])
            x, y = (case[axis] for axis in PLANE)
            norm = LogNorm(*spectrum.limits) if spectrum.limits else None
            values = np.maximum(spectrum.values, spectrum.limits[0] if spectrum.limits else -np.inf).T
            mesh = axes.pcolormesh(x, y, values, norm=norm, cmap=COLOUR_MAP, rasterized=True)
            if spectrum.doubtful.any() and min(x.size, y.size) > 1:
                with rc_context({"hatch.color": "0.65"}):
                    axes.contourf(x, y, spectrum.doubtful.T, [0.5, 1.5], colors="none", hatches=["//"])
                figure.supxlabel(f"hatched or dotted: {IN_DOUBT}", fontsize="small")
            labels = [literal(with_unit(f"momentum along {str(at.name)[-1]}", unit_of(at))) for at in (x, y)]
            axes.set(xlabel=labels[0], ylabel=labels[1], aspect="equal", title=literal(title, 34))
            figure.colorbar(mesh, label=literal(long_label(case[self._name])))
            if angular is not None and spectrum.limits:
                _draw_angles(figure.add_subplot(places[row, 1]), angular, spectrum.limits)


def _draw_angles(axes: Axes, angular: xr.Dataset, of_map: tuple[float, float]) -> None:
    """On a logarithmic scale, as the beam that passes is far stronger than what a target scatters."""
    spectrum = Spectrum.of_squares(angular["values"].values, angular["error"].values, 0)
    # Below as many decades as the map spans, there is only the solver's error.
    low, top = spectrum.limits or of_map
    limits = max(low, top * of_map[0] / of_map[1]), top
    draw_spectrum(axes, angular["angle"].values, spectrum, COLOURS[0])
    axes.set(xlabel="angle from the x axis (degrees)", xticks=range(-180, 181, 90), xlim=(-180, 180))
    axes.set(ylabel=literal(long_label(angular["values"])), ylim=limits)
    axes.set_yscale("log")
    axes.grid(alpha=0.25)


def _by_angle(case: xr.Dataset, spectrum: Spectrum, notes: list[str]) -> xr.Dataset | None:
    """Its values and their error, with the forward direction in the middle. Its doubts become notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        try:
            values = by_angle(case, ANGLES, None)
        except StudyError as error:
            notes.append(f"not drawn by angle: {error}")
            return None
        notes += [f"by angle: {each.message}" for each in caught if each.category is StudyWarning]
        errors = by_angle(case.assign({OUT: case[OUT].copy(data=spectrum.error)}), ANGLES, None)
    found = xr.Dataset({"values": values, "error": errors})
    return found.assign_coords(angle=(found["angle"] + 180) % 360 - 180).sortby("angle")
