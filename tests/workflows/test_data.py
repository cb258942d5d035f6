"""Potentials and initial states from files."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import tdpsf
from tdpsf import StudyError
from tdpsf.cases.plan import plan_study
from tdpsf.study.external import LOADED
from tdpsf.study.model import load_study, read_study

TABLES = Path(__file__).with_name("tables")
X = np.linspace(-8, 8, 321)
WELL = -np.exp(-(X**2))
WAVE = np.exp(-(X**2) / 2 + 2j * X)


@pytest.fixture
def load(packet, tmp_path):
    """A study whose data table V is this array, saved beside it."""

    def load_array(array, overrides=(), file="v.npy", header="", **keys):
        if file.endswith(".npy"):
            np.save(tmp_path / file, array)
        else:
            np.savetxt(tmp_path / file, array, delimiter=",", header=header)
        return load_study(
            packet(), {"data.V": {"file": file, **keys}, "equation.potential": "V(x)", **dict(overrides)}
        )

    return load_array


def function(study):
    return study.parameters.functions["V"]


def test_the_same_numbers_are_the_same_case_however_they_are_saved(load):
    first, *others = (
        plan_study(study).places
        for study in (
            load(np.c_[X, WELL]),
            load(np.array([X, WELL + 0j])),
            load(np.c_[X, WELL][::-1], file="other.csv"),
            load(np.c_[WELL, X**2, X], file="v.csv", header="U,x2,x", columns=["X", 1]),
            load(WELL, extent=8),
            load(WELL, file="v.csv", extent={"x": [-8, 8]}),
        )
    )
    assert all(other == first for other in others)
    for changed in (load(WELL * (1 + 1e-15), extent=8), load(WELL, extent=9), load(WELL, extent=8, degree=3)):
        assert not plan_study(changed).places.keys() & first.keys()


@pytest.mark.parametrize("degree", [1, 3, 5])
def test_the_error_falls_with_the_order_of_the_spline(load, degree):
    x = np.linspace(-3, 3, 1001)
    coarse, fine = (
        np.abs(function(load(WELL[::step], extent=8, degree=degree))(x) + np.exp(-(x**2))).max()
        for step in (2, 1)
    )
    assert np.log2(coarse / fine) == pytest.approx(degree + 1, abs=0.15)
    assert fine < 0.3 * 0.05 ** (degree + 1)


def test_complex_values_come_in_one_column_or_two(load):
    parts = load(np.c_[X, WAVE.real, WAVE.imag], file="v.csv", header="x,Re psi,Im psi")
    assert function(parts) == function(load(np.c_[X, WAVE], file="v.csv")) == function(load(WAVE, extent=8))
    np.testing.assert_allclose(function(parts)(0.123), np.exp(-(0.123**2) / 2 + 0.246j), atol=1e-8)


@pytest.mark.parametrize("ndim", [2, 3])
def test_arrays_are_read_on_a_mesh_and_at_scattered_points(load, ndim):
    def wave(*space):
        return np.exp(1j * space[0] - sum((x - 0.1 * i) ** 2 for i, x in enumerate(space)))

    ends = [[-4, 4], [-4, 5], [-5, 5]][:ndim]
    array = wave(*np.ix_(*(np.linspace(*pair, 50 + i) for i, pair in enumerate(ends))))
    spline = function(load(array, extent=dict(zip("xyz", ends, strict=False))))
    mesh = np.ix_(*(np.linspace(-6, 6, 9 + i) for i in range(ndim)))
    for points in (mesh, mesh[::-1], np.random.default_rng(1).normal(size=(ndim, 20)), [0.3] * ndim):
        np.testing.assert_allclose(spline(*points), wave(*points), atol=2e-5)


def test_beyond_its_data_a_function_never_jumps_unasked(load, store):
    radial = np.c_[X, WELL][160:]
    assert function(load(radial))(np.array([0, 9])).tolist() == pytest.approx([-1, 0])
    assert function(load(radial, outside="edge"))(-1.0) == pytest.approx(-1)
    assert function(load(radial, outside="zero"))(-1.0) == 0
    study = store.with_name("kept.toml")
    study.write_text(load(radial).text)
    with pytest.raises(StudyError, match=r"data\.V\.outside: V is needed beyond x = 0"):
        tdpsf.run(study, store)


@pytest.mark.parametrize(
    ("file", "keys", "at", "value"),
    [
        ("old_savetxt.dat", {"extent": 1}, [-1, 0, 1], [0.001 - 0.002j, 1, 0.001 + 0.002j]),
        ("pairs.dat", {}, 0.5, 0.9 - 0.1j),
        ("julia.dat", {}, 0.5, 0.9 - 0.1j),
        ("row_count.dat", {}, [0.5, 0.75], [0.25, 0.5625]),
        ("closing_mark.dat", {}, [0.5, 0.75], [0.25, 0.5625]),
    ],
)
def test_what_other_programs_write(packet, file, keys, at, value):
    study = load_study(packet(), {"data.V": {"file": TABLES / file, **keys}})
    np.testing.assert_allclose(function(study)(at), value, atol=1e-14)


@pytest.mark.parametrize(
    ("study", "name", "value"),
    [
        ("fortran_exponents", "X", 8),
        ("columns_and_extent", "m", np.sqrt(np.pi / 2)),
        ("far_last_point", "p", 6),
    ],
)
@pytest.mark.slow
def test_studies_of_such_tables(store, client, study, name, value):
    results = tdpsf.run(TABLES / f"{study}.toml", store, client=client, progress=False)
    assert results.status == "ok"
    np.testing.assert_allclose(results[name], value, rtol=1e-5)


def test_with_an_extent_two_columns_are_positions_and_values_or_the_parts_of_values(load):
    assert function(load(np.c_[X.round(3), WELL], extent=8, columns=[1, 2])) == function(load(WELL, extent=8))
    for columns in ([1, 2, 3], [2, 3]):
        parts = load(np.c_[X, WAVE.real, WAVE.imag], extent=8, columns=columns)
        assert function(parts) == function(load(WAVE, extent=8))
    dark = load(np.c_[np.tanh(X), 1 + 0 * X], file="v.csv", header="Re,Im", extent=8, columns=[1, 2])
    assert function(dark)(0.0) == pytest.approx(1j)


def test_cases_are_planned_again_and_computed_without_the_file(load, tmp_path):
    uses = {"time.end": "-v * V(v / 10)", "boundary": {"kind": "absorber", "profile": "V(x - 20)**2"}}
    study = load(WELL / 3, uses, extent=8)
    text, pickled = study.text, pickle.dumps(list(plan_study(study).places))
    LOADED.clear()  # As in another process.
    (tmp_path / "v.npy").unlink()
    stored, cases = read_study(text, ""), pickle.loads(pickled)
    assert function(stored).function is None
    assert repr(list(plan_study(stored).places)) == repr(cases)
    assert cases[0].problem.equation.potential(x=0.0) == pytest.approx(-1 / 3)


@pytest.mark.parametrize(
    ("array", "keys", "message"),
    [
        (WELL, {}, "data.V: v.npy: has no column of positions"),
        (np.c_[X, X, X], {}, "has 3 columns"),
        (np.c_[X, X], {"columns": [1, 3]}, "no column 3"),
        (np.c_[X, X], {"file": "v.csv", "header": "x,well", "columns": ["x", "wel"]}, "did you mean 'well'"),
        (np.c_[X**2, X], {}, "repeat or turn back at 0.0025"),
        (np.array([0, np.nan]), {"extent": 1}, r"index \[1\] is not finite"),
        (np.array(["a", "b"]), {"extent": 1}, "not numbers"),
        (np.c_[X, WELL], {"extent": 9, "columns": [1, 2]}, "from -8 to 8, but extent gives others"),
        (np.c_[X**3 / 64, WELL], {"extent": 8, "columns": [1, 2]}, "column 1 looks like positions"),
        (WELL, {"extent": [1, -1]}, "data.V.extent: must be the first and the last"),
        (WELL, {"extent": {"x": 1, "y": 1}}, "extent gives 2"),
        (np.c_[X**3, X], {"file": "v.csv", "header": "V,x"}, r"'x', may be the positions.*\[2, 1\]"),
        (WELL, {"extent": 8, "overrides": {"equation.initial": "v.npy"}}, r"for a file, add \[data.V\]"),
        (WELL, {"extent": 8, "overrides": {"computed.a": 1}}, "computed: is for a store's own use"),
        (np.c_[X, X], {"extent": 1}, "potential: V takes 2 argument"),
        (WELL, {"extent": 8, "content": "other"}, "data.V.content: v.npy: now holds 321 values"),
        (WELL, {"extent": 8, "overrides": {"data.V.file": "w.npy"}}, "no such file.*did you mean 'v.npy'"),
        (WELL, {"extent": 8, "overrides": {"equation.initial": "V"}}, r"write V\(x\)"),
        (WELL, {"extent": 8, "overrides": {"parameters.V": 1}}, "has this name already"),
    ],
)
def test_mistakes_are_named(load, array, keys, message):
    with pytest.raises(StudyError, match=message):
        plan_study(load(array, **keys))


@pytest.mark.slow
def test_a_sweep_over_data_matches_its_formulas_and_resumes_only_with_the_same_numbers(packet, store, client):
    folder = store.parent
    np.savetxt(folder / "well.csv", np.c_[X, WELL])
    np.save(folder / "wave.npy", WAVE)

    def run(overrides, path=store):
        overrides = {"time.end": 1, "time.samples": 2} | overrides
        return tdpsf.run(packet(), path, client=client, overrides=overrides, progress=False).load()

    data = {"data.V.file": "well.csv", "data.W": {"file": "wave.npy", "extent": 8}}
    data["equation"] = {"potential": "v * V(x - 1)", "initial": "W(x)"}
    formulas = {"equation": {"potential": "-v * exp(-(x - 1)**2)", "initial": "exp(-x**2/2 + 2j*x)"}}
    first = run(data)
    np.testing.assert_allclose(first.psi, run(formulas, folder / "formulas.zarr").psi, atol=1e-7)

    np.save(folder / "moved.npy", np.c_[X, WELL])
    extended = run(data | {"data.V.file": "moved.npy", "v": [7]})
    assert np.isfinite(extended.psi).all()
    np.testing.assert_array_equal(extended.runtime.sel(v=[6, 8]), first.runtime)

    np.savetxt(folder / "well.csv", np.c_[X, 2 * WELL])
    with pytest.raises(StudyError, match=r"(?s)-content = .*up to 1 in size.*\+content = .*up to 2 in size"):
        run(data)
