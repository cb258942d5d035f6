"""Figure 2: the error against time in the long-range well."""

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .curves import Curve, curves, pick
from .drawing import draw_over_time, draw_printed, printed_key
from .findings import Findings, Target, markdown_table, worst
from .published import printed_curve
from .well import over_time, printed_norm_excess

TITLE = "Figure 2: the error in a long-range well"
END = 58


def examine(dataset: xr.Dataset) -> Findings:
    data = over_time(dataset, "error", "reference_error").sel(t=slice(END))
    lines, excess = curves(dataset, data), printed_norm_excess(dataset)
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    figure.suptitle(TITLE)
    axes, logarithmic = figure.subplots(1, 2)
    for panel in (axes, logarithmic):
        draw_over_time(panel, "relative error on the interior", lines, "error")
    check = data["reference_error"].max("boundary")
    logarithmic.plot(data["t"], check, "k", linewidth=0.8, label="large box's own check")
    logarithmic.set(yscale="log", ylim=(1e-7, 1))
    for line in lines:
        draw_printed(axes, printed_curve(2, line.boundary, None), line.colour, excess)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10]))
    keys = [*logarithmic.get_legend_handles_labels()[0], printed_key(f"paper × {excess:.2f}")]
    figure.legend(handles=keys, loc="outside right center")
    return Findings(TITLE, figure, data, _text(lines, excess), _targets(data["error"]))


def _largest(error: xr.DataArray) -> float:
    """NaN unless the error is known up to the end."""
    return worst(pick(error, t=sorted({*error["t"].values, END})))


def _targets(error: xr.DataArray) -> list[Target]:
    return [
        Target(
            "Figure 2: the absorber's error at t = 20 is 7.9%, to within 2% of that value",
            float(pick(error, boundary="absorber", t=20)),
            "{:.2%}",
            least=0.079 * 0.98,
            most=0.079 * 1.02,
        ),
        Target(
            f"Figure 2: the filter's error stays under 6% up to t = {END}",
            _largest(pick(error, boundary="framelet")),
            "at most {:.2%}",
            most=0.06,
        ),
        Target(
            f"Figure 2, nested at tolerance 1e-3: the error is at most 5e-4 up to t = {END}",
            _largest(pick(error, boundary="nested")),
            "at most {:.1e}",
            most=5e-4,
        ),
    ]


def _text(lines: list[Curve], excess: float) -> str:
    rows = []
    for line in lines:
        row = [line.label, f"{100 * _largest(line.data['error']):.3g}%", "", ""]
        if (printed := printed_curve(2, line.boundary, None)) is not None:
            peak = float(printed.interp(t=line.data["t"]).max())
            row[2:] = f"{peak:.1%}", f"{excess * peak:.1%}"
        rows.append(row)
    header = [f"Largest error to t = {END}", "Ours", "Paper, as printed", f"Paper × {excess:.2f}"]
    return f"""\
{markdown_table(header, rows)}

The paper's Figure 3 starts at {excess:.2f} times the norm of its own initial wave. That is about √5 = 1/√dx,
as if the 2D sum were weighted by dx and not dx². Its errors seem to be divided by that norm, so we scale them
back up. The filter's error depends on ε, which the paper does not give, so the filter's curves need not
match. The error comes from slow waves, which leave the box and should come back. Nested boxes keep those
waves, on coarser grids, and hand them back. An error below the large box's own check (right panel) is known
only to be about that small."""
