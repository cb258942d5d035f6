"""A store as CSV: one row for each case, or for each sample, momentum or frequency of each case."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..analysis.cases import case_axes, flat, parameter_names, spectral_axes, unit_of, with_unit
from ..analysis.contents import case_quantities, case_texts, observables
from ..errors import StudyError
from ..figures.spectra.case import REFLECTION, SHARE_ERROR, SHARES_WITHIN, TRANSMISSION
from ..store.quantities import lazy_quantity, numeric_variables
from ..store.search_variables import search_variables
from .plain import plain

BLOCK_ROWS = 200_000
# Where a spreadsheet could start a formula. Some split cells at semicolons or tabs, whatever the quoting.
_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@＝＋－＠])')


def write_csv(dataset: xr.Dataset, file: Path, *, samples: bool, spectrum: str | None = None) -> None:
    labels = [axis for axis in spectral_axes(dataset) if axis.partition("_")[0] == spectrum]
    if spectrum and not labels:
        reason = "must be momentum or frequency, and the study's [spectra] must have that key"
        raise StudyError(reason, key="--spectrum")
    if labels:
        table = plain(_known_shares(dataset[["status", *numeric_variables(dataset, *labels)]]))
    else:
        table = plain(_per_sample(dataset) if samples else _per_case(dataset))
    dimensions = [*case_axes(dataset), *(["sample"] if samples else labels)]
    names = [*parameter_names(dataset), *labels, *map(str, table.data_vars)]
    # Without the byte-order mark, Excel misreads Greek letters.
    with file.open("w", encoding="utf-8-sig", newline="") as stream:
        writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(_as_text(with_unit(name, unit_of(table[name]))) for name in names)
        for block in _blocks(table, dimensions):
            rows = flat(block, "status", dimensions) != "unused"
            columns = [_cells(flat(block, name, dimensions)[rows]) for name in names]
            writer.writerows(zip(*columns, strict=True))


def _per_case(dataset: xr.Dataset) -> xr.Dataset:
    texts = {name: dataset[name] for name in case_texts(dataset)}
    numbers = {name: lazy_quantity(dataset, name) for name in case_quantities(dataset)}
    search = {name: dataset[name] for name in search_variables(dataset.attrs)}
    return xr.Dataset({"status": dataset["status"], **search, **numbers, **texts}, attrs=dataset.attrs)


def _per_sample(dataset: xr.Dataset) -> xr.Dataset:
    names = [
        "status",
        *search_variables(dataset.attrs)[:1],
        "t",
        *observables(dataset),
        *numeric_variables(dataset, "sample"),
    ]
    return dataset[list(dict.fromkeys(names))]


def _known_shares(table: xr.Dataset) -> xr.Dataset:
    """Off the packet's band, T and R are ratios of noise, of any size."""
    if SHARE_ERROR not in table:
        return table
    known = table[SHARE_ERROR] <= SHARES_WITHIN
    shares = [name for name in (TRANSMISSION, REFLECTION) if name in table]
    return table.assign({name: table[name].where(known).assign_attrs(table[name].attrs) for name in shares})


def _blocks(table: xr.Dataset, dimensions: list[str]) -> Iterator[xr.Dataset]:
    """The table in pieces that fit in memory, in the order of its rows."""
    if math.prod(table.sizes[name] for name in dimensions) <= BLOCK_ROWS:
        yield table.compute()
        return
    name = next(name for name in dimensions if table.sizes[name] > 1)
    half = table.sizes[name] // 2
    for part in (slice(half), slice(half, None)):
        yield from _blocks(table.isel({name: part}), dimensions)


def _cells(values: np.ndarray) -> list[Any]:
    cells: list[Any] = values.tolist()
    if values.dtype.kind in "fi":
        return cells
    texts = {text: _as_text(text) for text in set(cells)}
    return [texts[text] for text in cells]


def _as_text(text: str) -> str:
    return _FORMULA.sub("'", text)
