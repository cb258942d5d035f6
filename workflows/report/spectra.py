"""The spectra in the page, for as many cases as fit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..analysis.cases import case_axes, unit_of
from ..figures.spectra.case import (
    BESIDE,
    ENERGY,
    IN_DOUBT,
    TRANSMISSION,
    Spectrum,
    spectrum_axes,
    spectrum_names,
    spectrum_title,
)
from ..store.quantities import has_result
from .columns import Columns

# 4 MB of the page, before compression.
SPECTRUM_BYTES = 3_000_000
MOST_CASES = 100


def packed_spectra(dataset: xr.Dataset, order: Sequence[int], columns: Columns) -> dict[str, Any]:
    """Cases are kept by their rows' `order`. Spectra are never thinned, as that could lose a line."""
    names, done = spectrum_names(dataset), has_result(dataset).values
    axes = {name: spectrum_axes(dataset, name) for name in names}
    # A value, the one beside it, an energy and a flag.
    size = sum(25 * math.prod(dataset.sizes[axis] for axis in own) for own in axes.values())
    rows = [row for row in order if done.flat[row]][: min(SPECTRUM_BYTES // size, MOST_CASES) if names else 0]
    cases = _loaded(dataset.drop_vars("psi", errors="ignore"), rows)
    return {
        "kinds": [_kind(dataset, name, axes[name], columns) for name in names],
        "cases": {
            row: {name: _packed(case, name, columns) for name in names}
            for row, case in zip(rows, cases, strict=True)
        },
        "inDoubt": IN_DOUBT,
    }


def _loaded(dataset: xr.Dataset, rows: list[int]) -> list[xr.Dataset]:
    """Read together, as each read costs as much for one case as for all."""
    if not rows or not (axes := case_axes(dataset)):
        return [dataset.compute() for _ in rows]
    places = zip(axes, np.unravel_index(rows, dataset["status"].shape), strict=True)
    kept = dataset.isel({axis: xr.Variable("kept case", at) for axis, at in places}).compute()
    return [kept.isel({"kept case": number}) for number in range(len(rows))]


def _kind(dataset: xr.Dataset, name: str, axes: list[str], columns: Columns) -> dict[str, Any]:
    along = [
        {"name": dataset[axis].long_name, "unit": unit_of(dataset[axis]), "at": columns.add(dataset[axis])}
        for axis in axes
    ]
    if name == TRANSMISSION:
        along = [{"name": "energy", "unit": unit_of(dataset[ENERGY])}]
    return {
        "name": name,
        "unit": unit_of(dataset[name]),
        "longName": spectrum_title(dataset[name]),
        "axes": along,
        "beside": BESIDE[name][1] if name in BESIDE else None,
    }


def _packed(case: xr.Dataset, name: str, columns: Columns) -> dict[str, Any]:
    spectrum = Spectrum.of(case, name)
    on_line = spectrum.beside is not None and spectrum.beside.ndim == 1
    return {
        "values": columns.add(spectrum.values),
        "doubtful": columns.add(spectrum.doubtful, "u1"),
        "limits": spectrum.limits,
        "beside": columns.add(np.asarray(spectrum.beside)) if on_line else None,
        "at": columns.add(case[ENERGY]) if name == TRANSMISSION else None,
    }
