"""A few of a sweep's cases, for pictures that take a panel or a line for each."""

import math

import numpy as np
import xarray as xr

from ..analysis.cases import case_axes, describe_fixed, parameters_along
from .searches import has_samples
from .slices import evenly


def few_cases(dataset: xr.Dataset, most: int, what: str, notes: list[str]) -> list[tuple[str, xr.Dataset]]:
    """Evenly spaced ones among those that have run, with their titles. A note says if they are not all."""
    axes, done = case_axes(dataset), has_samples(dataset)
    names = [name for axis in axes if dataset.sizes[axis] > 1 for name in parameters_along(dataset, axis)]
    kept = done.copy()
    if done.all():
        # Fewer values on each axis, so that the cases still form a table.
        kept[...] = False
        kept[np.ix_(*map(evenly, done.shape, shrunk(done.shape, most)))] = True
    places = np.argwhere(kept)
    cases = [dataset.isel(dict(zip(axes, at, strict=True))) for at in places[evenly(len(places), most)]]
    if len(cases) < done.sum():
        notes.append(f"{what}: {len(cases)} of {done.sum():,} cases; pick others with --select")
    return [(_title(case, names), case) for case in cases]


def _title(case: xr.Dataset, names: list[str]) -> str:
    status: str = case["status"].values.item()
    return (describe_fixed(case, names) + f" ({status})" * (status != "ok")).strip()


def shrunk(shape: tuple[int, ...], most: int) -> list[int]:
    sizes = [min(size, most) for size in shape]
    while math.prod(sizes) > most:
        sizes[sizes.index(max(sizes))] -= 1
    return sizes
