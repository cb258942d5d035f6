"""Features that no sample happens to meet still reach the answer, or raise the alarm."""

import math

import layers
import numpy as np
import pytest
from exact import against, errors, free_gaussian, packet
from scipy.special import airy

from tdpsf_core import Equation, Grid, Periodic, solve


def gate(t):
    return np.where((t > 11) & (t < 19), np.sin(np.pi * (t - 11) / 8) ** 2, 0)


def mirror(x):
    return 20 * np.clip(1 - ((x - 60) / 4.5) ** 2, 0, None) ** 6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("potential", "end"),
    [
        (lambda x, t: mirror(x) * gate(t), 30),
        (lambda x, t: mirror(np.asarray(x)) * gate(np.asarray(t)), 30),
        (lambda x, t: 30 * np.exp(-((x - 32 + 2 * t) ** 2)) * np.exp(-((t - 5) ** 2)), 9),
    ],
    ids=["gated", "opaque", "moving"],
)
def test_an_obstacle_outside_that_is_there_only_for_a_while(potential, end):
    options = {"fine": (0.15, 0.02), "grid": Grid(8), "tolerance": 1e-3}
    solution, error = against(packet([4], a=2), Equation(potential), [end / 2, end], **options)
    assert solution.status == "ok"
    assert error < 1e-3


def test_a_brief_pulse_in_scalar_python():
    def potential(x, t):
        return -x * math.exp(-(((t - 2.337) / 1e-5) ** 2)) / (1e-5 * math.sqrt(math.pi))

    solution = solve(
        packet([0]), Equation(potential), Grid(20), [4], integrands={"x": lambda x, rho: x * rho}
    )
    assert solution.integrals["x"].value[0] / solution.initial_norm**2 == pytest.approx(4 - 2.337, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("share", "v", "centre"), [(1, 10, -800), (1, 40, -1200), (0, 20, -2000)])
def test_a_packet_that_comes_from_far_away(share, v, centre):
    def exact(x, t):
        return share * free_gaussian(x, t) + free_gaussian(x, t, v, centre)

    solution = solve(lambda x: exact(x, 0), Equation(), Grid(8), [-centre / v], tolerance=1e-4)
    assert errors(solution, exact).max() < 1e-4


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_fringes_outside_the_interior_are_not_taken_for_fast_packets(tolerance):
    def initial(x):
        return (np.exp(7j * x) + np.exp(-4j * x)) * np.exp(-(x**2) / 40)

    def exact(x, t):
        return free_gaussian(x, t, 7, a=10) + free_gaussian(x, t, -4, a=10)

    solution = solve(initial, Equation(), Grid(10), [1, 3], tolerance=tolerance)
    assert errors(solution, exact).max() < tolerance
    assert solution.mesh.nyquist[0] < 2 * 7


@pytest.mark.parametrize(
    ("term", "stray"),
    [
        ("initial", lambda x: free_gaussian(x, 0, 40, -1200, 0.1)),
        ("resolution", lambda x: free_gaussian(x, 0, 0, 3.1137, 1e-7)),
    ],
)
def test_a_given_grid_that_misses_a_part_of_the_wave_alarms(term, stray):
    problem = lambda x: free_gaussian(x, 0) + stray(x), Equation(), Grid(8, 40, 0.2), [30]
    assert solve(*problem, on_alarm="flag").message.startswith(term)


def test_far_lobes_too_faint_to_square_are_harmless():
    """An Airy beam of finite energy (Siviloglou and Christodoulides, Opt. Lett. 32 (2007) 979)."""
    a, v = 0.05606192850513268, -3.7435724505546473

    def exact(x, t):
        s = np.clip(x - v * t, -1e4, 90)
        phase = s * t / 2 - t**3 / 12 + a**2 * t / 2 + v * (x - v * t / 2)
        return airy(s - t**2 / 4 + 1j * a * t if t else s)[0] * np.exp(a * (s - t**2 / 2) + 1j * phase)

    solution = solve(lambda x: exact(x, 0), Equation(), Grid(6.073165614860028), [0, 3.46], tolerance=1.3e-7)
    assert errors(solution, exact).max() < 1.3e-7


def test_a_run_of_no_length_is_ok():
    assert solve(packet([0]), Equation(lambda x: x**2), Grid(8), [0]).checked


def bump(u, width):
    return np.exp(-((u / width) ** 2))


@pytest.mark.parametrize("order", [pytest.param(1, marks=pytest.mark.slow), -1])
def test_a_shutter_outside_among_many_pulses(order):
    def potential(x, t):
        taps = [0.3 * bump(x + 5 - 2 * m, 2) * bump(t - 0.3 - 0.5 * m, 0.3) for m in range(6)]
        return sum([20 * bump(x - 40, 1.5) * bump(t - 10, 1.2), *taps][::order])

    options = {"fine": (0.2, 0.04), "grid": Grid(8), "tolerance": 1e-2}
    solution, error = against(packet([4], a=2), Equation(potential), [20], **options)
    assert solution.status == "ok"
    assert error < 1e-2 < solution.norm[-1]


@pytest.mark.parametrize("share", [1e-5, 2e-6])
def test_gain_amplifies_a_faint_packet_from_outside(share):
    def exact(x, t):
        return np.exp(t / 2) * (free_gaussian(x, t, 8, 0, 4) + share * free_gaussian(x, t, 20, -200, 8))

    solution = solve(lambda x: exact(x, 0), Equation(lambda: 0.5j), Grid(8), [10], tolerance=1e-4)
    assert errors(solution, exact).max() < 1e-4


@pytest.mark.slow
def test_a_fast_wave_that_grazes_a_ridge_outside_does_not_escape():
    def initial(x, y):
        return free_gaussian(x, 0, 4) * free_gaussian(y, 0, 16, -80, 4.5)

    ridge, grid = Equation(lambda x: 19.2 * bump(x - 20, 1.5)), Grid((4, 85), (13, 100), (0.25, 0.15))
    solution = solve(initial, ridge, grid, [10], dt=0.1, tolerance=3e-2, on_alarm="flag")
    assert solution.message.startswith("potential")


@pytest.mark.parametrize(("period", "height"), [(1, 0.06), (3, 0.2)])
def test_a_weak_grating_reflects_by_a_coefficient_that_a_coarse_mesh_lacks(period, height):
    def grating(x):
        return height * (np.sin(2 * np.pi * (x - 20) / period) > 0) * (x > 20) * (x < 20 + 6 * period)

    solution = solve(layers.packet(0, 4.2, np.pi), Equation(grating), Grid(8), [16], tolerance=1e-2)
    edges, heights = 20 + period * np.arange(12) / 2, [0, *[height, 0] * 6]
    exact = layers.scattered(solution.mesh.interior_x[0], [16], 0, 4.2, np.pi, edges, heights)
    assert layers.largest_error(solution, exact) < 1e-2 < solution.norm[0] / solution.initial_norm


def moving_lattice(x, t):
    """It takes the momentum 2 to −9, in resonance."""
    return 0.1 * np.cos(11 * x + 38.5 * t)


def test_a_moving_lattice_lifts_waves_far_beyond_their_own_momenta():
    options = {"fine": (0.1, 0.004), "grid": Grid(15), "tolerance": 1e-2}
    solution, error = against(packet([2], a=4.5), Equation(moving_lattice), [1, 2], **options)
    assert solution.status == "ok"
    assert error < 1e-2


@pytest.mark.parametrize("dx", [0.77, 0.55])
def test_a_given_grid_that_lacks_the_lifted_waves_alarms(dx):
    problem = packet([2], a=4.5), Equation(moving_lattice), Grid(15, dx=dx), [2]
    assert solve(*problem, tolerance=1e-2, on_alarm="flag").message.startswith("resolution")


@pytest.mark.parametrize(
    ("potential", "grid"),
    [
        (lambda x: 8000.0 * (np.abs(x - 2.642) < 0.002), Grid(10, dx=0.25)),
        (lambda x: 1000 * np.exp(-(((x - 2.64) / 2e-4) ** 2)), Grid(10, dx=0.25)),
        (lambda x, y: 1.6 * (np.abs(x - 2.642) < 0.004) + 0 * y, Grid(10, dx=0.5, dimensions=2)),
    ],
    ids=["layer", "spike", "sheet"],
)
def test_a_barrier_that_is_zero_at_every_point_is_not_taken_for_free_space(potential, grid):
    def initial(x, r):
        return np.exp(-(r**2 + 10 * x) / 8 + 2.4j * x)

    solution = solve(initial, Equation(potential), grid, [6], tolerance=1e-3, on_alarm="flag")
    assert not solution.mesh.evaluate(potential).any()
    assert solution.message.startswith("resolution")


def test_a_packet_passes_a_narrow_bump_between_two_probes():
    """To first order, the bump turns the phase by its area over the speed, which is 3.6 tolerances."""

    def bump(x):
        return 0.64 * np.exp(-(((x + 1.51) / 0.015) ** 2))

    def passed(x, t):
        return free_gaussian(x, t, 4.7, -35, 3.2) / (1 + 0.64j * 0.015 * math.sqrt(math.pi) / 4.7)

    initial, grid = (lambda x: free_gaussian(x, 0, 4.7, -35, 3.2)), Grid([(25, 45)], dx=0.2)
    solution = solve(initial, Equation(bump), grid, [15], tolerance=1e-3, on_alarm="flag")
    assert solution.error_estimate[-1] > errors(solution, passed).max() > 1e-3


def test_a_thin_barrier_sweeps_through_the_wave():
    def barrier(x, t):
        return 2000 * np.exp(-(((x + 30 - 6 * t) / 1e-5) ** 2))

    def initial(x):
        return np.exp(-(x**2) / 18)

    solution = solve(
        initial, Equation(barrier), Grid(35, 60, 0.3), [10], tolerance=1e-3, dt=0.1, on_alarm="flag"
    )
    # It turns the phase by its area over its speed.
    assert solution.error_terms["resolution"][-1] > 0.02 * math.sqrt(math.pi) / 6


def test_both_runs_do_not_step_over_a_barrier():
    def initial(x):
        return np.exp(-((x + 100) ** 2) / 2 + 100j * x)

    barrier, grid = Equation(lambda x: np.exp(-((x - 15) ** 2))), Grid(120, 600, 0.025)
    solution = solve(initial, barrier, grid, [2], dt=1, boundary=Periodic(), tolerance=1e-3, on_alarm="flag")
    # It is missed, though it turns the phase by √π/100.
    assert solution.error_estimate[-1] > math.sqrt(math.pi) / 100
    assert solution.message.startswith("check")
