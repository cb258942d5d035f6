"""Choices that all pictures share."""

import math
import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D

# Okabe and Ito's palette, which colour-blind readers can tell apart, without its faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", ":", "-.")
MARKERS = ("o", "x", "^", "s")  # One for each dash, as names along an axis are not joined by lines.
COLOUR_MAP = "viridis"
SIGNED_COLOUR_MAP = "RdBu_r"
NO_VALUE = "0.85"

COLUMNS = 4
MOST_FACETS = 24
# Beyond this many marks, a PDF or SVG holds them as an image.
MOST_VECTOR_MARKS = 2000

RC: dict[Any, object] = {
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": "small",
    "axes.titlesize": "medium",
}


def literal(text: str, width: int = 40) -> str:
    """A user's text, wrapped, with its dollar signs kept from starting mathematics."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    # A parameter stays on one line with its value.
    glued = printable.replace(" = ", "\0=\0")
    return textwrap.fill(glued, width, max_lines=4, placeholder=" …").replace("\0", " ").replace("$", r"\$")


def grid_shape(count: int) -> tuple[int, int]:
    rows = math.ceil(count / COLUMNS)
    return rows, math.ceil(count / rows)


def add_grid(figure: SubFigure, count: int, shape: tuple[int, int], *, sharey: bool = True) -> list[Axes]:
    grid: list[Axes] = list(figure.subplots(*shape, sharey=sharey, squeeze=False).ravel())
    for spare in grid[count:]:
        spare.remove()
    return grid[:count]


def alarm_key() -> Line2D:
    return Line2D(
        [], [], color="0.2", linestyle="", marker="o", markersize=7, fillstyle="none", label="alarm"
    )
