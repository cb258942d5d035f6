"""Potentials with jumps, kinks and Coulomb centres, against exact solutions."""

import numpy as np
import pytest
from layers import largest_error, packet, scattered, transmitted
from scipy import optimize, special

from tdpsf_core import STEPPERS, Equation, Grid, SettingError, bound_state, density_of, solve

TIMES = np.linspace(0, 6, 4)
PACKET = -9.0, 2.0, 5.0  # start, width and momentum


def barrier(edge=0.7, height=9.0):
    return lambda x: height * (np.abs(x) < edge)


def error_on_barrier(solution, edge=0.7, height=9.0):
    exact = scattered(solution.mesh.interior_x[0], solution.t, *PACKET, [-edge, edge], [0, height, 0])
    return largest_error(solution, exact)


@pytest.mark.parametrize("height", [9.0, -9.0, 6 - 3j])
def test_a_square_barrier_meets_the_tolerance(height):
    solution = solve(packet(*PACKET), Equation(barrier(height=height)), Grid(8), TIMES, tolerance=1e-3)
    assert error_on_barrier(solution, height=height) < solution.error_estimate[-1] <= 1e-3


def test_the_error_falls_as_a_power_of_the_spacing():
    def error(dx):
        grid, times = Grid(8, 25.6, dx), [0, 1.8]
        options = {"on_alarm": "flag", "check": False, "refinements": 0}
        return error_on_barrier(solve(packet(*PACKET), Equation(barrier()), grid, times, **options))

    assert 2.3 < np.log2(error(0.1) / error(0.05)) < 3.2


def test_results_are_smooth_as_an_edge_moves_between_two_points():
    def through(edge):
        options = {"on_alarm": "flag", "check": False, "refinements": 0, "tolerance": 1e-2}
        solution = solve(packet(*PACKET), Equation(barrier(edge)), Grid(16, 25.6, 0.1), [3.5], **options)
        return np.sum(np.abs(solution.psi[-1][solution.mesh.interior_x[0] > 2]) ** 2)

    edges = np.linspace(0.7, 0.8, 7)
    values = np.array([through(edge) for edge in edges])
    assert np.abs(values - np.polyval(np.polyfit(edges, values, 4), edges)).max() < 1e-3 * np.ptp(values)


@pytest.mark.slow
def test_a_jump_times_a_function_of_time():
    """The barrier is a well until the packet is near, and a uniform term only turns the phase."""

    def potential(x, t):
        return barrier()(x) * np.tanh(40 * (t - 0.1)) + np.cos(t)

    solution = solve(packet(*PACKET), Equation(potential), Grid(8), TIMES, tolerance=1e-3)
    exact = scattered(solution.mesh.interior_x[0], TIMES, *PACKET, [-0.7, 0.7], [0, 9, 0])
    assert largest_error(solution, exact * np.exp(-1j * np.sin(TIMES))[:, None]) < 1e-3


def test_a_users_stepper_is_given_the_projection():
    class Own:
        order = 2

        def prepare(self, wave, equation):
            return STEPPERS[2].prepare(wave, Equation(lambda: wave.mesh.evaluate(equation.potential)))

    solution = solve(packet(*PACKET), Equation(barrier()), Grid(8), TIMES, stepper=Own(), tolerance=1e-3)
    assert error_on_barrier(solution) < 1e-3


@pytest.mark.slow
def test_only_the_jumps_keep_the_fine_mesh_when_the_packet_starts_far_out():
    boxes = []

    class Watched:
        order = 2

        def prepare(self, wave, equation):
            flow = STEPPERS[2].prepare(wave, equation)
            return lambda t, h, steps: (boxes.append((t, wave.mesh)), flow(t, h, steps))

    start, times, grid = (-45.0, 4.0, 2.5), np.linspace(0, 32, 9), Grid(4, dx=0.04)
    options = {"stepper": Watched(), "tolerance": 1e-4, "check": False, "outflow": True}
    solution = solve(packet(*start), Equation(barrier(height=2.0)), grid, times, **options)
    exact = scattered(solution.mesh.interior_x[0], times, *start, [-0.7, 0.7], [0, 2, 0])
    assert largest_error(solution, exact) < solution.error_estimate[-1] <= 1e-4
    through = solution.outflow[-1, 0, 1] / solution.initial_norm**2
    assert through == pytest.approx(transmitted(*start[1:], [-0.7, 0.7], [0, 2, 0]), abs=1e-3)
    finest = [mesh for t, mesh in boxes if t > 1 and mesh.dx == pytest.approx(solution.mesh.dx)]
    assert max(mesh.shape[0] for mesh in finest) < solution.mesh.shape[0] / 2


def test_a_tolerance_out_of_reach_is_given_up_after_one_attempt():
    solution = solve(packet(*PACKET), Equation(barrier()), Grid(8), TIMES, tolerance=1e-10, on_alarm="flag")
    assert (solution.status, solution.settings["attempts"]) == ("alarm", 1)
    assert "jump at x = -0.7" in solution.message
    assert "times its work" in solution.message
    assert error_on_barrier(solution) < solution.error_estimate[-1] < 1e-3


@pytest.mark.parametrize(
    ("potential", "cause"),
    [
        (lambda x, t: barrier()(x - 0.1 * t), "jump at x = -0.7 moves"),
        (lambda x: 1 / np.sqrt(np.abs(x - 0.123)), "singularity at x = 0.123"),
        (lambda x, t: (1 + t) * barrier(height=1e5)(x), "jump at x = -0.7. For a hard wall"),
    ],
)
def test_what_is_not_resolved_alarms_and_is_named(potential, cause):
    options = {"tolerance": 1e-4, "on_alarm": "flag", "refinements": 0}
    solution = solve(packet(*PACKET), Equation(potential), Grid(8), [0, 2], **options)
    assert solution.status == "alarm"
    assert cause in solution.message


def test_the_state_of_a_square_well_stays_and_keeps_its_energy():
    equation = Equation(barrier(1, -5))
    energy = optimize.brentq(lambda z: z * np.tan(z) - np.sqrt(10 - z * z), 0.1, 1.5) ** 2 / 2 - 5
    state = bound_state(equation, [6.0], tolerance=1e-4)
    integrands = {"E": density_of("energy", equation, 1)}
    solution = solve(lambda x: state(x), equation, Grid(6), [0, 1], tolerance=1e-4, integrands=integrands)
    assert state.energy == pytest.approx(energy, abs=1e-5)
    assert solution.integrals["E"].value == pytest.approx([energy] * 2, rel=1e-5)
    exact = state(solution.mesh.interior_x[0]) * np.exp(-1j * energy * solution.t)[:, None]
    assert largest_error(solution, exact) < 1e-4


def test_a_kink_binds_an_airy_function():
    zero = special.ai_zeros(1)[1][0]
    equation, energy = Equation(lambda x: np.abs(x - 0.3) / 2), -zero / 2
    assert bound_state(equation, [10.0]).energy == pytest.approx(energy, abs=1e-9)

    def airy(x):
        return special.airy(np.abs(x - 0.3) + zero)[0]

    solution = solve(airy, equation, Grid(8), [0, 1], tolerance=1e-5)
    exact = airy(solution.mesh.interior_x[0]) * np.exp(-1j * energy * solution.t)[:, None]
    assert largest_error(solution, exact) < 1e-5


@pytest.mark.parametrize(("charge", "mass"), [(1, 1), (0.7, 2)])
def test_two_states_of_a_coulomb_centre_beat(charge, mass):
    def exact(r, t=0):
        s, turned = r * charge * mass, t * charge**2 * mass
        return np.exp(-s + 0.5j * turned) + (1 - s / 2) * np.exp(-s / 2 + 0.125j * turned) / 8**0.5

    equation, grid = Equation(lambda r: -charge / r, mass=mass), Grid(25, symmetry="spherical")
    solution = solve(lambda r: exact(r), equation, grid, [0, 4, 8], tolerance=1e-3)
    error = largest_error(solution, exact(solution.mesh.interior_x[0], solution.t[:, None]))
    assert error < solution.error_estimate[-1] / 2
    state = bound_state(equation, grid, tolerance=1e-3)
    assert state.energy == pytest.approx(-(charge**2) * mass / 2, abs=1e-5)


def test_a_round_well_binds_a_bessel_function():
    def mismatch(energy):
        k, q = np.sqrt(2 * (energy + 4)), np.sqrt(-2 * energy)
        return k * special.j1(k) * special.k0(q) - q * special.k1(q) * special.j0(k)

    state = bound_state(Equation(lambda r: -4.0 * (r < 1)), [5.0, 5.0], tolerance=1e-2)
    assert state.energy == pytest.approx(optimize.brentq(mismatch, -3.9, -1.5), abs=5e-4)


def test_an_oblique_barrier_in_the_plane():
    """Along the barrier the packet spreads freely."""
    start, width, momentum, end = -5.0, 1.3, 7.0, 0.8

    def potential(x, y):
        return barrier(0.5, 12)(0.8 * x + 0.6 * y)

    def initial(x, y):
        return packet(start, width, momentum)(0.8 * x + 0.6 * y) * np.exp(-((0.8 * y - 0.6 * x) ** 2) / 2)

    solution = solve(initial, Equation(potential), Grid(7, dimensions=2), [end], tolerance=1e-2)
    x, y = np.ix_(*solution.mesh.interior_x)
    line, spread = np.linspace(-10, 10, 2001), 1 + 1j * end
    (across,) = scattered(line, [end], start, width, momentum, [-0.5, 0.5], [0, 12, 0])
    along = np.exp(-((0.8 * y - 0.6 * x) ** 2) / (2 * spread)) / np.sqrt(spread)
    assert largest_error(solution, np.interp(0.8 * x + 0.6 * y, line, across) * along) < 1e-2


@pytest.mark.parametrize(
    ("initial", "grid", "axis"),
    [
        (lambda x: np.tanh(x), Grid(5), "x"),
        (lambda x: np.exp(x / 5), Grid(5), "x"),
        (lambda x: np.exp(-(x**2)) + 1e-4, Grid(5), "x"),
        (lambda x, y: np.exp(-(x**2) + 1j * y), Grid(5, dimensions=2), "y"),
        (lambda r: np.sinc(r), Grid(5, symmetry="spherical"), "r"),
    ],
)
def test_a_wave_that_does_not_decay_is_refused_at_once(initial, grid, axis):
    with pytest.raises(SettingError, match=f"does not decay along {axis}.*grid.ends"):
        solve(initial, Equation(), grid, [1])


def test_a_wave_whose_formula_overflows_beyond_its_peak_is_not_taken_to_grow():
    def soliton(x):
        return 2 * np.exp(x - 20) / (1 + np.exp(2 * (x - 20)))

    solution = solve(soliton, Equation(nonlinearity=lambda rho: -rho), Grid(16), [1], tolerance=1e-4)
    assert largest_error(solution, soliton(solution.mesh.interior_x[0]) * np.exp(0.5j)) < 1e-4


@pytest.mark.parametrize(
    ("initial", "ndim", "place"),
    [
        (lambda x: 1.0 * (x > -1) * np.exp(-(x**2)), 1, "x = -1,"),
        (lambda x: np.exp(-(x**2) + 3j * x) * (x < 2.5), 1, "x = 2.5,"),
        (lambda x, y: np.exp(-(x**2) - y**2) * (y < 0.5), 2, "x = 0, y = 0.5,"),
    ],
)
def test_a_jump_in_the_initial_wave_is_refused_at_once_and_named(initial, ndim, place):
    with pytest.raises(SettingError, match=f"equation.initial: jumps at {place}.*give grid.dx"):
        solve(initial, Equation(), Grid(5, dimensions=ndim), [1])


def test_a_singularity_that_the_wave_never_reaches_does_no_harm():
    """Two protons fly apart. The comparison has a wall between them and the singularity."""

    def position(grid):
        protons, first_moment = Equation(lambda x: 1 / x, mass=918), {"x": lambda x, rho: x * rho}
        solution = solve(packet(2, 0.2, 0), protons, grid, [100], tolerance=1e-4, integrands=first_moment)
        return solution.integrals["x"].value[-1]

    walled = Grid([(0.5, 10)], ends=("wall", "open"))
    assert position(Grid([(0.5, 10)])) == pytest.approx(position(walled), rel=1e-4)
