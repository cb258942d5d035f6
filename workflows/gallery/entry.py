"""A study's own words from its [about] table, and the figures that its results give for them."""

import csv
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from ..analysis.selection import select
from ..analysis.trust import untrusted_reference
from ..errors import StudyError, blame
from ..paper.timing import Timing
from ..store.quantities import quantity
from ..store.summary import tally
from ..study.expressions.expression import Expression
from ..study.model import load_study
from ..study.tables import AboutTable


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    about: AboutTable
    picture: str  # From the page's folder.
    agreement: dict[str, float]  # The largest difference, by the words that follow it.
    cases: str
    timing: Timing | None

    @classmethod
    def of(cls, name: str, dataset: xr.Dataset, picture: str, timings: Mapping[str, Timing]) -> "Entry":
        study = load_study(name)
        with blame(file=name, key="about"):
            compared = select(dataset, study.about.agreement_of)
            agreement = {words: _largest(compared, text) for words, text in study.about.agreement.items()}
        statuses = dataset["status"].values.ravel()
        cases = tally(Counter(statuses[statuses != "unused"].tolist()))
        if untrusted := int(untrusted_reference(dataset).sum()):
            cases += f"; {untrusted} with an untrusted reference"
        return cls(name, study.title, study.about, picture, agreement, cases, timings.get(name))


def _largest(dataset: xr.Dataset, text: str) -> float:
    """The largest modulus of an expression of the quantities and axes. NaN if any case lacks it."""
    expression = Expression.parse(text)
    names = sorted(expression.names)
    arrays = xr.broadcast(*(dataset[n] if n in dataset.coords else quantity(dataset, n) for n in names))
    return float(np.abs(expression.bind({}, names)(*(array.values for array in arrays))).max())


def read_table(file: Path) -> xr.Dataset:
    """A table of `tdpsf reproduce`, as cases along one joint axis whose parameters are its columns."""
    try:
        with file.open(newline="", encoding="utf-8") as stream:
            columns = {name: cells for name, *cells in zip(*csv.reader(stream), strict=True)}
    except FileNotFoundError:
        reason = "no such file; run `tdpsf reproduce` first, or name its folder with --results"
        raise StudyError(reason, file=str(file)) from None
    status = np.array(columns.pop("status"), dtype=object)
    labels = {
        name: ("row", cells if name == "boundary" else [float(cell or "nan") for cell in cells])
        for name, cells in columns.items()
    }
    return xr.Dataset({"status": ("row", status)}, labels)
