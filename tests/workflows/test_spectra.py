"""Spectra from the study file to the store, and out again."""

import copy
import csv
import shutil

import numpy as np
import pytest
import xarray as xr
from exact import sech_transmission
from typer.testing import CliRunner

import tdpsf
from tdpsf.api import checked_plan
from tdpsf.cli import app
from tdpsf.errors import StudyError, StudyWarning

BARRIER = {
    "parameters": {"height": [1, 2]},
    "equation": {"initial": "exp(-(x + 18)^2/8 + 2*i*x)", "potential": "height * sech(x)^2"},
    "grid": {"interior": 10},
    "time": {"end": 40, "samples": 41},
    "accuracy": {"tolerance": 1e-4},
    "observables": {"tone": "cos(1.5 * t)", "inside": "integral(rho)"},
    "spectra": {
        "momentum": {"start": -4, "stop": 4, "num": 41},
        "frequency": {"start": 0, "stop": 3, "step": 0.1},
        "of": ["tone"],
    },
}


def changed(**tables):
    return copy.deepcopy(BARRIER) | tables


def command(*words):
    result = CliRunner().invoke(app, list(map(str, words)))
    assert result.exit_code == 0, result.output
    return result.output


@pytest.fixture(scope="module")
def made(client, tmp_path_factory):
    path = tmp_path_factory.mktemp("spectra") / "barrier.zarr"
    tdpsf.run(BARRIER, path, client=client, progress=False)
    return path


@pytest.fixture
def copied(made, store):
    shutil.copytree(made, store)
    return store


def hann_transform(frequency, tone, end):
    """Of cos(tone·t), in closed form."""
    lines = [
        (sign * tone + n * 2 * np.pi / end, size)
        for sign in (1, -1)
        for n, size in ((0, 2), (1, -1), (-1, -1))
    ]
    terms = (
        size / 8 * np.exp(0.5j * (frequency + w) * end) * np.sinc((frequency + w) * end / 2 / np.pi)
        for w, size in lines
    )
    return end * sum(terms)


def test_the_store_holds_both_kinds(made):
    results = tdpsf.open(made)
    assert results.checked.all()
    assert results.spectrum_out.dims == results.spectrum_in.dims == ("height", "momentum")
    np.testing.assert_allclose(
        results.spectrum_in[0], 4 * np.exp(-4 * (results.momentum - 2) ** 2), atol=1e-7
    )
    assert results.spectrum_tone.attrs["window"] == "hann"
    # The samples add the tone's aliases, whose side lobes reach these frequencies.
    lines = [1.5 + 2 * np.pi * n for n in range(-200, 201)]
    expected = abs(sum(hann_transform(results.frequency.values, tone, 40) for tone in lines)) ** 2
    np.testing.assert_allclose(results.spectrum_tone[0], expected, rtol=1e-4)
    assert "Cautions on the spectrum by momentum: 2" in command("status", made)


def test_transmission_is_right_or_left_out(made):
    found = tdpsf.open(made).tdpsf.transmission()
    exact = sech_transmission(found.momentum.where(found.momentum > 0), found.height)
    assert found["T"].sel(momentum=slice(2, 2.8)).notnull().all()
    assert found["T"].sel(momentum=slice(None, 0.2)).isnull().all()
    assert not (abs(found["T"] - exact) > found.error).any()
    assert not (abs(found.R - 1 + exact) > found.error).any()
    assert found.energy.sel(height=1, momentum=2) == pytest.approx(2)
    assert tdpsf.open(made).sel(height=2, momentum=2).tdpsf.transmission()["T"] == found["T"].sel(
        height=2, momentum=2
    )


@pytest.mark.slow
def test_transmission_refuses_other_problems(client, store):
    study = changed(parameters={"height": 1}, time={"end": 2, "samples": 41})
    study["equation"]["nonlinearity"] = "0.1 * rho"
    results = tdpsf.run(study, store, client=client, progress=False)
    assert "nonlinearity" in results.spectrum_message.values.item()
    with pytest.raises(StudyError, match="static"):
        results.tdpsf.transmission()
    with pytest.raises(StudyError, match="2D"):
        results.tdpsf.by_angle()


@pytest.mark.slow
def test_other_frequencies_need_no_run(client, copied):
    before = tdpsf.open(copied).load()
    overrides = {"spectra.frequency": [1.5, 0.5], "spectra.of": ["inside", "tone"], "spectra.window": "None"}
    after = tdpsf.run(BARRIER, copied, client=client, overrides=overrides, progress=False)
    xr.testing.assert_identical(after.runtime, before.runtime)
    xr.testing.assert_identical(after.spectrum_out, before.spectrum_out)
    expected = abs(np.trapezoid(before.inside * np.exp(0.5j * before.t), before.t)) ** 2
    np.testing.assert_allclose(after.spectrum_inside.sel(frequency=0.5), expected)

    study = changed(spectra={"momentum": BARRIER["spectra"]["momentum"]})
    without = tdpsf.run(study, copied, client=client, progress=False)
    assert not {"frequency", "spectrum_tone", "frequency_message"} & set(without.variables)
    assert not (copied / "set-aside-1").exists()


@pytest.mark.slow
def test_an_axis_extends_but_other_momenta_are_refused(client, copied):
    before = tdpsf.open(copied).load()
    with pytest.raises(StudyError, match="by momentum is measured while a case runs"):
        tdpsf.run(BARRIER, copied, client=client, overrides={"spectra.momentum.num": 21}, progress=False)
    after = tdpsf.run(BARRIER, copied, client=client, overrides={"height": [1.5]}, progress=False)
    for name in ("spectrum_out", "spectrum_tone", "scattering_transmission", "spectrum_message"):
        xr.testing.assert_identical(after[name].sel(height=[1, 2]), before[name])
    assert after.spectrum_out.notnull().all()
    assert after.spectrum_tone.notnull().all()


@pytest.mark.slow
def test_lost_labels_and_values_are_mended(client, copied):
    before = tdpsf.open(copied).load()
    shutil.rmtree(copied / "momentum")
    shutil.rmtree(copied / "spectrum_tone" / "c")
    with pytest.warns(StudyWarning, match="damaged"):
        after = tdpsf.run(BARRIER, copied, client=client, progress=False)
    xr.testing.assert_allclose(*(each[["spectrum_out", "spectrum_tone"]] for each in (after, before)))


@pytest.mark.slow
def test_a_csv_file_holds_transmission_and_reflection_only_where_they_are_known(made, tmp_path):
    command("export", made, "-o", tmp_path / "a.csv", "--spectrum", "momentum")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    names = ("height", "momentum", "scattering_transmission", "scattering_reflection")
    height, k, passed, reflected = (np.array([float(row[name]) for row in rows]) for name in names)
    known = np.isfinite(passed)
    assert known[(k >= 1) & (k <= 3)].all()
    exact = [sech_transmission(*each) for each in zip(k[known], height[known], strict=True)]
    np.testing.assert_allclose([passed[known], 1 - reflected[known]], [exact, exact], atol=0.01)
    assert np.isnan(reflected[~known]).all()


@pytest.mark.slow
def test_exports_hold_the_spectra(made, tmp_path):
    results = tdpsf.open(made)
    for kind, name in (("momentum", "spectrum_out"), ("frequency", "spectrum_tone")):
        command("export", made, "-o", tmp_path / f"{kind}.csv", "--spectrum", kind)
        with (tmp_path / f"{kind}.csv").open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        assert [float(row[name]) for row in rows] == results[name].values.ravel().tolist()
        assert [float(row[kind]) for row in rows] == 2 * results[kind].values.tolist()
    for suffix in ("csv", "nc", "zip"):
        command("export", made, "-o", tmp_path / f"all.{suffix}")
    assert "not finished" in (tmp_path / "all.csv").read_text(encoding="utf-8")
    for other in (xr.load_dataset(tmp_path / "all.nc"), tdpsf.open(tmp_path / "all.zip")):
        xr.testing.assert_equal(other.spectrum_out, results.spectrum_out)


@pytest.mark.slow
def test_spectra_are_compared_only_at_the_same_momenta(made):
    results = tdpsf.open(made)
    assert not results.tdpsf.compare(results).spectrum_out.any()
    assert results.tdpsf.mean("height").spectrum_out.dims == ("momentum",)
    with pytest.raises(StudyError, match="spectra at different values"):
        results.tdpsf.compare(results.isel(momentum=slice(3)))


@pytest.mark.slow
def test_each_probe_of_a_search_has_its_spectra(client, store):
    search = {"between": [1, 3], "crossing": "final_through - 0.5", "within": 0.1}
    observables = BARRIER["observables"] | {"through": "outflow(+x) / sqrt(4 * pi)"}
    study = changed(parameters={"height": search}, observables=observables)
    results = tdpsf.run(study, store, client=client, progress=False)
    assert results.search_status == "found"
    assert results.spectrum_tone.notnull().all()
    found = results.sel(momentum=2).tdpsf.transmission()["T"]
    np.testing.assert_allclose(found, sech_transmission(2, results.height), atol=1e-3)
    assert "such as probe = 0, height = 1: projected" in command("status", store)


@pytest.mark.slow
def test_sparse_samples_are_reported(client, store):
    study = changed(
        parameters={"height": 0},
        observables={"fast": "cos(3 * t)", "gap": "1 / (t - 1)"},
        spectra={"frequency": [1, 3, 4]},
        time={"end": 20, "samples": 21},
    )
    with pytest.warns(StudyWarning, match=r"above 3\.142.*time\.samples to 27"):
        results = tdpsf.run(study, store, client=client, progress=False)
    assert results.spectrum_fast.isnull().values.tolist() == [False, False, True]
    for words in ("above 3.142", "too sparse for fast", "gap has no value"):
        assert words in results.frequency_message.values.item()


@pytest.mark.parametrize(
    ("tables", "key", "words"),
    [
        ({"spectra": {"of": ["tone"]}}, "spectra.frequency", "is required"),
        ({"spectra": {"frequency": [1], "of": "tune"}}, "spectra.of", "tone"),
        ({"spectra": {"frequency": [1]}, "observables": {}}, "spectra.of", "nothing to transform"),
        ({"spectra": {"frequency": [1], "window": "flat"}}, "spectra.window", "hann"),
        ({"spectra": {"momentum": 3}}, "spectra.momentum", "a list, or a range"),
        ({"spectra": {"momentum": []}}, "spectra.momentum", "empty"),
        ({"spectra": {"momentum": {"x": [1], "y": [1]}}}, "spectra.momentum", "grid has one"),
        ({"grid": {"interior": 3, "dimensions": 3}}, "spectra.momentum", "3D"),
        ({"grid": {"interior": 40, "ends": "wall"}}, "spectra.momentum", "closed at both ends"),
        (
            {"equation": {"initial": "sech(x)", "potential": "x * height * sin(t)"}},
            "spectra.momentum",
            "length gauge",
        ),
        ({"parameters": {"height": 1, "frequency": [1, 2]}}, "parameters.frequency", "rename"),
        ({"observables": {"tone": "t", "momentum": "t"}}, "observables.momentum", "choose another"),
        (
            {"observables": {"out": "t"}, "spectra": {"momentum": [1], "frequency": [1]}},
            "observables.out",
            "rename",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(tables, key, words):
    with pytest.raises(StudyError, match=words) as caught:
        checked_plan(changed(**tables), {})
    assert caught.value.key == key
