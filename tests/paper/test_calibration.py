import csv
import tomllib

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from typer.testing import CliRunner

import tdpsf
from tdpsf import api
from tdpsf.cases.case import LargeBox
from tdpsf.cases.plan import plan_study
from tdpsf.cli import app
from tdpsf.paper import calibration
from tdpsf.paper.calibration import is_automatic, studies, tabulate, targets
from tdpsf.study.model import load_study
from tdpsf_core.problem.rough import split_deltas
from tdpsf_core.space.callables import call

# Not the reporting seeds. In the first study, one seed has automatic settings, and the other a poor one.
SLICES = {
    "calibration": ([2001, 2004], ("barrier", "focusing")),
    "calibration_scattering": ([2011], ("laser", "chirp")),
}


def families(study, names):
    """Overrides that leave only these equations, with their references."""
    tables = tomllib.loads(load_study(study).text)
    return {
        section: {
            key: value for key, value in tables[section].items() if key in names or type(value) is not dict
        }
        for section in ("equation", "reference")
    }


@pytest.fixture(scope="module")
def datasets(client, tmp_path_factory):
    def run(study, seeds, names):
        overrides = families(study, names) | {"seed": seeds}
        if study != "calibration":  # Closed forms only.
            overrides["reference"] = {name: overrides["reference"][name] for name in names}
        store = tmp_path_factory.mktemp("calibration") / "slice.zarr"
        return tdpsf.run(study, store, client=client, overrides=overrides, progress=False).load()

    return {study: run(study, *part) for study, part in SLICES.items()}


@pytest.fixture(scope="module")
def plans():
    return [plan_study(load_study(study)) for study in studies()]


@pytest.mark.slow
def test_the_studies_hold_enough_distinct_runs_of_all_kinds(plans):
    cases = [case for plan in plans for case in plan.places]
    names = [name for plan in plans for name in plan.study.axes["equation"]]
    assert len(set(cases)) == len(cases) >= 2000
    assert len(set(names)) == len(names) >= 15
    assert sum(map(is_automatic, cases)) > len(cases) / 2
    assert {case.problem.grid.ndim for case in cases} == {1, 2}
    assert {2, 5000} <= {case.problem.samples for case in cases}
    tolerances = [
        case.tolerance for case in cases if not split_deltas(case.problem.equation, case.problem.grid)[1]
    ]
    assert 1e-9 <= min(tolerances) < 2e-9 < 5e-4 < max(tolerances) <= 1e-3


def test_no_truth_rests_on_the_solvers_choices(plans):
    for case in (case for plan in plans for case in plan.places):
        assert case.reference is not None
        if isinstance(box := case.reference, LargeBox):
            assert box.tolerance < case.tolerance / 10
            assert None not in (box.problem.grid.dx, box.problem.dt)


def test_each_closed_form_solves_its_equation(plans):
    for plan in plans:
        for case in plan_study(load_study(tomllib.loads(plan.study.text), {"seed": [2001, 2002]})).places:
            if not isinstance(case.reference, LargeBox):
                check_closed_form(case.reference, case.problem)


def check_closed_form(exact, problem):
    """By finite differences along a line, and across each switch and delta."""
    grid, hbar = problem.grid, problem.equation.hbar
    equation, deltas = split_deltas(problem.equation, grid)
    (lower, upper), radial = grid.bounds[0], bool(grid.symmetry)
    extent, along = (upper - lower) / 2, np.linspace(lower, upper, 41)[radial:]
    line = along * np.array([[1], [0.3 * (grid.ndim - 1)]])

    def at(formula, t, shift=0, rho=None):
        x, y = line + shift
        return call(formula, {"x": x, "y": y, "r": np.hypot(x, y), "t": t, "rho": rho}) if formula else 0

    peak = abs(at(problem.initial, 0)).max()
    np.testing.assert_allclose(at(exact, 0), at(problem.initial, 0), rtol=0, atol=1e-13 * peak)
    drawn = dict(exact.parameters)
    switches = np.cumsum([drawn[name] for name in ("onset", "duration") if name in drawn])
    for t in switches:
        np.testing.assert_allclose(*(at(exact, t * (1 + side)) for side in (-1e-15, 1e-15)), atol=1e-9 * peak)
    edges, dt, dx = np.array([0, *switches, problem.end]), 1e-7 * problem.end, 3e-5 * extent
    for t in (edges[:-1] + 0.37 * np.diff(edges)).tolist():
        psi, rate = at(exact, t), (at(exact, t + dt) - at(exact, t - dt)) / (2 * dt)
        energy = (at(equation.potential, t) + at(equation.nonlinearity, t, rho=abs(psi) ** 2) + 0j) * psi
        terms = equation.masses(grid.axes), equation.vector_potentials(grid.axes)
        for shift, mass, field in zip(dx * np.eye(2)[: grid.ndim, :, None], *terms, strict=True):
            after, before, a = at(exact, t, shift), at(exact, t, -shift), at(field, t)
            slope, laplacian = (after - before) / (2 * dx), (after - 2 * psi + before) / dx**2
            laplacian += 2 * slope / along if radial else 0
            energy += (a**2 * psi - 2j * hbar * a * slope - hbar**2 * laplacian) / (2 * mass)
        residual = 1j * rate - energy / hbar
        assert abs(residual).max() <= 1e-4 * max(abs(rate).max(), peak / problem.end), exact.source
        for place, strength in deltas:  # In these studies the standard form is the stated one.
            before, psi, after = call(exact, {"x": place + dx / 100 * np.arange(-1, 2), "t": t})
            assert (after - 2 * psi + before) / (dx / 100) == pytest.approx(2 * strength * psi, rel=1e-3)


@pytest.mark.parametrize("study", SLICES)
def test_automatic_settings_are_ok_and_no_case_is_wrong_in_silence(datasets, study):
    data = tabulate(study, datasets[study])
    status = data["status"].values
    assert "untrusted" not in data["reference_status"].values
    assert np.isfinite(data["error"]).all()
    assert set(status[data["automatic"].values == 1]) == {"ok"}
    assert set(status[data["error"] > data["tolerance"]]) <= {"alarm"}


def test_a_poor_setting_is_wrong_and_only_the_default_boundary_counts_as_automatic(datasets):
    data = tabulate("calibration", datasets["calibration"])
    assert (data["error"] > data["tolerance"]).any()
    assert (data["automatic"] == (data["seed"] == 2001) & (data["boundary"] == "nested")).all()


@pytest.mark.slow
def test_the_command_writes_the_page_the_figure_and_the_table(datasets, client, monkeypatch, tmp_path):
    monkeypatch.setattr(calibration, "studies", lambda: list(datasets))
    monkeypatch.setattr(api, "run", lambda study, store, **options: datasets[study])
    words = ["reproduce", "--calibration", "-o", str(tmp_path), "--scheduler", client.scheduler.address]
    assert CliRunner().invoke(app, words).exit_code == 0
    assert imread(tmp_path / "calibration.png").std() > 0.05
    page = (tmp_path / "calibration.md").read_text(encoding="utf-8")
    assert "16 runs of 6 random problems in 4 families" in page
    assert "| `laser` | " in page
    with (tmp_path / "calibration.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["study"] == "calibration"]
    dataset = datasets["calibration"]
    assert len(rows) == dataset["status"].size
    for row in rows:
        case = dataset.sel(seed=float(row["seed"]), equation=row["family"], boundary=row["boundary"])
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
