"""A store that has lost files says so, and a run computes just the cases that were in them."""

import io
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numcodecs import Zstd
from runs import assert_same_results
from typer.testing import CliRunner

import tdpsf
from tdpsf import StudyError, StudyWarning
from tdpsf.api import checked_plan
from tdpsf.cli import app
from tdpsf.store.writer import StoreWriter
from tdpsf.store.zstd import is_whole
from tdpsf.tasks.record import Record

STUDY = {
    "parameters": {"v": [1, 2, 3, 4]},
    "equation": {"initial": "exp(-x**2/2 + 1j*v*x)"},
    "grid": {"interior": 8, "half_width": 12.8, "dx": 0.2},
    "time": {"end": 0.1, "dt": 0.05, "samples": 2},
    "boundary": {"kind": "periodic"},
    "observables": {"X": "position(x)"},
}
INVENTORY = "status/inventory.json"


def remove(path):
    shutil.rmtree(path) if path.is_dir() else path.unlink()


def empty(path):
    path.write_bytes(b"")


def cut(path):
    path.write_bytes(path.read_bytes()[:-2])


def zero(path):
    path.write_bytes(bytes(path.stat().st_size))


def opened_quietly(store):
    with warnings.catch_warnings():
        warnings.simplefilter("error", StudyWarning)
        return tdpsf.open(store).load()


@pytest.fixture(autouse=True)
def two_cases_a_chunk(monkeypatch):
    monkeypatch.setattr("tdpsf.store.layout.CHUNK_CASES", 2)


@pytest.fixture(scope="module")
def original(tmp_path_factory, client):
    path = tmp_path_factory.mktemp("original") / "out.zarr"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tdpsf.store.layout.CHUNK_CASES", 2)
        return path, tdpsf.run(STUDY, path, client=client, progress=False).load()


@pytest.fixture
def whole(original, store):
    """The dataset of the store, before a test damages it."""
    shutil.copytree(original[0], store)
    return original[1]


@pytest.mark.parametrize(
    ("harm", "file", "lost", "inventory"),
    [
        (remove, "psi/c/1", [3, 4], True),
        (cut, "norm/c/0/0", [1, 2], False),
        (remove, "status/c/1", [3, 4], False),
        (empty, "status/zarr.json", [1, 2, 3, 4], True),
        (remove, "v", [], True),
    ],
)
def test_just_the_damaged_cases_run_again(whole, store, client, harm, file, lost, inventory):
    harm(store / file)
    if not inventory:
        remove(store / INVENTORY)
    with pytest.warns(StudyWarning, match="is damaged"):
        mended = tdpsf.run(STUDY, store, client=client, progress=False).load()
    assert_same_results(mended, whole)
    assert mended.v[mended.runtime != whole.runtime].values.tolist() == lost
    xr.testing.assert_identical(opened_quietly(store), mended)


@pytest.mark.parametrize(
    ("harm", "file", "lost", "inventory"),
    [
        (remove, "X/c/0/0", [1, 2], True),
        (remove, "X/c/0/0", [1, 2], False),
        (remove, "psi/c/1", [3, 4], False),
        (remove, "estimate_edge/c/1", [3, 4], True),
        (remove, "estimate_edge/c", [1, 2, 3, 4], False),
        (remove, "estimate_edge", [1, 2, 3, 4], True),
        (empty, "status/c/0", [1, 2], True),
        (zero, "t/c/1/0", [3, 4], True),
        (remove, "psi", [1, 2, 3, 4], False),
        (remove, "setting_dt", [1, 2, 3, 4], False),
        (cut, "message/zarr.json", [1, 2, 3, 4], False),
        (remove, "status", [1, 2, 3, 4], True),
        (remove, "x/c", [], False),
        (remove, "checked/c/1", [3, 4], True),
        (empty, "checked/c/0", [1, 2], False),
    ],
)
def test_damage_is_named_and_the_rest_is_read(whole, store, harm, file, lost, inventory):
    if not inventory:
        remove(store / INVENTORY)
    harm(store / file)
    named = "; ".join(f"v = {v}" for v in lost) or "No result is lost"
    with pytest.warns(StudyWarning, match=f"files of {file.split('/')[0]} are missing or broken.*{named}"):
        found = tdpsf.open(store).load()
    assert found.v[found.status == "pending"].values.tolist() == lost
    assert found.v[~found.checked].values.tolist() == lost
    xr.testing.assert_identical(found.mass, whole.mass)
    xr.testing.assert_identical(found.x, whole.x)


@pytest.mark.slow
def test_a_damaged_store_can_be_extended(whole, store, client):
    empty(store / "mass/c/0/0")
    with pytest.warns(StudyWarning, match="v = 1; v = 2"):
        tdpsf.run(STUDY, store, client=client, overrides={"v": [0]}, progress=False)
    found = opened_quietly(store)
    assert found.mass.notnull().all()
    assert (found.runtime.sel(v=whole.v) == whole.runtime).values.tolist() == [False, False, True, True]


def test_commands_tell_of_damage_and_a_zip_file_keeps_it(whole, store):
    cut(store / "psi/c/1/0")
    with pytest.warns(StudyWarning):
        status = CliRunner().invoke(app, ["status", str(store)])
    assert status.exit_code == 1
    assert "2 cases, such as v = 3: damaged: the store has lost its 'psi'" in status.output
    for file in (store.with_suffix(".csv"), archive := store.with_suffix(".zip")):
        with pytest.warns(StudyWarning, match="v = 3; v = 4"):
            assert CliRunner().invoke(app, ["export", str(store), "-o", str(file)]).exit_code == 0
    with pytest.warns(StudyWarning, match="v = 3; v = 4"), tdpsf.open(archive) as zipped:
        assert zipped.psi.notnull().all("x").values.tolist() == [True, True, False, False]


def test_a_store_of_release_0_1_is_whole_until_it_loses_a_file(store):
    shutil.unpack_archive(archive := Path(__file__).with_name("format_1.zip"), store)
    assert "pending" not in opened_quietly(archive).status
    remove(store / "reference_error/c")
    with pytest.warns(StudyWarning, match=r"4 cases \(v = 1, boundary = nested;"):
        tdpsf.open(store)


@pytest.mark.slow
def test_without_an_inventory_what_was_never_written_is_no_damage(store, client):
    # Two cases stop at an alarm and so keep no wave, and two fail.
    changes = {"v": [1, 2, 8, 9], "time.end": 3, "equation.potential": "where(v < 5, sqrt(0.1 - t), 0)"}
    found = tdpsf.run(
        STUDY, store, client=client, overrides=changes | {"accuracy.on_alarm": "stop"}, progress=False
    )
    assert found.status.values.tolist() == ["failed", "failed", "alarm", "alarm"]
    assert not (store / "psi/c/1/0").exists()
    remove(store / INVENTORY)
    xr.testing.assert_identical(opened_quietly(store), found.load())


def test_a_run_does_not_write_over_the_traces_of_damage(store):
    writer = StoreWriter(store, checked_plan(STUDY, {}))
    writer.write({(0,): Record("ok", values={"runtime": 1.0})})
    writer.flush()
    remove(store / "runtime/c/0")
    with pytest.raises(OSError, match="during the run"), writer:
        writer.write({(1,): Record("ok", values={"runtime": 2.0})})


def test_a_store_that_has_lost_its_study_says_so(whole, store):
    remove(store / "zarr.json")
    for use in (tdpsf.open, lambda store: tdpsf.run(STUDY, store)):
        with pytest.raises(StudyError, match=r"has lost its zarr\.json"):
            use(store)


@pytest.mark.parametrize("checksum", [False, True])
@pytest.mark.parametrize("size", [1, 300, 70_000, 400_000])
def test_a_chunk_is_whole_only_at_its_full_length(size, checksum):
    rng = np.random.default_rng(size)
    for content in (rng.bytes(size), bytes(size), rng.integers(0, 4, size, np.uint8).tobytes()):
        chunk = Zstd(checksum=checksum).encode(content)
        assert is_whole(io.BytesIO(chunk))
        lengths = [*range(9), *rng.integers(len(chunk), size=20), len(chunk) - 1]
        assert not any(is_whole(io.BytesIO(chunk[:length])) for length in lengths)


def test_a_study_of_one_case_is_mended(store, client):
    first = tdpsf.run(STUDY, store, client=client, overrides={"v": 1}, progress=False).load()
    remove(store / INVENTORY)
    remove(store / "runtime/c")
    with pytest.warns(StudyWarning, match="leaves 1 case pending"):
        tdpsf.run(STUDY, store, client=client, overrides={"v": 1}, progress=False)
    assert_same_results(opened_quietly(store), first)
