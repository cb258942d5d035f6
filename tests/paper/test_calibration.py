import csv
import tomllib

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from typer.testing import CliRunner

import tdpsf
from tdpsf import api
from tdpsf.cases.plan import plan_study
from tdpsf.cli import app
from tdpsf.paper.calibration import tabulate, targets
from tdpsf.study.model import load_study

# Not the reporting seeds. The first has automatic settings, and the second a poor one.
SEEDS = [2001, 2004]
LEFT_OUT = ("well", "driven", "defocusing")


@pytest.fixture(scope="module")
def dataset(client, tmp_path_factory):
    store = tmp_path_factory.mktemp("calibration") / "slice.zarr"
    tables = tomllib.loads(load_study("calibration").text)["equation"]
    overrides = {"seed": SEEDS, "equation": {name: tables[name] for name in tables if name not in LEFT_OUT}}
    return tdpsf.run("calibration", store, client=client, overrides=overrides, progress=False).load()


def test_the_study_holds_enough_distinct_problems():
    cases = plan_study(load_study("calibration")).places
    boxes = {case.reference for case in cases}
    assert len(cases) == 3 * len(boxes) >= 900
    assert all(box.tolerance for box in boxes)
    assert {box.problem.grid.ndim for box in boxes} == {1, 2}
    tolerances = [case.tolerance for case in cases]
    assert 1e-9 <= min(tolerances) < 1e-8 < 1e-4 < max(tolerances) <= 1e-3


def test_no_case_of_a_slice_is_wrong_in_silence(dataset):
    data = tabulate(dataset)
    wrong = data["error"] > data["tolerance"]
    assert (data["status"].values[wrong.values] == "alarm").all()


def test_automatic_settings_are_ok_and_poor_ones_raise_alarms(dataset):
    data = tabulate(dataset)
    assert (data["reference_status"] == "trusted").all()
    poor = data.sel(seed=SEEDS[1])
    assert set(poor["status"].values[(poor["error"] > poor["tolerance"]).values]) == {"alarm"}
    automatic = (data["seed"] == SEEDS[0]) & (data["boundary"] == "nested")
    assert (data["automatic"] == automatic).all()
    assert (data["status"].values[data["automatic"].values == 1] == "ok").all()


def test_the_command_writes_the_page_the_figure_and_the_table(dataset, monkeypatch, tmp_path):
    monkeypatch.setattr(api, "run", lambda study, store, **options: {"calibration": dataset}[study])
    assert CliRunner().invoke(app, ["reproduce", "--calibration", "-o", str(tmp_path)]).exit_code == 0
    assert imread(tmp_path / "calibration.png").std() > 0.05
    assert "runs 8 random problems" in (tmp_path / "calibration.md").read_text(encoding="utf-8")
    with (tmp_path / "calibration.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == dataset["status"].size
    for row in rows:
        case = dataset.sel(seed=float(row["seed"]), equation=row["equation"], boundary=row["boundary"])
        for name in ("error", "error_estimate"):
            assert float(row[name]) == pytest.approx(float(case[name].max()), rel=1e-4, abs=0)


def test_each_target_counts_the_right_cases():
    names = ("status", "error", "error_estimate", "reference_error", "reference_status", "automatic")
    rows = [
        ("ok", 2e-6, 2e-7, 1e-9, "trusted", 1),
        ("ok", 5e-9, 2e-7, 1e-9, "trusted", 1),
        ("alarm", 5e-9, 5e-6, 1e-9, "trusted", 1),
        ("ok", 5e-10, 5e-7, 1e-9, "trusted", 0),  # Below the reference's own error.
        ("ok", 1e-14, 1e-7, 1e-15, "untrusted", 0),  # At round-off.
        ("failed", np.nan, np.nan, np.nan, "", 1),
    ]
    columns = zip(names, zip(*rows, strict=True), strict=True)
    data = xr.Dataset({name: ("case", list(values)) for name, values in columns}).assign(tolerance=1e-6)
    assert [target.value for target in targets(data)] == pytest.approx([1, 0.25, 40, 0.5, 1, 1])
    assert {target.verdict for target in targets(data)} == {"missed"}
    assert "met" not in {target.verdict for target in targets(data.isel(case=[-1]))}
