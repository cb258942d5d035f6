"""A wave in phase space, a row for each axis and a column for each time, beside its boundary's regions."""

import math
from typing import Any

import numpy as np
import scipy.fft
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tdpsf_core import Regions

from ..style import COLOURS, literal
from .case import StoredWave
from .density import draw_image, peak_of
from .husimi import husimi
from .regions import regions_of

MOMENTS = 4
# Momenta are drawn as far as the spectrum is above this share of its peak.
FAINT = 1e-3
OUTGOING: dict[str, Any] = {"facecolor": COLOURS[5], "edgecolor": "none", "alpha": 0.6}
AMBIGUOUS: dict[str, Any] = {"facecolor": "#F8DFA6", "edgecolor": COLOURS[4], "hatch": "///", "linewidth": 0}


def draw_phase_space(wave: StoredWave, time: float | None) -> Figure:
    samples = wave.evenly(MOMENTS) if time is None else [wave.nearest(time)]
    psi = wave.psi[samples].values
    figure = Figure(
        figsize=(max(7.5, 1.4 + 3.1 * len(samples)), 1.6 + 3 * len(wave.axes)), layout="constrained"
    )
    grid = figure.subplots(len(wave.axes), len(samples), sharex="row", sharey="row", squeeze=False)
    notes = []
    for number, (axis, row) in enumerate(zip(wave.axes, grid, strict=True), start=1):
        regions, x, dx = regions_of(wave.case, axis), wave.psi[axis].values, wave.spacing(axis)
        waves = np.moveaxis(psi, number, -1)
        top = _top_momentum(waves, dx, regions)
        # The window that looks round, unless it would blur a good part of the interior.
        sigma = max(min(math.sqrt(regions.edge / top), x[-1] / 6), dx)
        cell = math.prod(wave.spacing(other) for other in wave.axes if other != axis)
        pictures = [husimi(each * math.sqrt(cell), x, sigma) for each in waves]
        peak = max(peak_of(picture.values) for picture in pictures)
        for axes, picture, sample in zip(row, pictures, samples, strict=True):
            _shade(axes, regions, top)
            image = draw_image(axes, picture.values, picture.x, picture.k, peak)
            axes.set(xlabel=axis, xlim=(-regions.edge, regions.edge), ylim=(-top, top))
            axes.set_title(f"t = {wave.t[sample]:.4g}")
        row[0].set_ylabel(f"momentum along {axis}")
        figure.colorbar(image, ax=row, label=f"Husimi function, σ = {sigma:.2g}")
        if dx > 1.01 * float(wave.case[f"setting_dx_{axis}"]):
            notes.append(f"the stored points fold momenta beyond {math.pi / dx:.3g} along {axis} back")
    keys = [Patch(label="outgoing: removed", **OUTGOING)] if math.isfinite(regions.speed) else []
    keys.append(Patch(label=literal(f"ambiguous: {regions.ambiguous}", 80), **AMBIGUOUS))
    figure.legend(handles=keys, loc="outside lower center", ncols=2)
    figure.suptitle(wave.title(*notes))
    return figure


def _top_momentum(waves: np.ndarray, dx: float, regions: Regions) -> float:
    """Enough to show the waves and the outgoing region, within what the points resolve."""
    points = waves.shape[-1]
    # The taper keeps a wave that is cut off at the edge from seeming fast.
    spectra = np.abs(scipy.fft.fft(waves * np.hanning(points) ** 0.5)) ** 2
    power = spectra.reshape(-1, points).sum(axis=0)
    speeds = np.abs(2 * math.pi * scipy.fft.fftfreq(points, dx))
    fastest = float(speeds[power >= FAINT * power.max()].max(initial=speeds[1]))
    return max(min(1.3 * fastest, math.pi / dx), 1.5 * regions.speed if math.isfinite(regions.speed) else 0)


def _shade(axes: Axes, regions: Regions, top: float) -> None:
    slow = min(regions.speed, top)
    for side in (-1, 1):
        span = [side * regions.start, side * regions.edge]
        axes.fill_between(span, -slow, slow, **AMBIGUOUS)
        if slow < top:
            axes.fill_between(span, side * slow, side * top, **OUTGOING)
            # Across the interior, to tell which waves will be ambiguous when they arrive.
            axes.axhline(side * slow, color=COLOURS[4], linestyle="--", linewidth=0.8)
