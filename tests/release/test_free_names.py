"""The names that release 0.1 left to a study are still the study's, whatever has come to use them."""

import numpy as np
import pytest

import tdpsf
from tdpsf.api import checked_plan
from tdpsf.figures.wave.case import StoredWave
from tdpsf.figures.wave.regions import regions_of
from tdpsf.store.summary import summarise

STUDY = {
    "equation": {"initial": "exp(-x^2/2)"},
    "grid": {"interior": 8, "half_width": 16, "dx": 0.25},
    "time": {"end": 0.1, "dt": 0.05, "samples": 2},
    "output": {"psi": "samples"},
}


@pytest.mark.parametrize(
    ("axis", "column", "observables"),
    [
        ("checked", "setting_compiled", ["check_runtime", "vector_potential_x", "setting_hbar"]),
        ("check_runtime", "setting_hbar", ["checked", "setting_compiled", "max_estimate_check"]),
    ],
)
def test_an_axis_or_an_observable_displaces_a_later_variable(axis, column, observables, store, client):
    study = STUDY | {
        "parameters": {axis: [2], "pair": {"zip": {column: [0]}}},
        "observables": dict.fromkeys(observables, f"{axis} * 10 * t + {column}"),
    }
    tdpsf.run(study, store, client=client, progress=False)
    found = tdpsf.run(study, store, client=client, progress=False, overrides={axis: [3]}).load()
    assert found[axis].values.tolist() == [2, 3]
    assert found[column].values.tolist() == [0]
    for name in observables:
        np.testing.assert_allclose(found[name].squeeze(), [[0, 2], [0, 3]])
    assert summarise(found).endswith("2 cases, 2 ok")
    wave = StoredWave.of(found.isel({axis: 0, "pair": 0}))
    assert wave.stored("setting_hbar", 1) == 1
    assert not wave.vector_potential("x").any()
    assert regions_of(wave.case, "x") is not None


def test_a_study_that_needs_the_later_variable_cannot_take_its_name():
    changes = {"equation.vector_potential": "t", "observables.vector_potential_x": "2 * t"}
    with pytest.raises(tdpsf.StudyError, match="the store already uses this name"):
        checked_plan(STUDY, changes)


@pytest.mark.parametrize("name", ["random_field", "hbar", "m_e", "psi_r", "units"])
def test_a_table_or_a_state_comes_before_a_later_function_or_constant(name, tmp_path):
    np.save(tmp_path / "flat.npy", np.full(20, 3.0))
    data = {name: {"file": str(tmp_path / "flat.npy"), "extent": [-20, 20], "outside": "edge"}}
    states = {name: {"potential": "x^2/2"}}
    for tables, peak in (({"data": data}, 3), ({"states": states}, np.pi**-0.25)):
        (case,) = checked_plan(STUDY | tables, {"equation.initial": f"{name}(x) * exp(-x^2)"}).places
        assert case.problem.initial(x=np.zeros(1)) == pytest.approx(peak)
