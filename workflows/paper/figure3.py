"""Figure 3: the norm M(t) on the interior of the long-range well, which its bound states should keep up."""

import xarray as xr
from matplotlib.figure import Figure

from .curves import Curve, curves, pick
from .drawing import draw_over_time, draw_printed, printed_key
from .findings import Findings, Target, markdown_table, worst
from .published import printed_curve, published
from .well import over_time, printed_norm_excess

TITLE = "Figure 3: what the well holds"
SETTLED, END = 30, 120


def examine(dataset: xr.Dataset) -> Findings:
    data = over_time(dataset, "norm", "reference_norm")
    lines, excess = curves(dataset, data), printed_norm_excess(dataset)
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    axes = figure.add_subplot(title=TITLE)
    draw_over_time(axes, "norm on the interior, M(t)", lines, "norm")
    axes.plot(data["t"], data["reference_norm"].max("boundary"), "k", linewidth=0.8, label="large box")
    for line in lines:
        draw_printed(axes, printed_curve(3, line.boundary, None), line.colour, 1 / excess)
    draw_printed(axes, published(3)["large_box"], "k", 1 / excess)
    # The first swings of the two pulses would flatten all that follows.
    if (late := data["norm"].sel(t=slice(SETTLED, None))).notnull().any():
        axes.set_ylim(0.96 * float(late.min()), 1.1 * float(late.max()))
        axes.set_title(f"{TITLE}, from M(0) = {float(data['norm'].isel(t=0).max()):.2f}")
    keys = [*axes.get_legend_handles_labels()[0], printed_key(f"paper ÷ {excess:.2f}")]
    figure.legend(handles=keys, loc="outside right center")
    return Findings(TITLE, figure, data, _text(data, lines, excess), _targets(data["norm"]))


def _fall(norm: xr.DataArray) -> float:
    return float(1 - pick(norm, t=END) / pick(norm, t=SETTLED))


def _targets(norm: xr.DataArray) -> list[Target]:
    absorbed = pick(norm, boundary="absorber")
    times = sorted({SETTLED, *norm["t"].sel(t=slice(SETTLED, END)).values, END})
    filtered = pick(norm, boundary="framelet", t=times)
    return [
        Target(
            f"Figure 3: the absorber's M({END}) is 4.23, to within 2%",
            float(pick(absorbed, t=END)),
            "{:.3f}",
            least=4.23 * 0.98,
            most=4.23 * 1.02,
        ),
        Target(
            f"Figure 3: the filter's M(t) is flat to 2% from t = {SETTLED} to {END}",
            (worst(filtered) - float(filtered.min())) / float(filtered[0]),
            "{:.2%} from highest to lowest",
            most=0.02,
        ),
        Target(
            "Figure 3: over those times the absorber's M(t) falls by 7%, to the nearest per cent",
            _fall(absorbed),
            "{:.2%}",
            least=0.065,
            most=0.075,
        ),
    ]


def _text(data: xr.Dataset, lines: list[Curve], excess: float) -> str:
    def cells(norm: xr.DataArray) -> list[str]:
        return [*(f"{float(pick(norm, t=t)):.2f}" for t in (SETTLED, END)), f"{_fall(norm):.1%}"]

    rows = []
    for line in lines:
        rows.append([line.label, *cells(line.data["norm"])])
        if (printed := printed_curve(3, line.boundary, None)) is not None:
            rows.append([f"{line.label}, paper ÷ {excess:.2f}", *cells(printed / excess)])
    ours = float(pick(data["reference_norm"].max("boundary"), t=SETTLED))
    theirs = float(published(3)["large_box"].sel(t=SETTLED)) / excess
    return f"""\
{markdown_table(["", f"M({SETTLED})", f"M({END})", "Fall"], rows)}

Once the free waves have gone, M(t) should stay level. An absorber also drains the bound states that reach it.
This one is the paper's, not a tuned one, and its tail extends into the interior.

With no boundary in play, our large box has M({SETTLED}) = {ours:.2f} and the paper's {theirs:.2f}.
We do not know the cause of that difference."""
