"""Where a store may be written, and what a rebuilding of it must leave alone."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import tdpsf
from tdpsf import StudyError, StudyWarning
from tdpsf.files import written_whole

STUDY = {
    "parameters": {"v": [1], "g": 1},
    "equation": {"initial": "g * exp(-x**2/2 + 1j*v*x)"},
    "grid": {"interior": 8, "half_width": 12.8, "dx": 0.2},
    "time": {"end": 0.1, "dt": 0.05, "samples": 2},
    "boundary": {"kind": "periodic"},
}


@pytest.fixture
def run(client, store):
    def run_study(overrides=None, path=store, **options):
        return tdpsf.run(STUDY, path, client=client, overrides=overrides, progress=False, **options)

    return run_study


def test_the_users_files_outlast_extending_and_overwriting(run, store):
    run()
    files = ["notes.txt", ".hidden", "figures/a/b.png", "psi/notes.txt", "error/log", "talk.partial"]
    for file in files:
        (store / file).parent.mkdir(parents=True, exist_ok=True)
        (store / file).write_text(file)
    (store / "later").mkdir()
    (store / "link").symlink_to("figures")
    for overrides, overwrite, v in (
        ({"v": [2]}, False, [1, 2]),
        ({"v": [3], "output.psi": "none"}, True, [3]),
    ):
        assert run(overrides, overwrite=overwrite).v.values.tolist() == v
        assert [(store / file).read_text() for file in files] == files
        assert (store / "later").is_dir()
        assert (store / "link").readlink() == Path("figures")
    assert not (store / "psi/c").exists()
    assert not (store / "x").exists()


def test_what_would_clash_with_the_extended_store_is_set_aside(run, store):
    run()
    (store / "g").write_text("notes")
    zarr.create_array(store / "reference_fit", data=np.array([7.0]), dimension_names=["v"])
    with pytest.warns(StudyWarning, match="moved to set-aside-1"):
        assert run({"v": [2], "g": [2]}).norm.notnull().all()
    assert (store / "set-aside-1/g").read_text() == "notes"
    assert zarr.open_array(store / "set-aside-1/reference_fit")[0] == 7


def test_the_working_directory_is_never_replaced(run, store, monkeypatch):
    store.mkdir()
    monkeypatch.chdir(store)
    with pytest.raises(StudyError, match="working directory"):
        run(path=".")
    assert list(store.parent.iterdir()) == [store]

    monkeypatch.chdir(store.parent)
    first = run().load()
    monkeypatch.chdir(store)
    with pytest.raises(StudyError, match="working directory"):
        run({"v": [2]}, path=".")
    xr.testing.assert_identical(run(path=".").load(), first)  # To resume replaces nothing.


@pytest.mark.slow
@pytest.mark.parametrize("mount", ["-t tmpfs none", "--bind ."])
def test_a_mount_point_is_refused_before_any_work(packet, store, mount):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"], check=False).returncode:
        pytest.skip("needs a mount namespace of its own")
    store.mkdir()
    script = f'mount {mount} "$1" && "$0" -c "from tdpsf.cli import main; main()" run "$2" -o "$1"'
    command = ["unshare", "-rm", "sh", "-c", script, sys.executable, store, packet()]
    (empty := store.with_name("empty")).mkdir()
    done = subprocess.run(command, cwd=empty, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "is a mount point" in done.stderr
    assert not list(store.parent.glob(".*"))


def test_an_address_is_not_taken_for_a_folder(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(StudyError, match=r"s3://bucket/x\.zarr: only a file system"):
        run(path="s3://bucket/x.zarr")
    with pytest.raises(StudyError, match="only a file"), written_whole(Path("gs://b/x.png"), replace=True):
        pass
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("mass", "values"), [(2, [2, 2]), ("v", [1, 2])])
def test_a_parameter_may_be_called_mass(run, mass, values):
    found = run({"v": [1, 2], "parameters.mass": mass, "g": "sqrt(mass)"})
    np.testing.assert_allclose(found.mass.isel(sample=0), np.sqrt(np.pi) * np.array(values))


def test_an_axis_called_mass_is_told_how_to_sweep_it(run):
    with pytest.raises(StudyError, match=r'rename the axis.*add mass = "mass0"'):
        run({"parameters.mass": [1, 2]})


def test_cases_of_a_spline_that_swung_are_not_mixed_with_new_ones(run, store, tmp_path, monkeypatch):
    np.save(tmp_path / "step.npy", 1.0 * (np.arange(21) > 15))
    table = {"file": tmp_path / "step.npy", "extent": 8, "outside": "edge"}
    step = {"data.V": table, "equation.potential": "V(x)"}
    with monkeypatch.context() as patch:
        patch.setattr("tdpsf.study.readers.data.judged", lambda samples, _: samples)  # As release 0.1 did.
        run(step)
    with pytest.raises(StudyError, match="interpolated differently"):
        run(step | {"v": [2]})
