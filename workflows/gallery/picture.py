"""A study's picture, as a PNG that is small enough to keep in the manual."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path

import xarray as xr
from matplotlib import rc_context
from PIL import Image

from ..analysis.selection import select
from ..figures.figure import Options, draw
from ..figures.style import RC

# The same for all, so that their letters are equally large.
DOTS_PER_INCH = 72


def write_picture(dataset: xr.Dataset, selection: Sequence[str], file: Path) -> None:
    """That of `tdpsf plot`, with a palette."""
    with rc_context(RC):
        figure = draw(select(dataset, selection), Options())
        figure.savefig(drawn := BytesIO(), format="png", dpi=DOTS_PER_INCH)
    # Covering the colours evenly keeps those of thin lines, which have few pixels.
    colours = Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2)
    colours.save(file, optimize=True)
