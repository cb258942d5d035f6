"""The foreseen memory and levels, against what runs then take."""

import tracemalloc

import numpy as np
import pytest

from tdpsf_core import (
    STEPPERS,
    Absorber,
    Equation,
    Grid,
    Nested,
    Periodic,
    SettingError,
    choose_settings,
    peak_memory,
    solve,
)
from tdpsf_core.boundaries.memory import expected_levels

WELL = Equation(lambda r: -0.1 * np.exp(-(r**2)))
CUBE = Grid(8, 9.6, 0.1, dimensions=3)  # 192³ points


def gaussian(r):
    return np.exp(-(r**2) / 2)


def traced(function):
    """The function's result, and the most bytes that it held."""
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("interior", "tolerance"), [(6, 1e-3), (25, 1e-7)])
@pytest.mark.parametrize("end", [1, 30, 400])
def test_levels_are_foreseen_to_within_one(interior, tolerance, end):
    options = {"tolerance": tolerance, "on_alarm": "flag", "boundary": Nested(levels=20)}
    found = solve(gaussian, Equation(), Grid(interior), [0, end], **options)
    expected = expected_levels(found.mesh, end, Nested(), tolerance)
    assert abs(expected - found.settings["levels"]) <= (end > 1)
    assert expected_levels(found.mesh, end, Nested(levels=2), tolerance) == min(expected, 2)


@pytest.mark.slow
@pytest.mark.compiled
@pytest.mark.parametrize(
    ("equation", "boundary", "end"),
    [
        (Equation(), Periodic(), 1),
        (Equation(), Nested(), 15),
        (WELL, Nested(), 15),
        (Equation(nonlinearity=lambda rho: 0.1 * rho), Nested(), 15),
        (WELL, Absorber(), 1),
    ],
    ids=["periodic", "free", "well", "nonlinear", "absorber"],
)
def test_the_peak_is_foreseen_to_within_a_factor_of_two(equation, boundary, end):
    grid, stepper = Grid(12, 24, 48 / 192, dimensions=2), STEPPERS[2]
    options = {"boundary": boundary, "stepper": stepper, "tolerance": 1e-2}

    def run():
        return solve(gaussian, equation, grid, [0, end], dt=0.1, on_alarm="flag", keep_psi=False, **options)

    run()  # Compiling takes memory too.
    found, peak = traced(run)
    assert found.settings.get("levels", 2) > 1
    assert 0.5 < peak_memory(grid.mesh(), equation, end, **options) / peak < 2


def test_settings_are_checked_without_building_the_grid():
    _, peak = traced(lambda: choose_settings(gaussian, WELL, CUBE, [1], dt=0.1, boundary=Absorber(gaussian)))
    assert peak < 4 * 192**3  # A quarter of one wave.


@pytest.mark.parametrize(
    ("initial", "equation", "message"),
    [
        (gaussian, Equation(lambda x, z: np.where((x > 9.45) & (z > 9.45), np.inf, 0)), "x = 9.5, y = -9.6"),
        (lambda x: np.where(x > 9.45, np.nan, 1), Equation(), "initial: is not finite at x = 9.5"),
        (lambda x: 0 * x, Equation(), "zero all over"),
    ],
)
def test_every_point_is_still_checked(initial, equation, message):
    with pytest.raises(SettingError, match=message):
        choose_settings(initial, equation, CUBE, [1], dt=0.1)
