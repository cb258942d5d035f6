"""The absorbing rim that may stand in for nested boxes."""

import numpy as np
import pytest
from exact import against, errors, free_gaussian, free_packet, packet, sech, sech_transmission, surveyed
from scipy.special import erfc

from tdpsf_core import STEPPERS, Equation, Grid, Nested, Periodic, solve
from tdpsf_core.boundaries.drag import driven_speed
from tdpsf_core.control import rim as plan
from tdpsf_core.control.request import Request


def has_rim(solution):
    return bool(solution.settings.get("rim"))


@pytest.mark.parametrize(("v", "tolerance"), [(0, 1e-4), (0.5, 1e-7), (3, 1e-9), (-12, 1e-6)])
def test_a_free_packet_leaves_through_a_rim(v, tolerance):
    solution = solve(packet([v]), Equation(), Grid(8), np.linspace(0, 25, 11), tolerance=tolerance)
    assert has_rim(solution)
    assert solution.checked
    assert errors(solution, lambda x, t: free_gaussian(x, t, v)).max() < tolerance


@pytest.mark.parametrize(
    "given",
    [
        {"check": False},
        {"refinements": 3},
        {"dt": 0.1},
        {"boundary": Nested(levels=9)},
        {"grid": Grid(8, dx=0.2)},
        {"grid": Grid(8, 40)},
        {"equation": Equation(lambda x: 0.01j * sech(x))},
    ],
)
def test_no_rim_without_the_check_or_against_a_setting_or_with_gain(given):
    arguments = {"initial": packet([3]), "equation": Equation(), "grid": Grid(8), "times": [5]}
    assert not has_rim(solve(**arguments | given, tolerance=1e-4))


def test_a_long_run_is_cheaper_in_nested_boxes():
    def is_rimmed(end):
        request = Request.checked(packet([0]), Equation(), Grid(8), [end], None, None, None, 1e-6, check=True)
        return request.first_choice().is_rimmed

    assert is_rimmed(100)
    assert not is_rimmed(1e6)


def test_a_finer_mesh_does_not_thin_the_rim_that_slow_waves_need():
    request = Request.checked(packet([0]), Equation(), Grid(8), [100], None, None, None, 1e-6, check=True)
    coarse, fine = (request.rim.box(0, 8, 8, dx)[1] for dx in (0.1, 2e-3))
    assert fine > 0.9 * coarse


def test_a_fast_packet_does_not_leak_into_the_other_face():
    solution = solve(packet([9]), Equation(), Grid(12), [6], outflow=True)
    assert has_rim(solution)
    assert abs(solution.outflow[-1, 0, 0]) < 1e-9


@pytest.mark.parametrize("v", [0, 3])
def test_the_check_sees_a_rim_that_is_too_thin(v, monkeypatch):
    monkeypatch.setattr(plan.RimPlan, "box", lambda self, axis, interior, core, dx: (core, core + 14 * dx))
    solution = solve(packet([v]), Equation(), Grid(8), np.linspace(0, 25, 6))
    assert solution.settings["attempts"] > 1
    assert errors(solution, lambda x, t: free_gaussian(x, t, v)).max() < 1e-6


@pytest.mark.parametrize(
    "equation",
    [
        Equation(lambda x: 0.8 * sech((x - 45) / 3) ** 2),
        pytest.param(
            Equation(lambda x, t: 0.05 * np.sqrt(x**2 + 25) * np.sin(np.pi * t / 70) ** 2),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_waves_that_come_back_from_beyond_the_rim_are_not_lost(equation):
    solution, error = against(packet([1.5], 4), equation, [35, 70], (0.2, 0.1), Grid(8), tolerance=1e-4)
    assert solution.status == "ok"
    assert error < 1e-4
    assert solution.norm[-1] > 0.01 * solution.initial_norm


def test_the_outflow_is_the_mass_beyond_each_face():
    t = np.linspace(0, 30, 16)
    solution = solve(packet([0.7]), Equation(), Grid(6), t, tolerance=1e-8, outflow=True)
    beyond = np.sqrt(np.pi / 2) * erfc((6 + np.outer(t, [0.7, -0.7])) / np.sqrt(2 + t[:, None] ** 2 / 2))
    assert has_rim(solution)
    np.testing.assert_allclose(solution.outflow[:, 0], beyond - beyond[0], atol=2e-8)


def test_the_outflow_through_a_barrier_is_its_transmission():
    def initial(x):
        return free_gaussian(x, 0, 4, -30, 9)

    solution = solve(initial, Equation(lambda x: 7 * sech(x) ** 2), Grid(10), [40], outflow=True)
    k = np.linspace(2.5, 5.5, 600)
    expected = np.average(sech_transmission(k, 7), weights=np.exp(-18 * (k - 4) ** 2))
    assert has_rim(solution)
    assert solution.outflow[-1, 0, 1] / solution.initial_norm**2 == pytest.approx(expected, abs=1e-6)


def test_an_axis_that_the_potential_confines_has_no_rim():
    def exact(x, y, t):
        return free_packet((x,), t, (2,)) * np.exp(-(y**2) / 2 - 0.5j * t)

    guide = Equation(lambda y: y**2 / 2)
    solution = solve(lambda x, y: exact(x, y, 0), guide, Grid((6, 6)), [4, 8], tolerance=1e-4)
    assert has_rim(solution)
    assert errors(solution, exact).max() < 1e-4
    assert solution.settings["half_width_y"] < 0.6 * solution.settings["half_width_x"]


@pytest.mark.slow
def test_a_wave_that_a_drive_lifts_out_of_a_trap_is_not_taken_for_confined():
    shaken = Equation(lambda x, t: x**2 / 2 + 0.8 * x * np.sin(t))
    solution, error = against(packet([0], 0.5), shaken, [20, 40], (0.08, 0.01), Grid(5), tolerance=1e-4)
    assert solution.status == "ok"
    assert error < 1e-4


@pytest.mark.parametrize("loss", [2, 6, 20])
def test_errors_that_are_absorbed_between_two_comparisons_are_seen(loss):
    wall = Equation(lambda x: -0.5j * loss * (1 + np.tanh((x - 12) / 3)))
    times = np.linspace(0, 9, 24)
    solution, error = against(packet([6]), wall, times, (0.2, 0.01), Grid(10.5), tolerance=1e-4)
    assert has_rim(solution)
    assert solution.status == "ok"
    assert error < 1e-4


def test_a_packet_that_is_inside_at_only_one_sample_is_compared_there():
    a, v, omega, tolerance = 2.8336747, 16.833522, 3.2262932, 3e-6

    def exact(x, t):
        """Up to the square root's sign."""
        c, s = np.cos(omega * t), np.sin(omega * t)
        exponent = -(a * c + 1j * omega * s) * x**2 / 2 + 1j * v * x - 0.5j * v**2 / omega * s
        return np.exp(exponent / (c + 1j * a / omega * s)) / np.sqrt(c + 1j * a / omega * s)

    trap, times = Equation(lambda x: omega**2 * x**2 / 2), np.linspace(0, 1.3424726, 5)
    solution = solve(lambda x: exact(x, 0), trap, Grid(3.15142), times, tolerance=tolerance)
    assert has_rim(solution)
    assert np.minimum(errors(solution, exact), errors(solution, lambda x, t: -exact(x, t))).max() < tolerance


def in_large_box(initial, equation, solution, factor):
    """The same samples without any boundary, on a finer mesh and in shorter steps."""
    mesh = solution.mesh
    grid = Grid(mesh.interior, [factor * x for x in mesh.half_width], [dx / 2 for dx in mesh.dx])
    options = {"dt": 0.02, "stepper": STEPPERS[6], "boundary": Periodic(), "check": False, "on_alarm": "flag"}
    observers = {"psi": lambda snapshot: snapshot.interpolate(mesh.interior_x)}
    truth = solve(initial, equation, grid, solution.t, observers=observers, **options).observed["psi"]
    return max(map(mesh.interior_norm, solution.psi - truth)) / solution.initial_norm


def test_a_condensate_that_needs_a_finer_mesh_keeps_its_trap():
    def initial(x, y):
        return np.exp(-((x + 1) ** 2) / 5 - y**2 / 3)

    equation = Equation(lambda x, y: (x**2 + 2 * y**2) / 3, lambda rho: 7 * rho)
    solution = solve(initial, equation, Grid(5, dimensions=2), np.linspace(0, 4, 5), tolerance=1e-5)
    assert solution.settings["attempts"] > 1
    assert has_rim(solution)
    assert in_large_box(initial, equation, solution, 1.3) < 1e-5


def in_laser(strength, frequency, end):
    def potential(x, t):
        return strength * x * np.sin(np.pi * t / end) ** 2 * np.sin(frequency * t) - sech(x) ** 2

    equation = Equation(potential)
    solution = solve(sech, equation, Grid(20), np.linspace(0, end, 21), tolerance=1e-5)
    return solution, in_large_box(sech, equation, solution, 4)


def test_a_weak_field_cannot_bring_back_in_time_what_the_rim_takes():
    solution, error = in_laser(0.1, 0.63, 50)
    assert has_rim(solution)
    assert solution.settings["attempts"] == 1
    assert error < 1e-5


def test_waves_that_a_strong_field_brings_back_are_not_lost():
    assert in_laser(0.25, 0.15, 60)[1] < 1e-5


@pytest.mark.parametrize(
    ("potential", "speed"),
    [
        (lambda x, t: x * np.sin(t), 2),
        (lambda x, t: x * np.sin(t) + np.exp(-((x - 20) ** 2)), 6 + 2**0.5),
        (lambda x, t: np.sin(t) * (x + 1e-3 * np.cos(5 * x)), np.inf),
        (lambda x, t: np.exp(-((x - 20 + t) ** 2)), np.inf),
    ],
    ids=["field", "barrier", "lattice", "moving"],
)
def test_only_a_uniform_field_bounds_the_speed_of_return(potential, speed):
    survey = surveyed(Equation(potential), Grid(10, 30, 0.5).mesh(), 10.0)
    assert driven_speed(survey, 10, 30) == pytest.approx(speed, rel=0.02)
