"""The solver's estimate of its error against the true error, on random problems."""

from collections import Counter
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tdpsf_core import BOUNDARIES, DEFAULT_BOUNDARY

from ..cases.case import Case
from ..cases.plan import plan_study
from ..figures.style import COLOURS, RC
from ..store.summary import tally
from ..study.model import read_study
from .curves import measure
from .drawing import GREY, MARKERS
from .findings import Target, markdown_table
from .page import PAGE_MARK, target_table
from .tables import write_table

STUDY = "calibration"
PAGE_NAME = f"{STUDY}.md"
TITLE = "The error estimate against the true error"
ROUND_OFF = 1e-12


def write_report(dataset: xr.Dataset, folder: Path) -> list[Target]:
    data = tabulate(dataset)
    with rc_context(RC):
        _draw(data).savefig(folder / f"{STUDY}.png", dpi=130)
    write_table(data, folder / f"{STUDY}.csv")
    (folder / PAGE_NAME).write_text(_page(data), encoding="utf-8")
    return targets(data)


def tabulate(dataset: xr.Dataset) -> xr.Dataset:
    """One row for each case. Errors are the largest over the samples."""
    data = measure(dataset, "error", "error_estimate", "reference_error")
    data = data.drop_vars("status").max("sample").assign(status=data["status"])
    data["reference_status"] = dataset["reference_status"].astype(object).compute()
    plan = plan_study(read_study(dataset.attrs["study"], STUDY))
    given = np.empty((*plan.shape, 3))
    for case, places in plan.places.items():
        for index in places:
            given[index] = case.problem.grid.ndim, _automatic(case), case.tolerance
    for name, values in zip(("dimensions", "automatic", "tolerance"), np.moveaxis(given, -1, 0), strict=True):
        data[name] = (tuple(plan.study.axes), values)
    return data


def _automatic(case: Case) -> bool:
    problem = case.problem
    settings = (problem.grid.half_width, problem.grid.dx, problem.dt, problem.order)
    return all(setting is None for setting in settings) and case.boundary == BOUNDARIES[DEFAULT_BOUNDARY]()


def targets(data: xr.Dataset) -> list[Target]:
    error, tolerance, status = (data[name].values for name in ("error", "tolerance", "status"))
    ok, ran = status == "ok", np.isin(status, ["ok", "alarm"])
    easy, automatic = error < tolerance / 100, data["automatic"].values == 1
    measurable = error > np.maximum(ROUND_OFF, data["reference_error"].values)
    ratios = data["error_estimate"].values[measurable] / error[measurable]
    judged = ok & np.isfinite(error)
    return [
        Target(
            "No case is `ok` with a true error above its tolerance",
            np.sum(ok & (error > tolerance)) if judged.any() else np.nan,
            f"{{:.0f}} of {judged.sum()}",
            most=0,
        ),
        Target(
            "Of the cases with a true error under a hundredth of the tolerance, at most 10% raise an alarm",
            np.mean(status[easy] == "alarm") if easy.any() else np.nan,
            f"{{:.1%}} of {easy.sum()}",
            most=0.1,
        ),
        Target(
            "The median of estimate over true error is at most 30",
            float(np.median(ratios)) if ratios.size else np.nan,
            f"{{:.3g}}, over {ratios.size} cases",
            most=30,
        ),
        Target(
            "With every setting automatic, at least 90% of the cases are `ok`",
            np.mean(ok[automatic]) if automatic.any() else np.nan,
            f"{{:.1%}} of {automatic.sum()}",
            least=0.9,
        ),
        Target("Every case runs", int(np.sum(~ran)), f"{{:.0f}} of {ran.size} did not", most=0),
        Target(
            "Every large box is trusted",
            np.sum(ran & (data["reference_status"].values != "trusted")) if ran.any() else np.nan,
            f"untrusted in {{:.0f}} of {ran.sum()} cases",
            most=0,
        ),
    ]


def _draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    figure.suptitle(f"{TITLE} (filled: ok; hollow: alarm)")
    absolute, relative = figure.subplots(1, 2)
    _scatter(absolute, data, xr.ones_like(data["tolerance"]))
    absolute.set(xlabel="true error", ylabel="estimate")
    _scatter(relative, data, data["tolerance"])
    relative.set(xlabel="true error / tolerance", ylabel="estimate / tolerance")
    low, high = relative.get_xlim()
    relative.axhline(1, color=GREY, linewidth=0.6)
    relative.axvline(1, color=GREY, linewidth=0.6)
    relative.fill_between([1, high], low, 1, color="red", alpha=0.1, label="wrong, with no alarm")
    relative.legend(loc="upper left")
    return figure


def _scatter(axes: Axes, data: xr.Dataset, unit: xr.DataArray) -> None:
    # The floor keeps an error of exactly zero on the logarithmic axes.
    x, y = (data[name].clip(min=np.finfo(float).eps) / unit for name in ("error", "error_estimate"))
    for boundary, colour, marker in zip(data["boundary"].values, COLOURS, MARKERS, strict=False):
        for status, face, label in (("ok", colour, boundary), ("alarm", "none", None)):
            chosen = (data["status"] == status) & (data["boundary"] == boundary)
            points = (values.values[chosen.values] for values in (x, y))
            axes.plot(*points, marker, color=colour, mfc=face, markersize=4, mew=0.7, alpha=0.8, label=label)
    span = np.array([np.nanmin([x, y], initial=0.1) / 3, np.nanmax([x, y], initial=1) * 3])
    axes.plot(span, span, color=GREY, linewidth=1, label="estimate = error")
    axes.plot(span, 30 * span, "--", color=GREY, linewidth=1, label="30 times the error")
    axes.set(xscale="log", yscale="log", xlim=span, ylim=span)


def _page(data: xr.Dataset) -> str:
    rows = []
    for axis in ("boundary", "equation"):
        for label in data[axis].values:
            part = data.sel({axis: [label]})
            counts = tally(Counter(part["status"].values.ravel().tolist()))
            rows.append([f"`{label}`", counts, *(target.measured for target in targets(part)[:3])])
    problems = data["dimensions"].isel(boundary=0)
    return f"""\
{PAGE_MARK}

# {TITLE}

`tdpsf reproduce --calibration` runs {problems.size} random problems, {int((problems == 2).sum())} of them \
in 2D, with each of {data.sizes["boundary"]} filters.
About half have given settings, many of them deliberately poor. The true error is the distance from a
converged large box. Errors and estimates are the largest over a case's samples. The median leaves out errors
below {ROUND_OFF:g} or below the large box's own. "Every setting automatic" includes the default boundary.

{target_table(targets(data))}

![{TITLE}]({STUDY}.png)

{markdown_table(["Part", "Cases", "Wrongly `ok`", "Needless alarms", "Median estimate / error"], rows)}

Numbers: [{STUDY}.csv]({STUDY}.csv)
"""
