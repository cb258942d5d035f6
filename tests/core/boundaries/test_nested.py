import re

import numpy as np
import pytest
from exact import distances, errors, free_gaussian, free_packet, packet, sech
from marks import slow_for

from tdpsf_core import STEPPERS, Equation, Grid, Nested, Projection, large_box, solve
from tdpsf_core.boundaries.nested.exchange import Exchange
from tdpsf_core.boundaries.nested.layout import Layout

GRID = Grid(15, 32, 0.1)


def free(velocity, grid, times, **options):
    solution = solve(packet(velocity), Equation(), grid, times, **options)
    return solution, errors(solution, lambda *a: free_packet(a[:-1], a[-1], velocity)).max()


@pytest.mark.parametrize("v", range(21))
def test_the_papers_pulse_at_every_speed(v):
    _, error = free([v], Grid(88, 102.4, 0.1), np.linspace(0, 153.6 / max(v, 1), 101), tolerance=1e-9)
    assert error < 1e-9


PROBLEMS = {
    "barrier": (lambda x: free_gaussian(x, 0, 1, -5), Equation(lambda x: 2 * sech(x) ** 2), 1e-10),
    "soft Coulomb": (packet([1]), Equation(lambda x: -1 / np.sqrt(x**2 + 2)), 1e-8),
    "focusing": (lambda x: 1.3 * sech(x), Equation(nonlinearity=lambda rho: -rho), 1e-6),
    "defocusing": (lambda x: np.exp(-(x**2) / 2), Equation(nonlinearity=lambda rho: rho), 1e-6),
    "driven": (packet([0]), Equation(lambda x, t: np.sin(0.6 * t) * np.tanh(x / 20) - sech(x)), 1e-6),
}


@pytest.mark.parametrize("name", slow_for(PROBLEMS, "defocusing", "driven"))
def test_slow_waves_against_a_large_box(name):
    initial, equation, tolerance = PROBLEMS[name]
    grid, rim = large_box(GRID, 12.8)
    times, options = np.linspace(0, 100, 51), {"dt": 0.01, "tolerance": tolerance, "on_alarm": "flag"}
    reference = solve(initial, equation, grid, times, boundary=rim, **options)
    solution = solve(initial, equation, GRID, times, **options)
    assert distances(solution, reference).max() < tolerance
    assert solution.settings["levels"] > 2


@pytest.mark.parametrize("order", STEPPERS)
def test_a_nonlinearity_keeps_the_steppers_order_across_levels(order):
    initial, equation, _ = PROBLEMS["defocusing"]
    grid, options = Grid(8, 64, 0.25), {"stepper": STEPPERS[order], "tolerance": 1e-12, "on_alarm": "flag"}
    runs = [solve(initial, equation, grid, [24], dt=dt, **options) for dt in (0.32, 0.16, 0.08)]
    assert runs[0].settings["levels"] > 1
    coarse, fine = distances(*runs[:2])[0], distances(*runs[1:])[0]
    assert np.log2(coarse / fine) > order - 0.3


@pytest.mark.parametrize(
    ("velocity", "grid", "end", "tolerance"),
    [
        ((0.5, -1), Grid((6, 8), (27, 30), 0.3), 60, 1e-5),
        pytest.param((0, 0, 0), Grid(5, 20, 0.5, 3), 30, 1e-4, marks=pytest.mark.slow),
    ],
)
def test_a_gaussian_long_after_it_has_outgrown_the_box(velocity, grid, end, tolerance):
    solution, error = free(velocity, grid, np.linspace(0, end, 7), tolerance=tolerance, on_alarm="flag")
    assert error < tolerance
    assert solution.norm[-1] < 0.2 * solution.norm[0]


def test_levels_appear_only_when_needed():
    arguments = packet([15]), Equation(), GRID, np.linspace(0, 5, 11)
    nested, projected = solve(*arguments), solve(*arguments, boundary=Projection())
    assert nested.settings["levels"] == 1
    assert distances(nested, projected).max() < 1e-9
    # Ten times as long is √10 times the spread of the waves that matter, so one or two more levels.
    short, long = (free([0], GRID, [end])[0].settings["levels"] for end in (40, 400))
    assert 1 <= long - short <= 2


def test_mass_is_kept_until_fast_waves_are_dropped():
    solution, _ = free([0], GRID, np.linspace(0, 12, 25), tolerance=1e-9)
    assert solution.settings["levels"] > 1
    assert solution.norm[-1] < 0.995 * solution.norm[0]
    np.testing.assert_allclose(solution.mass, solution.mass[0], rtol=1e-9)


@pytest.mark.slow
def test_a_bound_state_neither_gains_norm_nor_drifts_in_a_million_steps():
    # The ground state of −sech²x, with a little more that radiates and so brings in the levels.
    def initial(x):
        return sech(x) + 0.1 * x * np.exp(-(x**2) / 2)

    def bound_part(snapshot):
        return abs(np.vdot(sech(snapshot.mesh.x[0]), snapshot.psi)) * snapshot.mesh.cell / 2

    equation, times = Equation(lambda x: -(sech(x) ** 2)), np.linspace(0, 1000, 11)
    options = {"dt": 1e-3, "observers": {"bound": bound_part}, "on_alarm": "flag"}
    solution = solve(initial, equation, Grid(12, 32, 0.25), times, **options)
    assert solution.settings["levels"] > 2
    assert np.diff(solution.mass).max() < 1e-10
    np.testing.assert_allclose(solution.observed["bound"], 1, atol=1e-8)


@pytest.mark.parametrize("half_width", [9, 9.6])
def test_an_exchange_never_adds_norm_to_the_sum(half_width):
    mesh = Grid(3, half_width, 0.1).mesh()
    exchange = Exchange(mesh, [Layout(3, half_width, mesh.dx[0], 1e-6)])
    x, random = mesh.x[0], np.random.default_rng(0)

    def mass(fine, coarse):
        cross = np.vdot(fine, exchange.prolonged(coarse)).real
        return np.linalg.norm(fine) ** 2 + 2 * cross + 2 * np.linalg.norm(coarse) ** 2

    for _ in range(20):
        fine = free_gaussian(x, 0, random.uniform(-20, 20), random.uniform(-5, 5), 0.2)
        coarse = free_gaussian(2 * x, 0, random.uniform(-4, 4), random.uniform(-10, 10), 0.5)
        before = mass(fine, coarse)
        exchange(fine, coarse)
        assert mass(fine, coarse) <= before * (1 + 1e-6)


def test_a_thin_buffer_says_how_wide_it_must_be():
    times = np.linspace(0, 60, 31)
    thin, error = free([1], Grid(15, 18, 0.1), times, tolerance=1e-8, on_alarm="flag")
    assert error > 1e-8
    half_width = float(re.search(r"grid\.half_width to ([\d.]+)", thin.message)[1])
    wide, error = free([1], Grid(15, half_width, 0.1), times, tolerance=1e-8)
    assert wide.status == "ok"
    assert error < 1e-8


def test_a_limit_on_levels_raises_the_alarm():
    solution, error = free([0], GRID, [200], boundary=Nested(levels=2), on_alarm="flag")
    assert solution.settings["levels"] == 2
    assert error > 1e-6
    assert "boundary.levels" in solution.message


@pytest.mark.parametrize(("half_width", "status"), [(32, "alarm"), (48, "ok")])
def test_a_fast_packet_that_starts_in_the_buffer_survives_if_there_is_room(half_width, status):
    def exact(x, t):
        return free_gaussian(x, t, 0, 27) + free_gaussian(x, t, -15, 27)

    solution = solve(lambda x: exact(x, 0), Equation(), Grid(15, half_width, 0.1), [1.5], on_alarm="flag")
    assert solution.status == status
    assert (errors(solution, exact)[0] < 1e-6) == (status == "ok")
