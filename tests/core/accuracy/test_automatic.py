import numpy as np
import pytest
from exact import against, errors, free_gaussian, free_packet, packet, sech, soliton

from tdpsf_core import STEPPERS, Alarm, Equation, Grid, SettingError, choose_settings, solve

BARRIER = Equation(lambda x: 2 * sech(x) ** 2)
FOCUSING = Equation(nonlinearity=lambda rho: -rho)
PROBLEMS = {
    "barrier": (lambda x: free_gaussian(x, 0, 2, -12), BARRIER, 12),
    "long range": (packet([1]), Equation(lambda x: -1 / np.sqrt(x**2 + 2)), 20),
    "dipole field": (packet([0]), Equation(lambda x, t: 0.1 * x * np.sin(t) - sech(x)), 10),
    "breather": (lambda x: 2 * sech(x), FOCUSING, 1),
    "wall outside": (packet([4]), Equation(lambda x: 20 * np.exp(-((x - 30) ** 2))), 14),
    "packet outside": (lambda x: free_gaussian(x, 0, -8, 50), Equation(), 7),
}


@pytest.mark.parametrize("tolerance", [1e-3, pytest.param(1e-7, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_chosen_settings_meet_the_tolerance(name, tolerance):
    initial, equation, end = PROBLEMS[name]
    times = np.linspace(0, end, 11)
    solution, error = against(
        initial, equation, times, fine=(0.05, 0.008), grid=Grid(10), tolerance=tolerance
    )
    assert solution.status == "ok"
    assert error < tolerance


@pytest.mark.parametrize("v", [0, 3, 40])
def test_a_soliton_of_any_speed(v):
    solution = solve(lambda x: soliton(x, 0, v), FOCUSING, Grid(20), [0.1, 0.2], tolerance=1e-5)
    assert errors(solution, lambda x, t: soliton(x, t, v)).max() < 1e-5


def test_axes_get_their_own_spacing():
    solution = solve(packet([8, 0]), Equation(), Grid((8, 5)), [0.5, 3], tolerance=1e-4)
    assert errors(solution, lambda x, y, t: free_packet((x, y), t, (8, 0))).max() < 1e-4
    assert solution.settings["dx_x"] < solution.settings["dx_y"] / 2


def test_a_miss_is_refined_within_the_budget():
    initial, equation, end = PROBLEMS["breather"]
    assert solve(initial, equation, Grid(10), [end]).settings["attempts"] > 1
    with pytest.raises(Alarm) as alarm:
        solve(initial, equation, Grid(10), [end], refinements=0)
    assert alarm.value.solution.settings["attempts"] == 1


@pytest.mark.parametrize(
    ("given", "setting", "value"),
    [
        ({"grid": Grid(10, dx=0.5)}, "dx_x", 0.5),
        ({"grid": Grid(10, 11)}, "half_width_x", 11),
        ({"dt": 0.1}, "dt", 0.1),
        ({"dt": 0.1}, "order", 2),
        ({"dt": 0.5, "stepper": STEPPERS[4]}, "order", 4),
    ],
)
def test_what_the_user_set_is_never_changed(given, setting, value):
    arguments = {"initial": packet([2]), "equation": BARRIER, "grid": Grid(10), "times": [6]}
    solution = solve(**arguments | given, on_alarm="flag", refinements=1)
    assert solution.status == "alarm"
    assert solution.settings[setting] == pytest.approx(value)


def test_each_repeat_has_other_settings():
    meshes = []
    well = Equation(lambda x: -15 / (0.05 * x**2 + 1))
    observers = {"mesh": lambda snapshot: meshes.append(snapshot.mesh)}
    solution = solve(packet([5], a=5), well, Grid(10), np.linspace(0, 58, 41), observers=observers)
    assert len(set(meshes)) == solution.settings["attempts"] > 1


def test_choose_settings_gives_the_first_attempt():
    arguments = packet([2]), BARRIER, Grid(10), [6]
    grid, dt, stepper = choose_settings(*arguments)
    first = solve(*arguments, refinements=0, on_alarm="flag")
    assert (first.mesh, first.settings["dt"], first.settings["order"]) == (grid.mesh(), dt, stepper.order)


def test_a_grid_too_large_to_choose_is_refused():
    with pytest.raises(SettingError, match="points"):
        choose_settings(packet([0, 0, 0], a=50), Equation(lambda r: r**2), Grid(60, dimensions=3), [1])
