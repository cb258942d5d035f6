"""A run of absurdly many steps or points is refused at once, by the solver and by a study."""

import numpy as np
import pytest

import tdpsf
from tdpsf.api import checked_plan
from tdpsf_core import BOUNDARIES, Equation, Grid, SettingError, choose_settings, solve

GRID = Grid(12, 25.6, 0.1)
FREE, DEEP = Equation(), Equation(lambda x: -1e3 * np.exp(-(x**2)))


def gaussian(x):
    return np.exp(-(x**2) / 2)


@pytest.mark.parametrize(
    ("equation", "grid", "end", "dt", "message"),
    [
        (FREE, GRID, 1, 1e-12, "time.dt: .* 1e12 steps, and the limit is 1,000,000,000"),
        (FREE, GRID, 1, 1e-320, "time.dt: .* 1e320 steps"),
        (FREE, GRID, 1e300, 0.01, "time.dt: .* 1e302 steps.*lower time.end"),
        (FREE, GRID, 1e300, 1e299, "time.end: .*the limit is"),
        (FREE, Grid(10), 1e300, None, "time.end: .*the limit is"),
        (DEEP, Grid(10), 1e300, None, "time.end: .*the limit is"),
        (DEEP, GRID, 1e7, None, "time.end: .*the limit is"),  # Only the trial steps show it.
    ],
)
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["nested", "periodic"])
def test_the_solver_refuses(equation, grid, end, dt, message, kind):
    with pytest.raises(SettingError, match=message):
        solve(gaussian, equation, grid, [0, end], dt=dt, boundary=BOUNDARIES[kind]())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "slip", [{"hbar": 1e-34}, {"mass": 1e300}, {"vector_potential": lambda t: 1e9 * np.sin(t)}]
)
def test_a_slip_of_units_is_refused(slip):
    with pytest.raises(SettingError, match=r"grid\.dx: .* points; .*check the problem's units"):
        solve(gaussian, Equation(gaussian, **slip), Grid(10), [0, 20])


def test_the_limit_itself_is_allowed():
    assert choose_settings(gaussian, FREE, GRID, [0, 1e9 / 128], dt=1 / 128).dt == 1 / 128


@pytest.mark.parametrize(
    ("time", "key"),
    [
        ({"dt": 1e-12}, "dt"),
        ({"dt": 1e-320}, "dt"),
        ({"dt": "where(n == 2, 1e-12, 0.01)"}, "dt"),
        ({"end": 1e300}, "end"),
        ({"end": "where(n == 2, 1e300, n)"}, "end"),
        ({"end": 1e7}, "end"),
    ],
)
def test_a_study_is_refused_before_any_work(store, time, key):
    study = {
        "parameters": {"n": [1, 2, 3]},
        "equation": {"initial": "n * exp(-x^2/2)", "potential": "-1000 * exp(-x^2)"},
        "grid": {"interior": 12, "half_width": 25.6, "dx": 0.1},
        "time": {"end": 1},
    }
    assert checked_plan(study, {}).places
    study["time"] |= time
    with pytest.raises(tdpsf.StudyError, match=rf"time\.{key}: .*the limit is 1,000,000,000"):
        tdpsf.run(study, store)
    assert not list(store.parent.iterdir())
