"""The figure that `tdpsf plot` writes: one row for each quantity."""

from collections import Counter
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib import rc_context
from matplotlib.figure import Figure

from ..errors import StudyError
from ..store.quantities import quantity
from ..store.summary import tally
from .choice import Panel, choose_panels
from .curves import draw_curves
from .heat_maps import draw_heat_maps, map_grid
from .style import RC, literal

FORMATS = (".png", ".pdf", ".svg")
MAX_MAP_ROWS = 12


def save_figure(dataset: xr.Dataset, file: Path) -> None:
    if file.suffix.lower() not in FORMATS:
        raise StudyError(f"the name must end in one of {', '.join(FORMATS)}", file=str(file))
    with rc_context(RC):
        figure = draw(dataset)
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(file, dpi=150)
        except OSError as error:
            raise StudyError(f"cannot write here: {error.strerror}", file=str(file)) from None


def draw(dataset: xr.Dataset) -> Figure:
    panels = [(panel, _data(dataset, panel)) for panel in choose_panels(dataset)]
    grids = [map_grid(data, panel.x, panel.y) if panel.y else (1, 2) for panel, data in panels]
    if (rows := max(rows for rows, _ in grids)) > MAX_MAP_ROWS:
        reason = f"this store needs {rows} rows of heat maps; select from it in Python, with tdpsf.open"
        raise StudyError(reason)
    heights = [3.6 * rows for rows, _ in grids]
    width = 2.6 + 3.2 * max(columns for _, columns in grids)
    figure = Figure(figsize=(width, 0.5 + sum(heights)), layout="constrained")
    figure.suptitle(literal(_title(dataset)))
    parts = figure.subfigures(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for part, (panel, data) in zip(parts, panels, strict=True):
        if panel.y:
            draw_heat_maps(part, data, panel.x, panel.y)
        else:
            draw_curves(part.add_subplot(), data, panel.x)
    return figure


def _data(dataset: xr.Dataset, panel: Panel) -> xr.Dataset:
    status = dataset["status"].compute()
    # A failed case's last samples, or a pending one's first, are no result.
    ran = status.copy(data=np.isin(status.values.astype(object), ["ok", "alarm"]))
    data = xr.Dataset({"value": quantity(dataset, panel.name).where(ran), "status": status})
    if panel.x == "t":
        data["t"] = quantity(dataset, "t" if "sample" in data.dims else "end_time")
    return data


def _title(dataset: xr.Dataset) -> str:
    """The study's title, and whatever the picture would otherwise hide."""
    counts = Counter(dataset["status"].values.ravel().tolist())
    caveats = []
    if missing := tally({status: counts[status] for status in ("failed", "pending")}):
        caveats.append(f"not drawn: {missing}")
    if "reference_status" in dataset and (count := (dataset["reference_status"].values == "untrusted").sum()):
        caveats.append(f"cases with an untrusted reference: {count}")
    return "\n".join(line for line in (dataset.attrs["title"], "; ".join(caveats)) if line)
