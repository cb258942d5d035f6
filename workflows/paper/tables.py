"""The numbers behind a figure, as CSV."""

import csv
import math
from pathlib import Path

import xarray as xr


def write_table(table: xr.Dataset, file: Path) -> None:
    """One row for each point of the axes. What was not computed is left empty."""
    axes = sorted(map(str, table.dims))
    columns = xr.broadcast(*(table[axis] for axis in axes), *table.data_vars.values())
    with file.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow([*axes, *table.data_vars])
        writer.writerows(zip(*(map(_cell, column.values.ravel()) for column in columns), strict=True))


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return value
    if abs(value) < 2**53 and value == int(value):
        return str(int(value))  # A seed needs all its digits.
    return "" if math.isnan(value) else f"{value:.5g}"
