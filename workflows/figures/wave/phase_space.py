"""A wave in phase space, a row for each axis and a column for each time, beside its boundary's regions."""

import math
from typing import Any

import numpy as np
import scipy.fft
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...analysis.cases import unit_of, with_unit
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
    psi = wave.amplitude[samples].values
    figure = Figure(
        figsize=(max(7.5, 1.4 + 3.1 * len(samples)), 1.6 + 3 * len(wave.axes)), layout="constrained"
    )
    grid = figure.subplots(len(wave.axes), len(samples), sharex="row", sharey="row", squeeze=False)
    notes, keys, hbar = [], [], float(wave.stored("setting_hbar", 1))
    for number, (axis, row) in enumerate(zip(wave.axes, grid, strict=True), start=1):
        regions, x, dx = regions_of(wave.case, axis), wave.psi[axis].values, wave.spacing(axis)
        origin = float(wave.stored(f"setting_origin_{axis}", 0))
        # A half line's origin is its closed end.
        sides = [side for side in (-1, 1) if regions and (side * (x - origin)).max() > dx / 2]
        reach = [x[0], x[-1], *(origin + side * regions.edge for side in sides if regions)]
        waves = np.moveaxis(psi, number, -1)
        top = _top_wavenumber(waves, dx, regions.speed if regions else math.inf)
        # The window that looks round, unless it would blur a good part of the interior.
        sigma = max(min(math.sqrt(np.ptp(reach) / 2 / top), np.ptp(x) / 12), dx)
        cell = math.prod(wave.spacing(other) for other in wave.axes if other != axis)
        pictures = [husimi(each * math.sqrt(cell / hbar), x, sigma) for each in waves]
        peak = max(
            *(peak_of(picture.values) for picture in pictures), wave.least_peak(axis) / (2 * hbar * top)
        )
        shifts = wave.vector_potential(axis)[samples]
        for axes, picture, sample, shift in zip(row, pictures, samples, shifts, strict=True):
            limits = (shifts.min() - hbar * top, shifts.max() + hbar * top)
            for side in sides:
                assert regions is not None
                span = [origin + side * regions.start, origin + side * regions.edge]
                _shade(axes, span, side, shift, hbar * regions.speed, limits)
            image = draw_image(axes, picture.values, picture.x, hbar * picture.k + shift, peak)
            axes.set(xlabel=wave.label(axis), xlim=(min(reach), max(reach)), ylim=limits)
            axes.set_title(wave.moment(sample))
        row[0].set_ylabel(literal(with_unit(f"momentum along {axis}", wave.momentum_unit())))
        width = f"{sigma:.2g} {unit_of(wave.case[axis])}"
        figure.colorbar(image, ax=row, label=literal(f"Husimi function, σ = {width}"))
        if dx > 1.01 * float(wave.case[f"setting_dx_{axis}"]):
            fastest = f"{hbar * math.pi / dx:.3g} {wave.momentum_unit()}".rstrip()
            notes.append(f"the stored points fold momenta beyond {fastest} along {axis} back")
        if regions:
            keys = [Patch(label="outgoing: removed", **OUTGOING)] if math.isfinite(regions.speed) else []
            keys.append(Patch(label=literal(f"ambiguous: {regions.ambiguous}", 80), **AMBIGUOUS))
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=2)
    figure.suptitle(wave.title(*notes))
    return figure


def _top_wavenumber(waves: np.ndarray, dx: float, outgoing: float) -> float:
    """Enough to show the waves and the outgoing region, within what the points resolve."""
    points = waves.shape[-1]
    # The taper keeps a wave that is cut off at the edge from seeming fast.
    spectra = np.abs(scipy.fft.fft(waves * np.hanning(points) ** 0.5)) ** 2
    power = spectra.reshape(-1, points).sum(axis=0)
    speeds = np.abs(2 * math.pi * scipy.fft.fftfreq(points, dx))
    fastest = float(speeds[power >= FAINT * power.max()].max(initial=speeds[1]))
    return max(min(1.3 * fastest, math.pi / dx), 1.5 * outgoing if math.isfinite(outgoing) else 0)


def _shade(
    axes: Axes, span: list[float], side: int, shift: float, slow: float, limits: tuple[float, float]
) -> None:
    """Waves are outgoing from the momentum `slow` on, counted from the vector potential `shift`."""
    axes.fill_between(span, max(shift - slow, limits[0]), min(shift + slow, limits[1]), **AMBIGUOUS)
    if math.isfinite(slow):
        axes.fill_between(span, shift + side * slow, limits[side > 0], **OUTGOING)
        # Across the interior, to tell which waves will be ambiguous when they arrive.
        axes.axhline(shift + side * slow, color=COLOURS[4], linestyle="--", linewidth=0.8)
