"""Zipped axes, tables of cases and Sobol samples."""

import numpy as np
import pytest
import xarray as xr

import tdpsf
from tdpsf.study.model import load_study, read_study

pytestmark = pytest.mark.filterwarnings("ignore:.*nothing uses it")

ZIPPED = {"zip": {"a": [3, 1, 2], "b": {"start": 0.3, "stop": 0.1, "num": 3}}}
BOX = {"a": {"start": 2, "stop": 4}, "b": {"start": 1, "stop": 1e4, "scale": "log"}}


def columns(packet, joint):
    return load_study(packet(), {"parameters.row": joint}).parameters.joint["row"]


def test_a_zip_and_a_table_keep_their_rows_in_order(packet):
    table = {"table": [{"a": 3, "b": 0.3}, {"b": 0.2, "a": 1}, {"a": 2, "b": 0.1}]}
    assert columns(packet, ZIPPED) == columns(packet, table) == {"a": (3, 1, 2), "b": (0.3, 0.2, 0.1)}


def test_rows_from_a_file_are_kept_in_the_studys_text(packet, tmp_path):
    (file := tmp_path / "cases.csv").write_text("Three cases\n\na;b\n3;0,3\n1;0,2\n2;0,1\n")
    study = load_study(packet('[parameters.row]\ntable = "cases.csv"\n'))
    file.unlink()
    assert read_study(study.text, "").parameters.joint["row"] == columns(packet, ZIPPED)


@pytest.mark.parametrize("text", ["5,2\n3,4\n", "a,a\n1,2\n"])
def test_a_file_of_rows_must_name_its_columns(packet, tmp_path, text):
    (tmp_path / "cases.csv").write_text(text)
    with pytest.raises(tdpsf.StudyError, match=r"row\.table: cases\.csv: needs a row"):
        columns(packet, {"table": "cases.csv"})


def test_sobol_points_fill_every_cell_once_and_follow_the_seed(packet):
    first, more, other = (
        columns(packet, {"sobol": BOX, "num": num, "seed": seed})
        for num, seed in ((64, 1), (100, 1), (64, 2))
    )
    counts, *_ = np.histogram2d(first["a"], np.log10(first["b"]), bins=8, range=[(2, 4), (0, 4)])
    assert (counts == 1).all()
    assert more["a"][:64] == first["a"]
    assert not set(other["a"]) & set(first["a"])


@pytest.mark.parametrize(
    ("joint", "message"),
    [
        ({"zip": {"a": [1, 2], "b": [1]}}, "a has 2, b has 1"),
        ({"zip": {"v": [1, 2]}}, "defined twice"),
        ({"zip": {"a": 1}}, "must be a list"),
        ({"zip": {}}, "at least one"),
        ({"table": [{"a": 1}, {"a": 1, "b": 2}]}, "rows 1 and 2 has 'b'"),
        ({"table": [{"a": 1}], "seed": 1}, "belong to sobol"),
        ({"sobol": BOX}, "num = 64"),
        ({"sobol": {"a": [1, 2]}, "num": 4}, "must be an interval"),
    ],
)
def test_mistakes_are_named(packet, joint, message):
    with pytest.raises(tdpsf.StudyError, match=message):
        columns(packet, joint)


def test_a_joint_axis_is_stored_with_its_coordinates_and_can_be_extended(packet, store, client):
    def run(joint):
        overrides = {"parameters.row": joint, "equation.initial": "a * exp(-x**2/2 + 8j*x)", "time.end": "b"}
        return tdpsf.run(packet(), store, client=client, overrides=overrides, progress=False).load()

    first, extended = run(ZIPPED), run({"table": [{"a": 5, "b": 0.5}, {"a": 1, "b": 0.2}]})
    assert extended.status.dims == ("v", "row")
    assert xr.open_zarr(store, consolidated=False).coords["a"].values.tolist() == [3, 1, 2, 5]
    np.testing.assert_allclose(extended.initial_norm / extended.a, np.pi**0.25)
    np.testing.assert_allclose(extended.end_time / extended.b, 1)
    np.testing.assert_array_equal(extended.runtime.isel(row=slice(3)), first.runtime)
