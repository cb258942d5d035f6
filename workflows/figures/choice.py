"""What to draw for a sweep: what was asked for, the study's [plot] table, or else a sensible default."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..analysis.cases import case_axes, parameter_names, parameters_along, study_tables
from ..analysis.contents import case_quantities, main_series, observables
from ..errors import StudyError, suggest
from ..store.quantities import derived_quantities, has_result, quantity
from ..study.tables import PlotTable, validate
from .scales import is_numeric, is_ordered
from .searches import searched, threshold_name
from .spectra.case import spectrum_names
from .wave.case import StoredWave
from .wave.multiples import MOST_CASES

# Two numeric axes that are both at least this long are drawn as a heat map.
HEAT_MAP_LENGTH = 5
# Scattered points make a map once there are this many.
MAP_POINTS = 32
# The least share of the mass that shows in a picture.
VISIBLE = 0.01


@dataclass(frozen=True)
class Choice:
    """`names` against the coordinate `x`, or against time if that is "t"; as a map if there is a `y`."""

    names: Sequence[str]
    x: str
    y: str | None
    x_given: bool
    y_given: bool


def varying(dataset: xr.Dataset) -> list[str]:
    """The parameters that take several values, from the longest axis to the shortest."""
    axes = sorted(case_axes(dataset), key=lambda axis: -dataset.sizes[axis])
    names = [name for axis in axes for name in parameters_along(dataset, axis)]
    return [name for name in names if len(set(dataset[name].values.tolist())) > 1]


def choose(
    dataset: xr.Dataset, show: Sequence[str] = (), x: str | None = None, y: str | None = None
) -> Choice:
    table = validate(PlotTable, study_tables(dataset).get("plot", {}), "plot")
    valid = [name for name in parameter_names(dataset) if len(set(dataset[name].values.tolist())) > 1]
    search = searched(dataset)
    across = [*valid, *filter(None, [search]), "t"]
    for key, name, choices in (("x", x, across), ("y", y, [name for name in valid if name != x])):
        if name is not None and name not in choices:
            raise StudyError(
                f"'{name}' is not a free axis with several values; {suggest(name, choices)}", key
            )
    free = [
        name for name in varying(dataset) if name != y and not (threshold_name(dataset) and name == "probe")
    ]
    numeric = [name for name in free if is_numeric(dataset[name])]
    given = x or (table.x if table.x != y and table.x in across else None)
    x = given or [*numeric, *([*free, search] if search else ["t"])][0]
    if x in ("t", search) and y:
        raise StudyError("a map needs two axes of the study; give another as x", key="y")
    names = show or _default_names(dataset, table, given is not None or y is not None)
    return Choice(names, x, y or _second(dataset, x, numeric), given is not None, y is not None)


def _default_names(dataset: xr.Dataset, table: PlotTable, axes_given: bool) -> list[str]:
    """The first of these lists that the dataset can give. It may be a selection, or a mean."""
    held = {*derived_quantities(dataset), *map(str, dataset.data_vars)}
    finals = [f"final_{name}" for name in observables(dataset)[:1]]
    rest = [*case_quantities(dataset), *main_series(dataset)][:1]
    if not _has_waves(dataset):
        held.discard("psi")
    wave = ["psi"] if not (finals or axes_given) and "psi" in held and _wave_tells_most(dataset) else []
    spectra = [] if axes_given else spectrum_names(dataset)
    for names in (
        table.show,
        [threshold_name(dataset)],
        spectra,
        finals,
        wave,
        ["mass_left", "max_error"],
        rest,
    ):
        if found := [name for name in names if name and name in held]:
            return found
    raise StudyError("the dataset holds nothing to draw; keep a numeric variable in the selection")


def _has_waves(dataset: xr.Dataset) -> bool:
    if not {"psi", "t"} <= set(dataset.data_vars) or not len(done := np.argwhere(has_result(dataset).values)):
        return False
    return StoredWave.if_kept(dataset.isel(dict(zip(case_axes(dataset), done[0], strict=True)))) is not None


def _wave_tells_most(dataset: xr.Dataset) -> bool:
    """The last moment alone says less than errors do, or than the masses of many cases, or if it is empty."""
    if "sample" in dataset["psi"].dims or not {"mass_left", "final_norm"} <= set(derived_quantities(dataset)):
        return True
    if "error" in dataset:
        return False
    stayed = quantity(dataset, "final_norm") ** 2 > VISIBLE * quantity(dataset, "max_norm") ** 2
    conserved = float(abs(quantity(dataset, "mass_left") - 1).max()) < VISIBLE
    return bool(stayed.any()) and (stayed.size <= MOST_CASES or conserved)


def _second(dataset: xr.Dataset, x: str, numeric: list[str]) -> str | None:
    """The parameter that would make a map with `x`."""
    if x not in numeric:
        return None
    others = [name for name in numeric if name != x]
    if not is_ordered(dataset[x]):
        pair = len(others) == 1 and dataset[others[0]].dims == dataset[x].dims
        return others[0] if pair and dataset[x].size >= MAP_POINTS else None
    grids = [name for name in others if dataset[name].dims != dataset[x].dims and is_ordered(dataset[name])]
    return next((name for name in grids if min(dataset[name].size, dataset[x].size) >= HEAT_MAP_LENGTH), None)
