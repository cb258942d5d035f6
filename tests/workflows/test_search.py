"""Searches for a threshold, on real workers and stores."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import xarray as xr
from runs import TESTS, await_start, held_near, until
from scipy.integrate import quad
from scipy.optimize import brentq
from typer.testing import CliRunner

import tdpsf
from tdpsf.api import checked_plan
from tdpsf.cli import app
from tdpsf.figures.wave.potential import Potentials

# In a harmonic trap the packet's centre is a cos(√k t), so at t = 1 it is at 1/2 if k = arccos(1/2a)².
TRAP = {
    "parameters": {"a": [1, 2], "k": {"between": [0.5, 3], "crossing": "final_X - 0.5", "within": 1e-2}},
    "equation": {"potential": "k * x^2 / 2", "initial": "exp(-(x - a)^2 / 2)"},
    "grid": {"interior": 8, "half_width": 12.8, "dx": 0.2},
    "time": {"end": 1, "samples": 2, "dt": 0.02, "order": 4},
    "boundary": {"kind": "periodic"},
    "accuracy": {"tolerance": 1e-4, "check": False},
    "observables": {"X": "position(x)"},
}


def exact(a):
    return np.arccos(0.5 / np.asarray(a)) ** 2


@pytest.fixture
def run(client, store):
    def go(overrides=None, study=TRAP, **options):
        return tdpsf.run(study, store, client=client, overrides=overrides, progress=False, **options).load()

    return go


@pytest.fixture
def command(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("out.toml").write_text(tomli_w.dumps(TRAP))

    def go(*words):
        shared = ["out.toml", "--scheduler", client.scheduler.address] * (words[0] == "run")
        return CliRunner().invoke(app, [*words, *shared])

    return go


def probes(results):
    """What tells each run from any other."""
    return {
        (k, time) for k, time in zip(results.k.values.flat, results.runtime.values.flat, strict=True) if k > 0
    }


def test_each_combination_is_searched_and_every_probe_is_kept(run, store):
    results = run()
    assert (results.search_status == "found").all()
    np.testing.assert_allclose(results.k_crossing, exact(results.a), atol=1e-3)
    assert ((results.k_upper - results.k_lower) <= 1e-2).all()
    assert set(results.status.values.flat) <= {"ok", "unused"}
    centre = (results.a * np.cos(np.sqrt(results.k))).values
    np.testing.assert_allclose(results.tdpsf.quantity("final_X"), centre, atol=1e-6)
    np.testing.assert_allclose(results.crossing, centre - 0.5, atol=1e-6)
    for same in (xr.open_zarr(store, consolidated=False), results.tdpsf.trusted()):
        xr.testing.assert_equal(same.k_crossing, results.k_crossing)
    assert results.tdpsf.mean("a", "k_crossing").k_crossing == results.k_crossing.mean()
    assert results.sel(a=2, probe=3).tdpsf.settings()["parameters"] == {"a": 2, "k": results.k[1, 3]}
    files = {file: file.stat().st_mtime_ns for file in store.rglob("*")}
    run()
    assert files == {file: file.stat().st_mtime_ns for file in store.rglob("*")}


@pytest.mark.slow
def test_a_changed_search_goes_on_from_its_probes(run):
    earlier = probes(run({"a": [2]}))
    for change, level in [
        ({"k.within": 1e-7, "a": [2]}, 0.5),
        ({"k.within": 1e-7, "a": [1.5, 3]}, 0.5),
        ({"k": {"between": [0.1, "3 + a / 10"], "crossing": "final_X > 0.8", "within": 1e-5}}, 0.8),
    ]:
        results = run(change)
        np.testing.assert_allclose(results.k_crossing, exact(results.a * 0.5 / level), atol=1e-5)
        assert earlier < (earlier := probes(results))
    assert results.a.values.tolist() == [1, 1.5, 2, 3]
    for change in ({"time.end": 1.1}, {"k": [1, 2]}):
        with pytest.raises(tdpsf.StudyError, match="holds results that this study would not give"):
            run(change)


@pytest.mark.slow
def test_every_stored_probe_gains_a_spectrum_that_is_asked_for_later(run):
    changes = {"time.samples": 41}
    before = run(changes)
    spectra = {"of": ["X"], "frequency": {"start": 0, "stop": 1, "num": 2}, "window": "none"}
    after = run(changes | {"spectra": spectra})
    assert probes(after) == probes(before)
    integral = after.a * np.sin(np.sqrt(after.k)) / np.sqrt(after.k)
    np.testing.assert_allclose(after.spectrum_X.sel(frequency=0), integral**2, rtol=1e-3)


@pytest.mark.slow
def test_a_probe_is_drawn_with_its_own_potential(run):
    results = run({"a": [2]})
    probe, x = results.sel(a=2, probe=3), results.x.values
    drawn = Potentials(results).of(probe, {"x": x}, probe.t.values)
    np.testing.assert_allclose(drawn.values[0], probe.k.item() * x**2 / 2)


@pytest.mark.slow
def test_searches_share_equal_probes_and_large_boxes(run):
    changes = {
        "a": 2,
        "parameters.level": [0.25, 0.5],
        "k.crossing": "final_X - level",
        "reference.large_box": 2,
    }
    results = run(changes | {"boundary": {"periodic": {}, "absorber": {}}})
    expected = exact(1 / results.level).reshape(2, 1).repeat(2, axis=1)
    np.testing.assert_allclose(results.k_crossing, expected, atol=1e-3)
    assert (results.runtime[0, :, :3] == results.runtime[1, :, :3]).all()
    assert ((results.reference_status == "trusted") == (results.status == "ok")).all()


def test_what_stops_a_search_is_reported_and_the_others_go_on(command):
    changes = [
        "a=[0.5, 1, 1.5, 2]",
        "accuracy.tolerance=where(a == 1.5 and 1 < k < 2, 1e-14, 1e-4)",
        "time.dt=where(a == 2 and 1 < k < 2, -1, 0.02)",
    ]
    result = command("run", *(f"--set={change}" for change in changes))
    results = tdpsf.open("out.zarr")
    assert results.search_status.values.tolist() == ["no_crossing", "found", "alarm", "failed"]
    assert results.k_crossing.notnull().values.tolist() == [False, True, False, False]
    assert results.k_upper.values[2:].tolist() == [3, 3]
    assert results.status.values[2:, 2:4].tolist() == [["alarm", "unused"], ["failed", "unused"]]
    for shown in (result, command("status", "out.zarr")):
        assert shown.exit_code == 1
        assert "4 searches, 1 found, 1 no_crossing, 1 alarm, 1 failed" in shown.stdout
        assert "a = 1: k = 1.09" in shown.stdout
        assert "a = 2: the probe at k = 1.75 failed: time.dt: must be above 0" in shown.stdout


@pytest.mark.slow
def test_searches_that_end_alike_are_counted_as_searches(command):
    assert "2 searches, such as a = 0.4: no change of sign" in command("run", "--set=a=[0.4, 0.5]").stdout


@pytest.mark.slow
def test_a_failed_probe_is_tried_again_on_request(run, tmp_path):
    (obstacle := tmp_path / "obstacle").touch()

    def potential(x, k, file=str(obstacle)):
        if k == 1.75 and Path(file).exists():
            raise OSError("not now")
        return k * x**2 / 2

    changes = {"equation.potential": potential, "k.crossing": lambda final_X: final_X - 0.5}
    assert (run(changes).search_status == "failed").all()
    obstacle.unlink()
    assert (run(changes).search_status == "failed").all()
    results = run(changes, retry_failed=True)
    np.testing.assert_allclose(results.k_crossing, exact(results.a), atol=1e-3)
    assert set(results.status.values.flat) <= {"ok", "unused"}


@pytest.mark.slow
def test_the_dry_run_and_the_exports_know_of_searches(command):
    assert "2 searches, with 0 cases already stored\nTo run: about" in command("run", "--dry-run").stdout
    assert command("run", "--set", "k.within=1e-4").exit_code == 0
    assert "To run" not in command("run", "--set", "k.within=1e-4", "--dry-run").stdout
    for file in ("out.csv", "out.nc", "out.zip"):
        assert command("export", "out.zarr", "-o", file).exit_code == 0
    assert command("report", "out.zarr").exit_code == command("plot", "out.zarr").exit_code == 0
    results = tdpsf.open("out.zarr")
    rows = list(csv.DictReader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [float(row["k"]) for row in rows] == results.k.values[results.status == "ok"].tolist()
    assert {float(row["k_crossing"]) for row in rows} == set(results.k_crossing.values)
    for copy in (xr.open_dataset("out.nc", engine="h5netcdf"), tdpsf.open("out.zip")):
        with copy:
            xr.testing.assert_equal(copy.k_crossing, results.k_crossing)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lost", "runs_again"), [("k_crossing", False), ("X", True), ("k", True), ("status", True)]
)
def test_damage_is_mended(run, store, lost, runs_again):
    whole = run()
    shutil.rmtree(store / lost)
    with pytest.warns(tdpsf.StudyWarning, match="is damaged"):
        mended = run()
    xr.testing.assert_equal(mended[["k", "k_crossing", "status"]], whole[["k", "k_crossing", "status"]])
    assert (probes(mended) != probes(whole)) == runs_again


@pytest.mark.slow
def test_a_killed_search_resumes_with_the_same_probes(run, store, tmp_path):
    study, hold, root = tmp_path / "search.toml", tmp_path / "hold", float(exact(1))
    search = {"between": [0.5, 3], "crossing": "final_X > 0.5", "within": 1e-6}
    study.write_text(tomli_w.dumps(TRAP | {"parameters": {"a": 1, "k": search}}))
    program = "import sys, tdpsf, runs; tdpsf.run(*sys.argv[1:3], workers=1, "
    program += f"overrides=runs.held_near(sys.argv[3], {root}))"
    hold.touch()
    arguments = [sys.executable, "-c", program, study, store, hold]
    with subprocess.Popen(arguments, cwd=TESTS, stderr=subprocess.PIPE, text=True) as driver:
        try:
            await_start(driver)
            until(lambda: (tdpsf.open(store).status == "ok").sum() > 2)
        finally:
            driver.kill()
    hold.unlink()
    before = tdpsf.open(store).load()
    assert before.search_status == "pending"
    after = run(held_near(str(hold), root), study)
    assert probes(before.isel(probe=before.status == "ok")) < probes(after)
    assert after.k.size == len(set(after.k.values)) == 2 + 22
    assert after.k_crossing == pytest.approx(root, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"k.between": [1]}, r"k.between: must be the two ends"),
        ({"k.between": [1, "a"]}, r"k.between: has 1 for both ends.*a = 1"),
        ({"parameters.w": "sqrt(k)", "k.between": [0, "w"]}, "cannot use 'w', which changes"),
        ({"k.within": 0}, "k.within: must be at least"),
        ({"k": {"between": [1, 2], "crossing": "final_X"}}, "k.within: is required"),
        ({"k.crossing": "X - 1"}, "write final_X or max_X"),
        ({"k.crossing": "final_XX"}, "did you mean 'final_X'"),
        ({"k.crossing": "max_error - 1"}, r"needs a \[reference\]"),
        ({"k.crossing": "k - a"}, "uses no result"),
        ({"k.crossing": "f(final_X)"}, "unknown function 'f'"),
        ({"a": TRAP["parameters"]["k"]}, "only one parameter"),
        ({"observables.k_crossing": "X"}, "the store already uses this name"),
        ({"parameters.probe": [1, 2], "time.end": "probe"}, "the store already uses this name"),
    ],
)
def test_a_bad_search_is_refused_before_any_work(changes, error):
    with pytest.raises(tdpsf.StudyError, match=error):
        checked_plan(TRAP, changes)


@pytest.mark.slow
def test_the_height_that_transmits_half_is_found_to_six_digits_in_twelve_runs(run):
    study = {
        "parameters": {"height": {"between": [1, 5], "crossing": "final_T - 0.5", "within": 1e-6}},
        "equation": {"potential": "height * sech(x)^2", "initial": "exp(-(x + 20)^2 / 36 + 2j*x)", "norm": 1},
        "grid": {"interior": 10},
        "time": {"end": 50, "samples": 2},
        "accuracy": {"tolerance": 1e-7},
        "observables": {"T": "outflow(+x)"},
    }

    def transmitted(height):
        """Landau and Lifshitz's coefficient, averaged over the packet's momenta."""

        def at(k):
            rise = np.sinh(np.pi * k) ** 2
            share = rise / (rise + np.cosh(np.pi / 2 * np.sqrt(8 * height - 1)) ** 2)
            return share * np.sqrt(18 / np.pi) * np.exp(-18 * (k - 2) ** 2)

        return quad(at, 0, 4, epsabs=1e-12)[0]

    results = run(study=study)
    assert results.sizes["probe"] <= 12
    assert results.height_crossing == pytest.approx(brentq(lambda h: transmitted(h) - 0.5, 1, 5), abs=1e-6)


@pytest.mark.slow
def test_a_gaussian_beam_collapses_at_the_published_power(client, store):
    result = CliRunner().invoke(
        app, ["run", "collapse", "-o", str(store), "--scheduler", client.scheduler.address]
    )
    assert result.exit_code == 0
    assert "collapsed" in result.stdout
    assert "ailed" not in result.stdout
    results = tdpsf.open(store).load()
    assert [results.power_lower, results.power_upper] == pytest.approx([1.02 * 5.850] * 2, rel=0.02)
    assert ((results.status == "collapsed") == (results.power > results.power_crossing)).all()
    assert (results.blew_up == (results.status == "collapsed")).all()


@pytest.mark.slow
def test_a_collapse_that_only_a_coarse_grid_shows_is_none(run, store):
    # No wave collapses below the Townes mass, but on this grid the solver stops one of 5.8.
    changes = {"power.between": [5.8, 7], "power.within": 4, "time.end": 4, "grid.dx": 0.6}
    assert run(changes, "collapse").blew_up.values.tolist() == [0, 1]
    results = run(changes | {"power.crossing": "final_core > 1"}, "collapse")
    assert results.search_status == "failed"
    assert "collapsed, so there is no final_core" in results.search_message.item()
    assert (
        run(changes | {"power.crossing": "where(blew_up, 1, final_core - 9)"}, "collapse").search_status
        == "found"
    )
    assert run(changes | {"power": 5.8, "plot.show": ["core"]}, "collapse", overwrite=True).status == "failed"
