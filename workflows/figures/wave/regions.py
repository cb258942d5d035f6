"""Ask a stored case's boundary where in phase space it acts."""

import math

import xarray as xr

from tdpsf_core import BOUNDARIES, DEFAULT_BOUNDARY, Regions

from ...analysis.cases import study_tables
from ...store.quantities import has_builtin


def regions_of(case: xr.Dataset, axis: str) -> Regions | None:
    """None on a closed axis. The whole buffer, if the boundary does not tell or is not known here."""
    names = [
        name for name in map(str, case.data_vars) if name.startswith("setting_") and has_builtin(case, name)
    ]
    stored = case[names].compute()
    values = {name.removeprefix("setting_"): float(stored[name]) for name in names}
    # NaN stands for the settings of other cases' boundaries.
    settings = {name: value for name, value in values.items() if not math.isnan(value)}
    if f"half_width_{axis}" not in settings:
        return None
    kind = _kind(case)
    if tell := getattr(BOUNDARIES.get(kind), "regions", None):
        return Regions(*tell(settings, axis))
    core, edge = settings[f"core_{axis}"], settings[f"half_width_{axis}"]
    return Regions(core, edge, math.inf, f"the buffer of the {kind} boundary")


def _kind(case: xr.Dataset) -> str:
    table = study_tables(case).get("boundary", {})
    label = case["boundary"].values.item() if "boundary" in case.coords else None
    named = table.get(label)
    return str(
        (table | named).get("kind", label) if isinstance(named, dict) else table.get("kind", DEFAULT_BOUNDARY)
    )
