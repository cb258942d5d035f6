"""|ψ|² for a few cases side by side, as a row of a sweep's picture."""

import math

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import SubFigure

from ...errors import StudyError
from ..few import few_cases, shrunk
from ..style import COLOUR_MAP, COLOURS, COLUMNS, add_grid, grid_shape, literal
from .case import KEEP_SAMPLES, StoredWave
from .density import draw_image, peak_of, plane_aspect
from .landscape import common_range, draw_outline, draw_profile
from .potential import Potential, Potentials

MOST_CASES = 12
# Up to this many samples of a line are drawn as curves, as they would make a map of a few bands.
MOST_CURVES = 8


class Waves:
    """On a line, each case over space and time. Otherwise a row of moments for each, integrated over z."""

    def __init__(self, dataset: xr.Dataset, notes: list[str]) -> None:
        if "psi" not in dataset:
            raise StudyError(f'the store keeps no wave, as output.psi is "none"; {KEEP_SAMPLES}')
        self._plane = "y" in dataset["psi"].dims
        moments = min(COLUMNS, dataset["psi"].sizes.get("sample", 1)) if self._plane else 1
        cases = few_cases(dataset, MOST_CASES // moments, "|ψ|²", notes)
        self._waves = [(title, wave) for title, case in cases if (wave := StoredWave.if_kept(case))]
        if not self._waves:
            raise StudyError("no case has kept a wave yet; run the study, or show something else")
        self._moments, self.count = moments, moments * len(self._waves)
        self._columns = moments if moments > 1 else _columns(dataset, len(self._waves))
        self.shape = math.ceil(self.count / self._columns), self._columns
        self._potentials = Potentials(dataset)
        self._landscapes = [self._potential(wave) for _, wave in self._waves]
        notes += [potential.note for potential in self._landscapes if potential.note]

    def _samples(self, wave: StoredWave) -> list[int]:
        return wave.evenly(self._moments) if self._plane else list(range(wave.t.size))

    def _potential(self, wave: StoredWave) -> Potential:
        return self._potentials.of(wave.case, wave.plane_points(), wave.t[self._samples(wave)])

    def draw(self, figure: SubFigure) -> None:
        (self._draw_planes if self._plane else self._draw_lines)(figure)

    def _draw_lines(self, figure: SubFigure) -> None:
        grid = add_grid(figure, self.count, self.shape, sharey=False)
        densities = [wave.density(*wave.axes).values for _, wave in self._waves]
        floors = [wave.least_peak(*wave.axes) for _, wave in self._waves]
        span = common_range(*self._landscapes)
        unit = self._potentials.unit if span else ""
        peak, images = max(*map(peak_of, densities), *floors), []
        for axes, (title, wave), density, potential in zip(
            grid, self._waves, densities, self._landscapes, strict=True
        ):
            (axis,) = wave.axes
            x, label = wave.psi[axis].values, wave.density_label(axis)
            if wave.t.size > MOST_CURVES:
                images.append(draw_image(axes, density.T, x, wave.t, peak))
                axes.set(xlabel=wave.label(axis), ylabel=wave.label("t"))
            else:
                colours = colormaps[COLOUR_MAP](np.linspace(0.9, 0, wave.t.size))
                for sample, colour in enumerate(colours if wave.t.size > 1 else COLOURS[:1]):
                    axes.plot(x, density[sample], color=colour, label=wave.moment(sample))
                axes.set(xlabel=wave.label(axis), ylabel=label, xlim=(x[0], x[-1]), ylim=(0, 1.05 * peak))
                axes.legend(fontsize="x-small")
            draw_profile(axes, x, potential, span, unit).set_title(literal(title, 34))
        if images:
            figure.colorbar(images[0], ax=grid, label=label, aspect=20 * self.shape[0])

    def _draw_planes(self, figure: SubFigure) -> None:
        grid = add_grid(figure, self.count, self.shape, sharey=False)
        for number, ((title, wave), potential) in enumerate(zip(self._waves, self._landscapes, strict=True)):
            samples, row = self._samples(wave), grid[number * self._moments : (number + 1) * self._moments]
            frames, x, y = wave.density("x", "y")[samples].values, wave.psi["x"].values, wave.psi["y"].values
            for frame, (axes, sample, density) in enumerate(zip(row, samples, frames, strict=False)):
                # A wave fades fast as it spreads in a plane, so each moment has its own scale.
                image = draw_image(axes, density, x, y, max(peak_of(density), wave.least_peak("x", "y")))
                draw_outline(axes, x, y, potential, frame)
                axes.set(xlabel=wave.label("x"), aspect=plane_aspect(x, y))
                axes.set_title("\n".join(filter(None, [literal(title, 34), wave.moment(sample)])))
                place = axes.get_subplotspec()
                axes.set_ylabel(wave.label("y") if place and place.is_first_col() else "")
                bar = figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.05, 1)))
                bar.set_label(wave.density_label("x", "y") if place and place.is_last_col() else "")
            for spare in row[len(samples) :]:
                spare.remove()


def _columns(dataset: xr.Dataset, count: int) -> int:
    """One for each value of the last axis, if that makes a table."""
    sizes = [size for size in shrunk(dataset["status"].shape, MOST_CASES) if size > 1]
    tabular = len(sizes) > 1 and math.prod(sizes) == count and sizes[-1] <= COLUMNS
    return (
        sizes[-1] if tabular and count > COLUMNS and count // sizes[-1] <= COLUMNS else grid_shape(count)[1]
    )
