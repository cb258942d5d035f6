"""What to draw for a store: the study's [plot] table, or else a sensible default."""

import tomllib
from dataclasses import dataclass

import xarray as xr

from ..cases.plan import Plan
from ..errors import StudyError, suggest
from ..store.layout import VARIABLES, promised_variables
from ..store.quantities import QUANTITIES
from ..study.tables import PlotTable, validate

# Two numeric axes that are both at least this long are drawn as a heat map.
HEAT_MAP_LENGTH = 5


@dataclass(frozen=True)
class Panel:
    """`name` against the axis `x` (or against time, if that is "t"), as a heat map if there is a `y`."""

    name: str
    x: str
    y: str | None = None


def check_plot_table(plan: Plan) -> None:
    """Refuse now what `tdpsf plot` would only refuse after the run."""
    stored = promised_variables(plan)
    drawable = [name for name, derived in QUANTITIES.items() if derived.source in stored]
    drawable += [name for name in stored if VARIABLES[name].dtype == "float64"]
    table, axes = plan.study.plot, [*plan.study.parameters.axes, "t"]
    for name in table.show:
        if name in drawable:
            continue
        if name in QUANTITIES or name == "error" or name.startswith("reference_"):
            raise StudyError(f"'{name}' needs a [reference] that gives it", key="plot.show")
        raise StudyError(f"cannot show '{name}'; {suggest(name, drawable)}", key="plot.show")
    if table.x is not None and table.x not in axes:
        raise StudyError(f"'{table.x}' is not a numeric axis; {suggest(table.x, axes)}", key="plot.x")


def choose_panels(dataset: xr.Dataset) -> list[Panel]:
    table = validate(PlotTable, tomllib.loads(dataset.attrs["study"]).get("plot", {}), "plot")
    names = table.show or (["mass_left", "max_error"] if "error" in dataset else ["mass_left"])
    axes = [str(axis) for axis in dataset["status"].dims if dataset[axis].dtype.kind == "f"]
    axes = sorted((axis for axis in axes if dataset.sizes[axis] > 1), key=lambda axis: -dataset.sizes[axis])
    x = table.x if table.x in (*axes, "t") else next(iter(axes), "t")
    long = [axis for axis in axes if dataset.sizes[axis] >= HEAT_MAP_LENGTH]
    y = next((axis for axis in long if axis != x), None) if x in long else None

    panels = []
    for name in names:
        if x == "t" and name in QUANTITIES:
            panels.append(Panel(QUANTITIES[name].source, "t"))
        elif name in QUANTITIES or "sample" not in dataset[name].dims:
            panels.append(Panel(name, x, y))
        else:
            panels.append(Panel(name, "t"))
    return list(dict.fromkeys(panels))
