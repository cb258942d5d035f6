"""The solver's estimate of its error against the true error, on random problems."""

from collections import Counter
from collections.abc import Mapping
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
from ..study.source import bundled_studies
from .curves import measure
from .drawing import GREY, MARKERS
from .findings import Target, markdown_table
from .page import PAGE_MARK, target_table
from .tables import write_table

NAME = "calibration"
PAGE_NAME = f"{NAME}.md"
TITLE = "The error estimate against the true error"
ROUND_OFF = 1e-12


def studies() -> list[str]:
    """Each has an axis `seed`, a reference, and named equations, which are its families."""
    return [name for name in bundled_studies() if name.startswith(NAME)]


def write_report(datasets: Mapping[str, xr.Dataset], folder: Path) -> list[Target]:
    data = xr.concat([tabulate(study, dataset) for study, dataset in datasets.items()], "case")
    with rc_context(RC):
        _draw(data).savefig(folder / f"{NAME}.png", dpi=130)
    write_table(data, folder / f"{NAME}.csv")
    (folder / PAGE_NAME).write_text(_page(data), encoding="utf-8")
    return targets(data)


def tabulate(study: str, dataset: xr.Dataset) -> xr.Dataset:
    """One row for each distinct case. Errors are the largest over the samples."""
    plan = plan_study(read_study(dataset.attrs["study"], study))
    cases, axes = list(plan.places), plan.study.axes
    indices = np.transpose([places[0] for places in plan.places.values()])
    rows = {axis: xr.Variable("case", index) for axis, index in zip(axes, indices, strict=True)}
    if "reference_status" not in dataset:  # Closed forms only.
        blank = xr.full_like(dataset["status"].compute(), "", dtype=object)
        dataset = dataset.assign(reference_status=blank, reference_error=dataset["error"] * np.nan)
    measured = measure(dataset, "error", "error_estimate", "reference_error")
    measured = measured.drop_vars("status").max("sample").assign(status=measured["status"])
    measured["reference_status"] = dataset["reference_status"].astype(object)
    measured = measured.compute().isel(rows)
    kinds = {boundary: kind for kind, boundary in BOUNDARIES.items()}
    columns = {
        "study": [study] * len(cases),
        "family": measured["equation"].values.tolist(),
        "seed": measured["seed"].values,
        "boundary": [kinds[type(case.boundary)] for case in cases],
        "dimensions": [case.problem.grid.ndim for case in cases],
        "samples": [case.problem.samples for case in cases],
        "automatic": [int(is_automatic(case)) for case in cases],
        "tolerance": [case.tolerance for case in cases],
    } | {name: values.values for name, values in measured.items()}
    return xr.Dataset({name: ("case", values) for name, values in columns.items()})


def is_automatic(case: Case) -> bool:
    problem = case.problem
    settings = (problem.grid.half_width, problem.grid.dx, problem.dt, problem.order)
    return all(setting is None for setting in settings) and case.boundary == BOUNDARIES[DEFAULT_BOUNDARY]()


def targets(data: xr.Dataset) -> list[Target]:
    error, tolerance, status = (data[name].values for name in ("error", "tolerance", "status"))
    ok, ran = status == "ok", np.isin(status, ["ok", "alarm"])
    easy, automatic = error < tolerance / 100, data["automatic"].values == 1
    measurable = error > np.fmax(ROUND_OFF, data["reference_error"].values)
    ratios = data["error_estimate"].values[measurable] / error[measurable]
    judged = ok & np.isfinite(error)
    boxed = ran & (data["reference_status"].values != "")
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
            "With every setting automatic, at least 95% of the cases are `ok`",
            np.mean(ok[automatic]) if automatic.any() else np.nan,
            f"{{:.1%}} of {automatic.sum()}",
            least=0.95,
        ),
        Target("Every case runs", int(np.sum(~ran)), f"{{:.0f}} of {ran.size} did not", most=0),
        Target(
            "Every large box is trusted",
            np.sum(boxed & (data["reference_status"].values != "trusted")) if boxed.any() else np.nan,
            f"untrusted in {{:.0f}} of {boxed.sum()} cases",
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
    for boundary, colour, marker in zip(_labels(data, "boundary"), COLOURS, MARKERS, strict=False):
        for status, face, label in (("ok", colour, boundary), ("alarm", "none", None)):
            chosen = (data["status"] == status) & (data["boundary"] == boundary)
            points = (values.values[chosen.values] for values in (x, y))
            axes.plot(*points, marker, color=colour, mfc=face, markersize=3, mew=0.6, alpha=0.7, label=label)
    span = np.array([np.nanmin([x, y], initial=0.1) / 3, np.nanmax([x, y], initial=1) * 3])
    axes.plot(span, span, color=GREY, linewidth=1, label="estimate = error")
    axes.plot(span, 30 * span, "--", color=GREY, linewidth=1, label="30 times the error")
    axes.set(xscale="log", yscale="log", xlim=span, ylim=span)


def _labels(data: xr.Dataset, column: str) -> list[str]:
    return list(dict.fromkeys(data[column].values.tolist()))


def _breakdown(data: xr.Dataset, column: str) -> str:
    rows = []
    for label in _labels(data, column):
        part = data.isel(case=data[column].values == label)
        cells = [
            f"**{target.measured}**" if target.verdict == "missed" else target.measured
            for target in targets(part)[:4]
        ]
        rows.append([f"`{label}`", tally(Counter(part["status"].values.tolist())), *cells])
    header = ["Cases", "Wrongly `ok`", "Needless alarms", "Median estimate / error", "Automatic and `ok`"]
    return markdown_table([column.capitalize(), *header], rows)


def _page(data: xr.Dataset) -> str:
    problems = set(zip(*(data[name].values for name in ("study", "family", "seed")), strict=True))
    tolerance, samples = data["tolerance"].values, data["samples"].values
    return f"""\
{PAGE_MARK}

# {TITLE}

`tdpsf reproduce --calibration` makes {data.sizes["case"]:,} runs of {len(problems):,} random problems in \
{len(_labels(data, "family"))} families, with tolerances from
{tolerance.min():.0e} to {tolerance.max():.0e} and {samples.min():,} to {samples.max():,} samples. \
Of the runs, {np.sum(data["dimensions"].values == 2):,} are in 2D, and {np.sum(data["automatic"].values):,} \
have every setting automatic,
which includes the default boundary. The others have another filter or given settings, many of them
deliberately poor.

The true error is the distance from a closed form, or from a converged large box that shares only the stepper
with the solver. Errors and estimates are the largest over a case's samples. The median leaves out errors
below {ROUND_OFF:g} or below the large box's own.

{target_table(targets(data))}

![{TITLE}]({NAME}.png)

A part that would miss a target by itself has that number in bold.

{_breakdown(data, "boundary")}

{_breakdown(data, "family")}

Numbers: [{NAME}.csv]({NAME}.csv). `tdpsf new NAME` copies a study, with its families' equations:
{", ".join(f"`{study}`" for study in _labels(data, "study"))}.
"""
