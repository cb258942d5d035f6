"""Finished work survives changes to the study, failures and kills."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from runs import TESTS, assert_same_results, held, start, until

import tdpsf
from tdpsf.archive import read_archive, write_archive
from tdpsf.store.location import beside, claimed

WITH_G = {"g": 1, "equation.nonlinearity": "g * rho"}


@pytest.fixture
def run(client, store, packet):
    def run_study(overrides=None, path=store, more="", **options):
        study = packet(more)
        study.write_text(study.read_text().replace("[parameters]", "[parameters]\ng = 1"))
        return tdpsf.run(study, path, client=client, overrides=overrides, progress=False, **options).load()

    return run_study


def test_the_same_study_runs_nothing_again(run):
    xr.testing.assert_identical(run(), run())


@pytest.mark.parametrize(
    ("change", "whole"),
    [
        ({"v": [5, 6, 7, 8]}, {"v": [5, 6, 7, 8]}),
        pytest.param({"v": [7]}, {"v": [6, 7, 8]}, marks=pytest.mark.slow),
        pytest.param({"v": 9}, {"v": [6, 8, 9]}, marks=pytest.mark.slow),
        ({"g": [0.5, 2]}, {"g": [0.5, 1, 2]}),
        ({"title": "Renamed"}, {"title": "Renamed"}),
    ],
)
def test_a_store_is_extended_in_order_and_keeps_what_it_has(run, tmp_path, change, whole):
    first, extended = run(WITH_G), run(WITH_G | change)
    assert_same_results(extended, run(WITH_G | whole, tmp_path / "whole.zarr"))
    kept = extended.sel(v=[6, 8], **({"g": 1} if "g" in change else {}))
    np.testing.assert_array_equal(kept.runtime, first.runtime)
    xr.testing.assert_identical(run(WITH_G | change), extended)


def test_a_spacing_can_become_an_axis(run):
    first, both = (run({"g": dx, "grid.dx": "g"}) for dx in (0.1, [0.05, 0.1]))
    np.testing.assert_array_equal(both.psi.sel(g=0.1), first.psi)
    xr.testing.assert_identical(run({"g": [0.05, 0.1], "grid.dx": "g"}), both)


def test_what_gave_no_result_binds_nothing(run):
    assert (run({"equation.potential": "sqrt(0.1 - t)"}).status == "failed").all()
    mended = {"equation.potential": "where(v > 7, sqrt(1 - t), 0)"}
    assert run(mended).status.values[0] != "failed"
    assert run(mended | {"v": [7]}).v.values.tolist() == [6, 7]


def test_a_sobol_sample_grows_but_is_never_mixed_with_another(run):
    def sample(**changes):
        axis = {"sobol": {"a": {"start": 1, "stop": 2}}, "num": 2} | changes
        return run({"v": 8, "parameters.draw": axis, "equation.initial": "a * exp(-x**2 + 8j*x)"})

    sample()
    larger = sample(num=4)
    xr.testing.assert_identical(sample(), larger)
    with pytest.raises(tdpsf.StudyError, match=r"\+seed = 3"):
        sample(seed=3)


def test_a_dataset_from_before_an_extension_does_not_read_other_cases(run, store):
    run()
    stale = tdpsf.open(store)
    run({"v": [5]})
    with pytest.raises(tdpsf.StudyError, match="open it again"):
        stale.psi.load()


def test_a_named_boundary_can_be_added(run):
    first, both = run(), run(more="[boundary.nested]\n[boundary.periodic]\n")
    np.testing.assert_array_equal(both.runtime.sel(boundary="nested"), first.runtime)
    assert both.status.sel(boundary="periodic").values.tolist() == ["alarm", "alarm"]


@pytest.mark.parametrize(
    ("change", "shown"),
    [({"g": 2}, "+g = 2"), ({"time.dt": 0.02}, "-dt = 0.01"), ({"output.psi": "none"}, "+psi")],
)
def test_other_physics_is_refused_with_the_difference(run, store, change, shown):
    first = run(WITH_G)
    with pytest.raises(tdpsf.StudyError, match="--overwrite") as refusal:
        run(WITH_G | change)
    assert shown in str(refusal.value)
    xr.testing.assert_identical(tdpsf.open(store).load(), first)


def test_failed_cases_run_again_only_when_asked(run):
    failing = {"equation.potential": "where(v > 7, sqrt(1 - t), 0)"}
    first = run(failing)
    assert first.status.values[1] == "failed"
    xr.testing.assert_identical(run(failing), first)
    assert (run(failing, retry_failed=True).runtime != first.runtime).values.tolist() == [False, True]


@pytest.mark.slow
@pytest.mark.parametrize(
    "reference", ["large_box = 3", pytest.param("large_box = 2\ntolerance = 1e-6", marks=pytest.mark.slow)]
)
def test_a_finished_reference_serves_cases_that_are_added_later(run, store, reference):
    first = run({"v": 8}, more=f"[reference]\n{reference}\n")
    # Double the kept waves: a box that ran again would not show it.
    for file in beside(store, "references").iterdir():
        kept = read_archive(file)
        write_archive(file, kept | {"psi": 2 * kept["psi"]})
    later = run({"v": 8}, more=f"[reference]\n{reference}\n[boundary.nested]\n[boundary.projection]\n")
    np.testing.assert_allclose(later.reference_norm.sel(boundary="projection"), 2 * first.reference_norm)
    afresh = run({"v": 8}, more=f"[reference]\n{reference}\n", overwrite=True)
    np.testing.assert_allclose(afresh.reference_norm, first.reference_norm, atol=1e-12)


def test_fail_fast_leaves_the_rest_pending(run):
    failing = {"v": list(range(6, 3000)), "equation.potential": "sqrt(0.1 - t)"}
    assert set(run(failing, fail_fast=True).status.values) == {"failed", "pending"}


def test_a_second_driver_is_refused(run, store):
    with claimed(store), pytest.raises(tdpsf.StudyError, match="another run"):
        run()


@pytest.mark.slow
def test_a_swap_that_was_cut_short_loses_nothing(run, store):
    first = run()
    shutil.copytree(store, beside(store, "old"))
    store.rename(beside(store, "new"))
    xr.testing.assert_identical(tdpsf.open(store).load(), first)
    xr.testing.assert_identical(run(), first)
    assert not beside(store, "old").exists()


@pytest.mark.slow
def test_a_long_case_goes_on_from_its_checkpoint_after_sigterm(packet, store, client, tmp_path):
    study = packet("[output]\npsi = 'samples'\n")
    program = "import sys, tdpsf, runs; tdpsf.run(*sys.argv[1:3], overrides=runs.held(sys.argv[3]), "
    program += "workers=1, checkpoint_every=0.05)"
    (hold := tmp_path / "hold").touch()
    with subprocess.Popen([sys.executable, "-c", program, study, store, hold], cwd=TESTS) as driver:
        try:
            until(lambda: hold.read_text() or driver.poll() is not None)
        finally:
            driver.terminate()
    assert driver.returncode == -signal.SIGINT, "it is raised as KeyboardInterrupt"
    hold.unlink()
    overrides = held(str(hold))

    # Mark the first sample in the checkpoint: a run that started afresh would not hold the mark.
    (file,) = beside(store, "checkpoints").glob("*.npz")
    saved = read_archive(file)
    saved["state"]["attempt"]["_series"][0][2] = -1.0
    write_archive(file, saved)

    resumed, undisturbed = (
        tdpsf.run(study, path, client=client, overrides=overrides, progress=False).load()
        for path in (store, tmp_path / "calm.zarr")
    )
    assert resumed.mass[0, 0] == -1
    np.testing.assert_allclose(resumed.psi, undisturbed.psi, rtol=0, atol=1e-10)
    assert resumed.setting_levels.item() > 1
    assert not beside(store, "checkpoints").exists()


@pytest.mark.slow
def test_a_write_that_fails_is_reported_and_the_store_resumes(packet, store, client):
    # A limit on file size stands in for a full disk: metadata fits, and the waves do not.
    study = packet("[output]\npsi = 'samples'\n")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)); "
    with start(study, store, "--scheduler", client.scheduler.address, before=limit) as driver:
        errors = driver.communicate(timeout=120)[1]
    assert driver.returncode == 1
    assert "File too large" in errors
    assert "Traceback" not in errors
    assert "pending" in tdpsf.open(store).status
    assert tdpsf.run(study, store, client=client, progress=False).psi.notnull().all()


def test_a_store_of_format_1_opens_whole(store):
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), store)
    dataset = tdpsf.open(store).load()
    assert dataset.attrs["tdpsf_format"] == 1
    assert dataset.status.sel(boundary=["nested", "absorber"]).values.tolist() == [["ok", "alarm"]] * 2
    assert dataset.error.sel(boundary="nested").max() < 1e-3
    np.testing.assert_allclose(np.abs(dataset.psi.isel(sample=0).sel(x=0)), 1, atol=1e-9)
