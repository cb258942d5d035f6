"""|ψ|² over space and time, at one time, and as a film."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from numpy.typing import NDArray
from PIL import Image

from ..style import COLOUR_MAP, COLOURS
from .case import StoredWave

MOST_FRAMES = 101
FRAME_MILLISECONDS = 80


def draw_image(axes: Axes, values: np.ndarray, x: np.ndarray, y: np.ndarray, peak: float) -> AxesImage:
    """`values` by evenly spaced x and y. Colour goes with their square root, so that weak waves show."""
    left, right, bottom, top = (
        at[end] + side * (at[1] - at[0]) / 2 for at in (x, y) for end, side in ((0, -1), (-1, 1))
    )
    norm = PowerNorm(0.5, 0, peak or 1)
    return axes.imshow(
        values.T, COLOUR_MAP, norm, origin="lower", extent=(left, right, bottom, top), aspect="auto"
    )


def peak_of(values: np.ndarray) -> float:
    return float(values[np.isfinite(values)].max(initial=0))


def plane_aspect(x: np.ndarray, y: np.ndarray) -> str:
    """True to scale, unless that would leave a sliver."""
    return "equal" if 1 / 4 <= np.ptp(x) / np.ptp(y) <= 4 else "auto"


def _row(wave: StoredWave, count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(max(7.5, 4.6 * count), 4.8), layout="constrained")
    figure.suptitle(wave.title())
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def draw_space_time(wave: StoredWave) -> Figure:
    wave.require_samples()
    figure, row = _row(wave, len(wave.axes))
    densities = xr.Dataset({f"along {axis}": wave.density(axis) for axis in wave.axes}).compute()
    for axes, axis, density in zip(row, wave.axes, densities.values(), strict=True):
        peak = max(peak_of(density.values), wave.least_peak(axis))
        image = draw_image(axes, density.values.T, density[axis].values, wave.t, peak)
        axes.set(xlabel=wave.label(axis), ylabel=wave.label("t"))
        figure.colorbar(image, label=wave.density_label(axis))
    return figure


def _film(wave: StoredWave, samples: Sequence[int]) -> tuple[Figure, Callable[[int], None]]:
    """A line in 1D, and otherwise a map of each plane; and the function that shows the nth of `samples`."""
    views = list(combinations(wave.axes, min(2, len(wave.axes))))
    figure, row = _row(wave, len(views))
    frames = xr.Dataset(
        {"".join(view) + " view": wave.density(*view)[list(samples)] for view in views}
    ).compute()
    setters: list[Callable[[NDArray[np.float64]], None]] = []
    for axes, view, density in zip(row, views, frames.values(), strict=True):
        points = [density[axis].values for axis in view]
        peak = max(peak_of(density.values), wave.least_peak(*view))
        if len(view) == 1:
            (line,) = axes.plot(*points, density.values[0], color=COLOURS[0])
            axes.set(xlabel=wave.label(view[0]), ylabel=wave.density_label(*view), ylim=(0, 1.05 * peak))
            axes.margins(x=0)
            setters.append(line.set_ydata)
        else:
            image = draw_image(axes, density.values[0], points[0], points[1], peak)
            axes.set(xlabel=wave.label(view[0]), ylabel=wave.label(view[1]), aspect=plane_aspect(*points))
            figure.colorbar(image, label=wave.density_label(*view))
            setters.append(lambda values, image=image: image.set_data(values.T))  # type: ignore[misc]

    def show(frame: int) -> None:
        for axes, setter, density in zip(row, setters, frames.values(), strict=True):
            setter(density.values[frame])
            axes.set_title(wave.moment(samples[frame]))

    show(0)
    return figure, show


def draw_moment(wave: StoredWave, time: float) -> Figure:
    return _film(wave, [wave.nearest(time)])[0]


def write_animation(wave: StoredWave, file: Path) -> None:
    wave.require_samples()
    # Every nth sample, so that time runs evenly.
    samples = range(0, wave.t.size, -(-(wave.t.size - 1) // (MOST_FRAMES - 1)))
    figure, show = _film(wave, samples)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    figure.set_layout_engine("none")  # Or the axes would jitter.

    def pictures() -> Iterator[Image.Image]:
        for frame in range(len(samples)):
            show(frame)
            canvas.draw()
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    frames = pictures()
    next(frames).save(file, save_all=True, append_images=frames, duration=FRAME_MILLISECONDS, loop=0)
