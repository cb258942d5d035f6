"""The values in the paper's figures. The head of each CSV file says how they were obtained."""

import csv
from importlib.resources import files

import numpy as np
import xarray as xr

# By sigma, the largest v that Figure 1 marks with an alarm. Model-read from the December 2006 preprint.
LAST_ALARM = {1: 16, 2: 8, 4: 6}


def published(figure: int) -> xr.Dataset:
    """The figure's curves over its first column, with NaN where one is not drawn."""
    text = files(__package__).joinpath(f"published_figure{figure}.csv").read_text(encoding="utf-8")
    (axis, *names), *rows = csv.reader(line for line in text.splitlines() if not line.startswith("#"))
    at, *columns = np.array([[float(cell or "nan") for cell in row] for row in rows]).T
    curves = {
        name.removeprefix("log10_"): (axis, 10**column if name.startswith("log10_") else column)
        for name, column in zip(names, columns, strict=True)
    }
    return xr.Dataset(curves, {axis: at})


def printed_curve(figure: int, boundary: str, sigma: float | None) -> xr.DataArray | None:
    """The paper's counterpart of one of our curves, if it has one."""
    if boundary == "framelet":
        boundary = "tdpsf" if sigma is None else f"sigma_{sigma:g}"
    return published(figure).get(boundary)
