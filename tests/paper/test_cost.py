import math

import numpy as np
import xarray as xr

from tdpsf.paper import cost

RUNS = xr.Dataset(
    {"memory": ("run", [3.0, 1, 2, 2, 4, 0.5]), "max_error": ("run", [1e-2, 1e-1, 1e-2, 1e-3, 1e-5, np.nan])}
)


def test_the_front_drops_beaten_and_failed_runs():
    best = cost.front(RUNS, "memory")
    assert best["memory"].values.tolist() == [1, 2, 4]
    assert best["max_error"].values.tolist() == [1e-1, 1e-3, 1e-5]


def test_the_price_of_an_error_is_that_of_the_cheapest_run_within_it():
    assert [cost.cheapest(RUNS, "memory", error) for error in (1, 1e-2, 1e-4, 1e-6)] == [1, 2, 4, math.inf]


def test_the_columns_follow_the_axes_of_the_study(datasets):
    assert list(cost.distinct_runs(datasets["cost"]))[:5] == [
        "boundary",
        "box",
        "strength",
        "share",
        "digits",
    ]


def test_each_computation_is_listed_once(datasets):
    runs = cost.distinct_runs(datasets["cost"])
    counts = dict(zip(*np.unique(runs["boundary"], return_counts=True), strict=True))
    assert counts == {"framelet": 2, "absorber": 4, "projection": 2, "nested": 1, "periodic": 2}
    plain = runs.isel(run=runs["boundary"] == "periodic")
    assert plain["strength"].isnull().all()
    assert plain["half_width"].values.tolist() == [25.6, 51.2]
    # The survey's arrays, of about 25 kB, are the same for both.
    assert 1.9 < (plain["memory"][1] - 2.5e4) / (plain["memory"][0] - 2.5e4) < 2.1


def test_the_table_marks_the_cheapest_boundary(datasets):
    packet = datasets["cost"]
    prices = xr.ones_like(packet["memory"]).where(packet["boundary"] == "nested", 2)
    text = cost.examine(packet.assign(cpu_time=prices, memory=3e6 * prices)).text
    header, _, first, *_ = (row.split(" | ") for row in text.splitlines())
    cells = dict(zip(header, first, strict=True))
    assert (cells["nested"], cells["absorber"]) == ("**1 s**, **3 MB**", "2 s, 6 MB")


def test_nested_boxes_meet_their_tolerance_where_a_small_absorber_does_not(datasets):
    for study, tolerance in {"cost": 1e-6, "cost_2d": 1e-2}.items():
        assert (datasets[study]["reference_status"].values == "trusted").all()
        error = datasets[study]["error"].max("sample").isel(box=0)
        assert error.sel(boundary="nested").max() < tolerance < error.sel(boundary="absorber").min()
