"""Figure 1: the error that a free pulse leaves behind, against its velocity."""

import math

import xarray as xr

from .curves import Curve, curves, measure, pick
from .drawing import velocity_figure
from .findings import Findings, Target, agreement_table, markdown_table, spans, worst
from .published import LAST_ALARM, published

TITLE = "Figure 1: a free pulse"
TOLERANCE = 1e-6
TERMS = ("estimate_ambiguous", "estimate_leak", "estimate_wrapped")


def examine(dataset: xr.Dataset) -> Findings:
    data = measure(dataset, "final_error", "max_error")
    # The alarm's terms never fall, so the largest value is the last.
    data = data.assign({term: dataset[term].max("sample") for term in TERMS if term in dataset})
    lines = curves(dataset, data)
    panels = {"final_error": "final relative error", "max_error": "largest relative error on the way"}
    return Findings(TITLE, velocity_figure(TITLE, 1, lines, panels), data, _text(data, lines), _targets(data))


def _targets(data: xr.Dataset) -> list[Target]:
    error = pick(data["final_error"], boundary="framelet", sigma=2)
    ratio = pick(error, v=[3, 5, 8, 10]) / published(1)["sigma_2"]
    filtered = data.drop_sel(boundary=["absorber", "periodic"], errors="ignore")
    wrong = filtered["final_error"] > TOLERANCE
    silent = float((wrong & (filtered["status"] != "alarm")).sum())
    return [
        Target(
            "Figure 1, σ = 2: the final error is at most 10 times the paper's at v = 3, 5, 8 and 10",
            worst(ratio),
            "at most {:.2f} times",
            most=10,
        ),
        Target(
            "Figure 1, σ = 2: the final error is below 1e-11 from v = 13 to 20",
            worst(pick(error, v=range(13, 21))),
            "at most {:.1e}",
            most=1e-11,
        ),
        Target(
            "Figure 1: every filtered case whose final error exceeds 1e-6 has raised the alarm",
            silent if wrong.any() and filtered["final_error"].notnull().all() else math.nan,
            f"{{:.0f}} without it, of {int(wrong.sum())} such cases",
            most=0,
        ),
        Target(
            "Figure 1, nested: the largest error over all times is at most 1e-9 for every v from 0 to 20",
            worst(pick(data["max_error"], boundary="nested", v=range(21))),
            "at most {:.1e}",
            most=1e-9,
        ),
    ]


def _text(data: xr.Dataset, lines: list[Curve]) -> str:
    rows = [
        [
            line.label,
            f"1–{LAST_ALARM[int(line.sigma)]}",
            spans(line.data["estimate_ambiguous"] > TOLERANCE),
            spans(line.data["status"] == "alarm"),
            spans(line.data["max_error"] > TOLERANCE),
        ]
        for line in lines
        if line.boundary == "framelet" and line.sigma in LAST_ALARM and "estimate_ambiguous" in line.data
    ]
    header = ["Alarms, at v", "Paper", "Ours, slow waves", "Ours, any cause", "Error ever above 1e-6"]
    absorbed, filtered = (pick(data["final_error"], boundary=name) for name in ("absorber", "framelet"))
    absorber_wins = (absorbed < filtered).all("sigma")
    projected, nested = (
        pick(data["max_error"], boundary=name).max("sigma") for name in ("projection", "nested")
    )
    widest = worst(pick(data["max_error"], boundary="framelet", sigma=4, v=20))
    return f"""\
{agreement_table(1, lines, "final_error")}

- The paper's filter curves jump up at v = 13, for no stated reason. Our framelet curves rise only as the
  pulse nears the largest momentum on the grid, where a framelet has no definite direction.
- At σ = 4 our windows reach into the interior, and remove some of what is still passing there. The final
  error hides most of this: at v = 20 the error on the way out is {widest:.1e} (right panel).
- Our filter starts deeper in the buffer than the paper's and acts less often. Both changes lower its error.
- A wave of speed v crosses the absorber W with the amplitude exp(−∫W dx / v), which our curve follows for
  fast pulses. The paper's dip goes below that, so we cannot get it from the W that the paper prints.
- The absorber's final error is below the framelet filter's, whatever its σ, at v = {spans(absorber_wins)}.
- The projection filter and nested boxes are not in the paper. The largest error of the first exceeds 1e-6 at
  v = {spans(projected > TOLERANCE)}; that of the second exceeds 1e-9 at v = {spans(nested > 1e-9)}.

{markdown_table(header, rows)}

The paper's alarm watches for waves too slow to classify. Ours also watches for windows that reach into the
interior, and for waves that slip through between two filterings. An absorber cannot tell what it wrongly
removes, so it raises the alarm whenever it absorbs."""
