"""Mass, ħ, a shifted interior, closed ends, spherical symmetry and A(t), against exact solutions."""

import numpy as np
import pytest
from exact import driven_oscillator, errors, free_gaussian, sech
from packets import Line, problem, random_line
from scipy.special import ai_zeros, airy

from tdpsf_core import BOUNDARIES, STEPPERS, Equation, Grid, Periodic, solve

TIMES = np.linspace(0, 5, 4)
ENDS = [("periodic", "periodic")] + [
    (lower, upper) for lower in ("open", "wall", "mirror") for upper in ("open", "wall", "mirror")
]


@pytest.mark.parametrize("ends", ENDS, ids="-".join)
def test_a_packet_meets_its_images(ends):
    arguments, exact = problem(
        [Line((2, 11), ends, mass=0.8, k=-1.5 if ends[1] == "open" else 1.5)], hbar=1.3
    )
    solution = solve(*arguments, TIMES)
    assert errors(solution, exact).max() < 1e-6
    (x,), (dx,) = solution.mesh.interior_x, solution.mesh.dx
    assert 2 - 1e-9 <= x[0] < 2 + dx
    assert 11 - 1.001 * dx <= x[-1] <= 11 + 1e-9
    if "open" not in ends:
        fine = np.linspace(2, 11, 2001)
        mass = np.trapezoid(abs(exact(fine, 0)) ** 2, fine)
        np.testing.assert_allclose([solution.norm**2, solution.mass], mass, rtol=1e-9)
        assert solution.settings.keys() == {"dt", "order", "attempts", "compiled", "dx_x"}


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[] if n in (0, 2, 3, 4) else pytest.mark.slow) for n in range(40)]
)
def test_random_combinations(seed):
    rng = np.random.default_rng(seed)
    lines = [random_line(rng, closed) for closed in rng.permutation([False, True][: 1 + seed % 2])]
    arguments, exact = problem(lines, hbar=rng.uniform(0.5, 1.5))
    assert errors(solve(*arguments, TIMES, tolerance=1e-4), exact).max() < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("kind", BOUNDARIES)
@pytest.mark.parametrize(
    "first", [Line((1, 9), ("wall", "open"), 2, -8, 1), Line((1, 9), mass=2, k=8, spread=1, field=6)]
)
def test_every_boundary_serves_a_strip(kind, first):
    arguments, exact = problem(
        [Line((0, 3), ("periodic",) * 2, 3, 0, 1, field=1), first], hbar=2, half_width=32, dx=(0.375, 0.125)
    )
    # The last two cannot vouch for a wave that reaches them.
    end = 0.3 if kind in ("absorber", "periodic") else 6
    solution = solve(*arguments, [0, end / 5, end], boundary=BOUNDARIES[kind](), tolerance=1e-4)
    assert errors(solution, exact).max() < 1e-4
    assert solution.settings["half_width_y"] == pytest.approx(32)
    assert end < 1 or solution.mass[-1] < 1e-3 * solution.mass[0]


@pytest.mark.parametrize("kind", ["nested", "projection", "framelet"])
def test_a_wave_that_the_field_brings_back_is_kept(kind):
    line = Line((-6, 6), k=0, spread=2, field=20, omega=1)  # It goes out to 40.
    arguments, exact = problem([line])
    solution = solve(*arguments, [0, np.pi, 2 * np.pi], boundary=BOUNDARIES[kind]())
    assert solution.norm[1] < 1e-6 < 0.9 * solution.norm[0] < solution.norm[2]
    assert errors(solution, exact).max() < 1e-6


@pytest.mark.parametrize(
    ("mass", "hbar", "length", "time"), [(3, 0.4, 1, 1), (9.1e-31, 1.05e-34, 1e-9, 1e-15)]
)
def test_the_driven_oscillator_in_any_units(mass, hbar, length, time):
    omega, centre = 1 / time, 3 * length
    width = np.sqrt(hbar / (mass * omega))

    def potential(x, t):
        u = (x - centre) / width
        return hbar * omega * (u**2 / 2 - u * np.cos(2 * omega * t))

    def exact(x, t):
        return driven_oscillator((x - centre) / width, omega * t)

    grid = Grid([(centre - 6 * width, centre + 8 * width)])
    solution = solve(lambda x: exact(x, 0), Equation(potential, None, mass, hbar), grid, TIMES * time)
    assert errors(solution, exact).max() < 1e-6
    assert solution.initial_norm**2 == pytest.approx(np.sqrt(np.pi) * width, rel=1e-9, abs=0)


@pytest.mark.parametrize("order", STEPPERS)
def test_the_velocity_gauge_keeps_each_splitting_s_order(order):
    """The force cos 2t comes from A = sin(2t)/2."""

    def error(dt):
        equation = Equation(lambda x: x**2 / 2, vector_potential=lambda t: np.sin(2 * t) / 2)
        options = {"dt": dt, "boundary": Periodic(), "stepper": STEPPERS[order], "on_alarm": "flag"}
        solution = solve(lambda x: np.exp(-(x**2) / 2), equation, Grid(7, 16, 0.25), [0, 2], **options)
        return errors(solution, lambda x, t: driven_oscillator(x, t) * np.exp(-0.5j * x * np.sin(2 * t)))[-1]

    assert np.log2(error(0.4) / error(0.2)) == pytest.approx(order, abs=0.4)


def test_an_interior_far_smaller_than_the_quiver_is_resolved():
    arguments, exact = problem([Line((-0.2, 0.2), k=0, spread=4, field=8)])
    solution = solve(*arguments, [0, np.pi], tolerance=1e-3)
    assert solution.psi.shape[1] >= 8
    assert errors(solution, exact).max() < 1e-3


def test_a_field_that_is_switched_is_integrated_exactly():
    equation = Equation(vector_potential=lambda t: 3.0 * (t > 0.7123) * (t < 1.7123))
    solution = solve(lambda x: free_gaussian(x, 0), equation, Grid(10), [0, 2], tolerance=1e-9)
    assert errors(solution, lambda x, t: free_gaussian(x - 1.5 * t, t) * np.exp(-2.25j * t)).max() < 1e-9


def test_the_bouncer_is_a_sum_of_airy_functions():
    def initial(x):
        return np.exp(-((x - 10) ** 2) / 4)

    zeros, _, _, slopes = ai_zeros(100)
    unit, fine = 2 ** (1 / 3), np.linspace(0, 25, 1001)

    def states(x):
        return airy(unit * x[:, None] + zeros)[0] * np.sqrt(unit) / slopes

    weights = np.trapezoid(states(fine) * initial(fine)[:, None], fine, axis=0)
    grid = Grid((0, 20), ends=("wall", "open"))
    solution = solve(initial, Equation(lambda x: x), grid, [0, 4.5, 9], tolerance=1e-4)
    assert errors(solution, lambda x, t: states(x) @ (weights * np.exp(1j * zeros * t / unit))).max() < 1e-4


def test_a_dark_soliton_between_mirrors():
    def exact(x, t):
        return (0.6j + 0.8 * np.tanh(0.8 * (x - 0.6 * t))) * np.exp(-1j * t)

    equation = Equation(nonlinearity=lambda rho: rho)
    assert (
        errors(solve(lambda x: exact(x, 0), equation, Grid(30, ends="mirror"), [0, 5, 10]), exact).max()
        < 1e-6
    )


def test_round_off_does_not_part_a_wave_from_its_image():
    """With its image this is a soliton on a hilltop, which would roll off."""
    hill = Equation(lambda x: 0.3 * sech(x) ** 2, lambda rho: -rho)
    amplitude = np.sqrt(1.3)

    def exact(x, t):
        return amplitude * sech(x) * np.exp(0.5j * t)

    solution = solve(
        lambda x: exact(x, 0), hill, Grid((0, 16), ends=("mirror", "open")), [0, 90], tolerance=1e-4
    )
    assert errors(solution, exact).max() < 1e-4


@pytest.mark.parametrize("ends", ["open", "wall"])
def test_a_spherical_packet(ends):
    def exact(r, t):
        z = 1 + 0.5j * t * 0.7 / 2
        return z**-1.5 * np.exp(-(r**2) / (4 * z))

    grid = Grid(6 if ends == "open" else 20, dimensions=3, symmetry="spherical", ends=ends)
    solution = solve(lambda r: exact(r, 0), Equation(mass=2, hbar=0.7), grid, TIMES)
    assert errors(solution, exact).max() < 1e-6
    assert solution.mesh.axes == ("r",)
    assert solution.psi[-1, 0] == pytest.approx(exact(0, 5), abs=1e-6)
    np.testing.assert_allclose([solution.initial_norm**2, solution.mass[0]], (2 * np.pi) ** 1.5, rtol=1e-9)
    assert "dx_r" in solution.settings


def test_a_spherical_nonlinear_state_stays():
    """The Gausson of the logarithmic equation, in three dimensions."""
    equation = Equation(nonlinearity=lambda rho: -0.5 * np.log(rho + 1e-200))
    solution = solve(
        lambda r: np.exp(-(r**2) / 2), equation, Grid(7, symmetry="spherical"), [0, 1], tolerance=1e-4
    )
    assert errors(solution, lambda r, t: np.exp(-(r**2) / 2 - 1.5j * t)).max() < 1e-4


def test_a_hard_sphere_reflects():
    line = Line((2, 12), ("wall", "open"), k=-2)
    grid = Grid((2, 12), symmetry="spherical", ends=("wall", "open"))
    solution = solve(lambda r: line.psi(r, 0, 1) / r, Equation(), grid, TIMES)
    assert errors(solution, lambda r, t: line.psi(r, t, 1) / r).max() < 1e-6
