"""Figure 4: what is left of a soliton that runs into the filter, against its velocity."""

import xarray as xr

from .curves import Curve, curves, measure, pick
from .drawing import velocity_figure
from .findings import Findings, Target, agreement_table, spans, worst
from .published import published

TITLE = "Figure 4: a soliton"
SIGMAS = (1, 2, 3)


def examine(dataset: xr.Dataset) -> Findings:
    data = measure(dataset, "mass_left", "max_error")
    lines = curves(dataset, data)
    panels = {"mass_left": "final mass / initial mass", "max_error": "largest relative error, E(v)"}
    targets = [_target(data["mass_left"], sigma) for sigma in SIGMAS]
    return Findings(TITLE, velocity_figure(TITLE, 4, lines, panels), data, _text(data, lines), targets)


def _target(mass_left: xr.DataArray, sigma: int) -> Target:
    printed = published(4)[f"sigma_{sigma}"].sel(v=slice(4, None))
    return Target(
        f"Figure 4, σ = {sigma}: the mass left is at or below the paper's at every v ≥ 4",
        worst(pick(mass_left, boundary="framelet", sigma=sigma, v=printed["v"].values) / printed),
        "at most {:.2f} times",
        most=1,
    )


def _text(data: xr.Dataset, lines: list[Curve]) -> str:
    mass, error = (
        float(pick(data[name], boundary="framelet", sigma=2, v=8)) for name in ("mass_left", "max_error")
    )
    printed = float(published(4)["sigma_2"].sel(v=8))
    slowest = worst(pick(data["max_error"], boundary="nested").isel(v=0))
    automatic = worst(pick(data["max_error"], boundary="automatic"))
    floor = float(published(4).to_dataarray().min())
    return f"""\
{agreement_table(4, lines, "mass_left")}

- The paper defines its curve as the largest error E(v), but titles the plot "Mass not absorbed". We compare
  it with the mass, which is a squared norm. At σ = 2 and v = 8 the paper has {printed:.2e}, our mass left is
  {mass:.2e}, and our E(v) is {error:.2e}.
- The paper's curves level off at {floor:.1e}, which it puts down to truncation in its transform and to time
  stepping. Our transform is truncated only at round-off.
- Our lattice of framelets scales with σ, as the paper's one lattice amplifies waves at σ = 2 and 3. The two
  filters therefore differ in which waves they count as outgoing, which may be why the curves are shifted.
- For nested boxes the mass includes what the outer boxes still hold, so only E(v) measures their error.
  It is under half of every other curve's in the paper's box at v = {spans(_nested_wins(data))}. It is still
  {slowest:.1e} at v = {float(data["v"][0]):g}: a soliton stays narrow as it travels, so the coarser boxes
  lose it.
- With automatic settings the finest box widens to follow the soliton, until that is far enough away to be
  let go. E(v) is then at most {automatic:.1e} at every v."""


def _nested_wins(data: xr.Dataset) -> xr.DataArray:
    rivals = data["max_error"].drop_sel(boundary=["nested", "automatic"], errors="ignore")
    others = rivals.min(["boundary", "sigma"])
    # By a margin, as the nested run is the projection filter's while it has one box.
    return pick(data["max_error"], boundary="nested").max("sigma") < others / 2
