"""What a figure's module hands back, and the wording of its comparisons."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from .curves import Curve
from .published import printed_curve

# On plots that span ten decades and more, points this close count as agreeing.
AGREEMENT = 10


@dataclass(frozen=True)
class Target:
    """`value` must lie from `least` to `most`. `wording` is a format string that shows it."""

    claim: str
    value: float
    wording: str
    least: float = -math.inf
    most: float = math.inf

    @property
    def measured(self) -> str:
        return "no data" if math.isnan(self.value) else self.wording.format(self.value)

    @property
    def verdict(self) -> str:
        if math.isnan(self.value):
            return "not measured"
        return "met" if self.least <= self.value <= self.most else "missed"


@dataclass(frozen=True)
class Findings:
    title: str
    figure: Figure
    table: xr.Dataset
    text: str
    targets: Sequence[Target] = ()


def worst(values: xr.DataArray) -> float:
    """The largest value, or NaN if any is missing."""
    return float(values.max(skipna=False)) if values.size else math.nan


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def spans(chosen: xr.DataArray) -> str:
    """Where a condition over v holds, with neighbours joined: '1–8, 12'."""
    at = chosen["v"].values
    edges = np.flatnonzero(np.diff(chosen.values, prepend=False, append=False)).reshape(-1, 2)
    parts = [f"{at[a]:g}" if b - a == 1 else f"{at[a]:g}–{at[b - 1]:g}" for a, b in edges]
    return ", ".join(parts) or "none"


def agreement_table(figure: int, lines: Iterable[Curve], name: str) -> str:
    """For each curve that the paper has too, the velocities at which ours is close, lower and higher."""
    rows = []
    for line in lines:
        if (printed := printed_curve(figure, line.boundary, line.sigma)) is not None:
            ratio = line.data[name].reindex(v=printed["v"]) / printed
            close = (ratio >= 1 / AGREEMENT) & (ratio <= AGREEMENT)
            rows.append([line.label, *map(spans, (close, ratio < 1 / AGREEMENT, ratio > AGREEMENT))])
    header = ["Of the paper's points", f"Within {AGREEMENT} times, at v", "Ours lower", "Ours higher"]
    return markdown_table(header, rows)
