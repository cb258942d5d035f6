"""Boundaries and steppers that were written for release 0.1 still run."""

import contextlib
import copy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from release import recipes

import tdpsf
from tdpsf_core import BOUNDARIES, ERROR_TERMS, SETTINGS, Alarm, Equation, Grid, SettingError, solve

GRID, TIMES = Grid(6, dx=0.2), np.linspace(0, 4, 5)
STUDY = {
    "parameters": {"rate": [60, 70]},
    "equation": {"initial": "sech(x) * exp(7j*x)", "nonlinearity": "-rho"},
    "grid": {"interior": 6, "dx": 0.2},
    "time": {"end": 4, "dt": 0.01, "samples": 5},
    "accuracy": {"tolerance": 1e-2},
    "boundary": {"kind": "mask", "rate": "rate"},
    "output": {"psi": "samples"},
}


def soliton(x, t=0.0):
    return np.exp(1j * (7 * x - 24 * t)) / np.cosh(x - 7 * t)


def run(**options):
    options = {"boundary": recipes.Mask(), "dt": 0.01, "tolerance": 1e-2} | options
    return solve(lambda x: soliton(x), Equation(nonlinearity=lambda rho: -rho), GRID, TIMES, **options)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    for table, entries in ((ERROR_TERMS, recipes.TERMS), (SETTINGS, recipes.SETTINGS)):
        for name, meaning in entries.items():
            monkeypatch.setitem(table, name, meaning)


class Interrupting:
    """A checkpoint that ends the run each time that it has gone on for a while."""

    def __init__(self):
        self.state, self.times, self.saved_at = None, [], 0.0

    def load(self):
        return copy.deepcopy(self.state)

    def due(self, t):
        self.times.append(t)
        return t > self.saved_at + 1.3

    def save(self, state):
        self.state, self.saved_at = copy.deepcopy(state), self.times[-1]
        raise InterruptedError


@pytest.mark.parametrize(
    "parts",
    [{}, {"stepper": recipes.Strang()}, {"stepper": recipes.Strang(), "boundary": None}],
    ids=["boundary", "both", "stepper"],
)
def test_a_soliton_leaves_with_and_without_interruptions(parts):
    whole, checkpoint, resumed = run(**parts), Interrupting(), None
    assert whole.status == "ok"
    np.testing.assert_allclose(whole.psi, soliton(whole.mesh.interior_x[0], TIMES[:, None]), atol=1e-3)
    if "boundary" not in parts:
        assert whole.settings["masked"] == pytest.approx(2, abs=1e-3)
        assert whole.error_terms["remnant"][-1] > 0

    while resumed is None:
        with contextlib.suppress(InterruptedError):
            resumed = run(**parts, checkpoint=checkpoint)
    assert checkpoint.saved_at > 2.6
    np.testing.assert_allclose(resumed.psi, whole.psi, rtol=0, atol=1e-12)
    assert resumed.settings == pytest.approx(whole.settings)
    for name, values in whole.error_terms.items():
        np.testing.assert_allclose(resumed.error_terms[name], values, rtol=1e-6, atol=1e-14)


def test_a_boundary_refuses_settings_and_raises_its_own_alarm():
    with pytest.raises(SettingError, match=r"boundary\.rate"):
        run(boundary=recipes.Mask(-1))
    with pytest.raises(Alarm, match=r"remnant: .* outlived the mask.*raise boundary\.rate"):
        run(boundary=recipes.Mask(0.1), refinements=0)


def test_settle_can_be_called_and_overridden():
    swing = lambda x: np.exp(-((x - 1) ** 2) / 2), Equation(lambda x: x**2 / 2), GRID, [0, 1]
    solution = solve(*swing, dt=0.005, boundary=recipes.Tracker(), tolerance=1e-3, refinements=0)
    t, centre = np.transpose(solution.settings["centres"])
    # A wave that still lagged by half a step would be off by 2e-3.
    np.testing.assert_allclose(centre, np.cos(t), atol=1e-4)
    assert len(solution.settings["lags"]) > t.size > 0, "the solver too calls the boundary's own settle"


def assert_solitons(dataset):
    assert (dataset.status == "ok").all()
    exact = soliton(dataset.x.values, TIMES[:, None])
    np.testing.assert_allclose(dataset.psi.transpose("rate", "sample", "x"), [exact, exact], atol=1e-3)


def test_a_boundary_is_a_kind_of_a_study(client, store, monkeypatch):
    monkeypatch.setitem(BOUNDARIES, "mask", recipes.PlainMask)
    assert_solitons(tdpsf.run(STUDY, store, client=client, progress=False))


@pytest.mark.slow
def test_a_store_keeps_the_terms_and_settings_that_a_boundary_has_named(store, tmp_path):
    (tmp_path / "mine.py").write_text(
        Path(recipes.__file__).read_text(encoding="utf-8")
        + "import tdpsf_core.boundaries, tdpsf_core.solution\n"
        + "tdpsf_core.boundaries.BOUNDARIES['mask'] = Mask\n"
        + "tdpsf_core.solution.ERROR_TERMS.update(TERMS)\n"
        + "tdpsf_core.solution.SETTINGS.update(SETTINGS)\n",
        encoding="utf-8",
    )
    program = f"import mine, tdpsf; tdpsf.run({STUDY!r}, {str(store)!r}, workers=1)"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    dataset = tdpsf.open(store)
    assert_solitons(dataset)
    np.testing.assert_allclose(dataset.setting_masked, 2, atol=1e-3)
    weaker, stronger = dataset.estimate_remnant.isel(sample=-1).values
    assert weaker > stronger > 0
