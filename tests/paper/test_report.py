import csv
import re

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread

import tdpsf
from tdpsf import api
from tdpsf.paper import figure1, figure2, figure3, potentials, report, reproduce
from tdpsf.paper.page import compose
from tdpsf.paper.tables import write_table
from tdpsf.paper.timing import read_timings
from tdpsf.store.quantities import quantity


@pytest.fixture
def reproduce_from(client, monkeypatch, tmp_path):
    """`reproduce` into tmp_path, on stores that have been run already."""

    def call(datasets):
        monkeypatch.setattr(api, "run", lambda study, store, **options: datasets[study])
        return reproduce(tmp_path, workers=None, scheduler=client.scheduler.address)

    return call


def test_the_page_its_figures_and_its_tables_are_written(reproduce_from, datasets, tmp_path):
    assert reproduce_from(datasets) == 0
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    names = ["figure1", "figure2", "figure3", "figure4", "potentials", "cost", "cost_2d"]
    assert re.findall(r"\]\((\w+)\.png\)", page) == re.findall(r"\]\((\w+)\.csv\)", page) == names
    for name in names:
        assert imread(tmp_path / f"{name}.png").std() > 0.05
    assert "not trusted" not in page
    assert list(read_timings(tmp_path)) == list(datasets)

    left = quantity(datasets["soliton"], "mass_left")
    with (tmp_path / "figure4.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == left.size
    for row in rows:
        stored = left.sel(boundary=row["boundary"], sigma=float(row["sigma"]), v=float(row["v"]))
        assert float(row["mass_left"]) == pytest.approx(float(stored), rel=1e-4, abs=0)


def test_failed_cases_set_the_exit_status_and_meet_no_target(reproduce_from, datasets, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "FIGURES", {"figure1": report.FIGURES["figure1"]})
    pulse = datasets["velocity"]
    failed = pulse.assign(status=pulse["status"].copy(data=np.full(pulse["status"].shape, "failed")))
    assert reproduce_from(datasets | {"velocity": failed}) == 1
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| Figure 1.* \| (.*) \|$", page, re.MULTILINE) == ["**not measured**"] * 4


def test_someone_elses_readme_is_not_replaced(tmp_path):
    (tmp_path / "README.md").write_text("# My project\n")
    with pytest.raises(tdpsf.StudyError, match="never replaced"):
        reproduce(tmp_path, workers=1, scheduler=None)
    assert (tmp_path / "README.md").read_text() == "# My project\n"


def test_the_page_says_when_a_large_box_is_not_trusted(client, store):
    cramped = {"depth": [0], "v": [1], "sigma": [2], "reference.large_box": 1.2}
    wells = tdpsf.run("potentials", store, client=client, overrides=cramped, progress=False)
    assert "**not trusted**" in compose({"potentials": wells}, {})


def test_a_boundary_that_ignores_sigma_gets_one_map(datasets):
    titles = [axes.get_title() for axes in potentials.examine(datasets["potentials"]).figure.axes]
    assert {"framelet, σ = 2", "absorber", "ring"} <= set(titles)


@pytest.mark.parametrize(
    ("figure", "study"), [(figure1, "velocity"), (figure2, "long_range"), (figure3, "long_range")]
)
def test_a_boundary_that_the_paper_lacks_is_drawn(datasets, figure, study):
    dataset = datasets[study]
    labels = [name.replace("absorber", "sponge") for name in dataset["boundary"].values]
    text = dataset.attrs["study"].replace("boundary.absorber", "boundary.sponge")
    found = figure.examine(dataset.assign_coords(boundary=labels).assign_attrs(study=text))
    assert found.figure.axes[0].get_legend_handles_labels()[1].count("sponge") == 1


def test_a_table_keeps_every_digit_of_a_whole_number(tmp_path):
    table = xr.Dataset({"error": ("seed", [1 / 3, np.nan, np.inf])}, {"seed": [100001.0, 100002.0, 100003.0]})
    write_table(table, tmp_path / "table.csv")
    rows = (tmp_path / "table.csv").read_text(encoding="utf-8").split()
    assert rows == ["seed,error", "100001,0.33333", "100002,", "100003,inf"]
