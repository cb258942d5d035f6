"""The store's `checked` is true only where a second run vouches for a whole result."""

import csv
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import tdpsf
from tdpsf.api import checked_plan
from tdpsf.export import export_store
from tdpsf.store.summary import summarise
from tdpsf.store.writer import StoreWriter
from tdpsf.tasks.record import Record

STUDY = {
    "parameters": {"v": [1, 2], "g": [1, 2]},
    "equation": {"initial": "g * exp(-x**2/2 + 1j*v*x)"},
    "grid": {"interior": 8, "half_width": 12.8, "dx": 0.2},
    "time": {"end": 0.1, "dt": 0.05, "samples": 2},
}


@pytest.fixture
def writer(store):
    """Of a store whose cases are checked, checked, unchecked and pending."""
    with StoreWriter(store, checked_plan(STUDY, {})) as writer:
        for index, checked in {(0, 0): True, (0, 1): True, (1, 0): False}.items():
            writer.write({index: Record("ok", values={"checked": checked, "runtime": 1.0})})
    return writer


@pytest.mark.slow
def test_cases_of_release_0_1_open_and_extend_as_unchecked(store, client):
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), store)
    old = tdpsf.open(store).load()
    assert old.checked.dtype == bool
    assert not old.checked.any()
    assert "vouches for them: 2 of the 2 ok" in summarise(old)
    study = tomllib.loads(old.attrs["study"])
    new = tdpsf.run(study, store, client=client, overrides={"v": [5]}, progress=False).load()
    xr.testing.assert_equal(new[["runtime", "checked"]].sel(v=old.v), old[["runtime", "checked"]])
    nested = new.sel(boundary="nested")
    assert nested.checked.values.tolist() == [False, False, True]
    assert nested.check_runtime.notnull().values.tolist() == [False, False, True]
    assert "vouches for them: 2 of the" in summarise(new)


def test_a_write_that_was_cut_short_checks_no_case(writer, store):
    writer.put("checked", {(1, 1): True})
    assert not tdpsf.open(store).checked[1, 1]
    with writer:
        writer.write({(1, 1): Record("failed", "out of time")})
    assert not xr.open_zarr(store, consolidated=False).checked[1, 1]


def test_the_methods_and_the_exports_keep_it(writer, store, tmp_path):
    found = tdpsf.open(store)
    assert "vouches for them: 1 of the 3 ok" in summarise(found)
    np.testing.assert_array_equal(found.tdpsf.quantity("checked"), [[1, 1], [0, np.nan]])
    assert found.tdpsf.mean("g").checked.values.tolist() == [True, False]
    np.testing.assert_array_equal(found.tdpsf.mean("v", "checked").checked, [0.5, np.nan])
    np.testing.assert_array_equal(found.tdpsf.compare(found, "checked").checked, [[0, 0], [0, np.nan]])
    for name in ("all.csv", "all.nc"):
        export_store(store, tmp_path / name, samples=False, overwrite=False)
    with (tmp_path / "all.csv").open(encoding="utf-8-sig", newline="") as stream:
        assert [row["checked"] for row in csv.DictReader(stream)] == ["1.0", "1.0", "0.0", "nan"]
    with xr.open_dataset(tmp_path / "all.nc", engine="h5netcdf") as copy:
        assert copy.checked.dtype == bool
        assert copy.checked.values.tolist() == [[True, True], [False, False]]
