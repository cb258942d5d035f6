import numpy as np
import pytest
from exact import sech
from scipy.fft import dst
from scipy.special import eval_hermite, factorial

from tdpsf_core import Equation, Grid, SettingError, solve
from tdpsf_core.stationary import bound_state

X = np.linspace(-30, 30, 241) + 0.01


def oscillator(x, n):
    return eval_hermite(n, x) * np.exp(-(x**2) / 2) / np.sqrt(2.0**n * factorial(n) * np.sqrt(np.pi))


@pytest.mark.parametrize("level", [0, 1, 7])
def test_the_oscillator_from_a_box_that_is_too_small(level):
    state = bound_state(Equation(lambda x: x**2 / 2), [3.0], level, tolerance=1e-8)
    assert state.energy == pytest.approx(level + 0.5, abs=1e-10)
    assert state(X) == pytest.approx(oscillator(X, level), abs=1e-10)


def test_a_state_is_the_same_on_a_mesh_and_at_scattered_points():
    state = bound_state(Equation(lambda x, y: ((x - 1) ** 2 + 4 * y**2) / 2), [6.0, 4.0])
    x, y = np.ix_(X, X[::3])
    exact = 2**0.25 * oscillator(x - 1, 0) * oscillator(2**0.5 * y, 0)
    assert np.abs(state(x, y) - exact).max() < 1e-8
    assert np.abs(state(*np.broadcast_arrays(x, y)) - exact).max() < 1e-8
    assert not state(x + 100, y).any()


@pytest.mark.parametrize(
    ("centre", "frequency", "bottom", "region", "level", "tolerance"),
    [
        (30, 1, 0, 40, 1, 1e-9),
        (30, 1, 0, 40, 0, 1e-11),
        (0, 1, 0, 40, 1, 1e-12),
        (0, 1, 0, 20, 20, 1e-9),
        (20, 0.01, 0, 100, 3, 1e-11),
        (30, 1000, 0, 40, 1, 1e-10),
        (2, 1, -1e4, 10, 1, 1e-10),
    ],
)
def test_wells_off_centre_wide_and_deep_at_tight_tolerances(
    centre, frequency, bottom, region, level, tolerance
):
    well = Equation(lambda x: bottom + (frequency * (x - centre)) ** 2 / 2)
    state = bound_state(well, [region], level, tolerance=tolerance)
    assert state.energy == pytest.approx(bottom + frequency * (level + 0.5), rel=1e-11)
    scaled = state(centre + X / frequency**0.5) / frequency**0.25
    assert scaled == pytest.approx(oscillator(X, level), abs=max(tolerance / 10, 1e-11))


def test_a_long_range_well():
    well = Equation(lambda x: -1 / np.sqrt(x**2 + 2))
    energies = [bound_state(well, [20.0], level).energy for level in (0, 1)]
    assert energies == pytest.approx([-0.5, -0.23290334], abs=1e-8)


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("tolerance", [1e-6, 1e-9])
def test_the_close_levels_of_a_double_well_keep_their_parity(level, tolerance):
    state = bound_state(Equation(lambda x: (x**2 - 4) ** 2 / 2), [20.0], level, tolerance=tolerance)
    assert state(-X) == pytest.approx((-1) ** level * state(X), abs=tolerance / 10)


@pytest.mark.slow
def test_an_excited_state_in_two_dimensions():
    state = bound_state(Equation(lambda x, y: x**2 / 2 + 8 * (y - 1) ** 2), [6.0, 4.0], 2)
    exact = oscillator(X[:, None], 2) * np.sqrt(2) * oscillator(2 * (X - 1), 0)
    assert state(X[:, None], X) == pytest.approx(exact, abs=1e-8)


def test_the_soliton_is_the_ground_state_of_its_mass():
    state = bound_state(Equation(None, lambda rho: -rho), [10.0], norm=2.0)
    assert state.energy == pytest.approx(-2.0, abs=1e-8)
    assert state(X) == pytest.approx(2 / np.cosh(2 * X), abs=1e-8)


def test_a_repulsive_condensate_in_a_well():
    # With V = −5 sech², ψ = 2 sech x solves −½ψ″ + (V + ρ)ψ = −½ψ.
    equation = Equation(lambda x: -5 / np.cosh(x - 1) ** 2, lambda rho: rho)
    assert bound_state(equation, [10.0], norm=8**0.5)(X) == pytest.approx(2 / np.cosh(X - 1), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "region", "options", "message"),
    [
        (Equation(lambda x: -1 / np.cosh(x) ** 2), [10.0], {"level": 2}, "binds no such state"),
        pytest.param(
            Equation(lambda x: np.exp(-(x**2))), [10.0], {}, "binds no such state", marks=pytest.mark.slow
        ),
        (Equation(None, lambda rho: rho), [10.0], {}, "binds no such state"),
        (Equation(None, lambda rho: -(rho**3)), [5.0], {"norm": 3.0}, "collapses"),
        (Equation(lambda r: r**2 / 2), [7.0, 7.0], {"level": 1}, "several lie together"),
        (Equation(lambda x: (x**2 - 16) ** 2 / 2), [20.0], {"tolerance": 1e-9}, "several lie together"),
        (
            Equation(lambda x: -5.0 * (abs(x) < 1)),
            [8.0],
            {"tolerance": 1e-11},
            "x = -1, the state is found",
        ),
        (Equation(lambda x: -3 * sech(x) ** 2 - 10 * sech(x - 25) ** 2), [10.0], {}, "take that well in"),
        (Equation(lambda x: -1 / abs(x)), [8.0], {}, "not finite at x = 0"),
        (Equation(lambda x: x**2 - 1j), [5.0], {}, "must be real"),
        (Equation(lambda x, t: x**2 * t), [5.0], {}, "depend on t"),
        (Equation(lambda x: x**2, lambda rho: rho), [5.0], {"level": 1}, "linear only"),
    ],
)
def test_what_has_no_state_is_refused(equation, region, options, message):
    with pytest.raises(SettingError, match=message):
        bound_state(equation, region, **options)


@pytest.mark.slow
def test_levels_that_only_the_square_mesh_parts_are_refused():
    # Levels 3 and 4 have angular momentum ±2, which the symmetry of a square does not keep together.
    with pytest.raises(SettingError, match="several lie together"):
        bound_state(Equation(lambda r: -4 * np.exp(-(r**2) / 4)), [7.0, 7.0], 4, tolerance=1e-2)


@pytest.mark.parametrize("ndim", [1, 2])
def test_a_state_serves_as_the_initial_wave(ndim):
    trap = Equation(lambda r: r**2 / 2)
    state = bound_state(trap, [6.0] * ndim, tolerance=1e-4)
    solution = solve(state, trap, Grid(6, dimensions=ndim), [0, 1], tolerance=1e-4)
    np.testing.assert_allclose(solution.psi[1], solution.psi[0] * np.exp(-0.5j * ndim), atol=1e-4)


def test_a_dense_condensate_at_a_tight_tolerance():
    state = bound_state(Equation(lambda x: x**2 / 2, lambda rho: 500 * rho), [10.0], tolerance=1e-9)
    x, dx = np.linspace(-15, 15, 3001, retstep=True)
    wave = state(x)
    potential, repulsion = dx * np.sum(x**2 / 2 * wave**2), dx * np.sum(500 * wave**4)
    # The virial theorem gives the kinetic energy.
    assert state.energy == pytest.approx((potential - repulsion / 4) + potential + repulsion, rel=1e-10)


WELLS = {
    "two equal": lambda x: x**2 / 2 + 10 * np.exp(-(x**2)),
    "two with no tunnelling": lambda x: x**2 / 2 + 300 * np.exp(-(x**2)),
    "two tilted": lambda x: x**2 / 2 + 36 * np.exp(-(x**2)) + 0.13 * x,
    "a lattice": lambda x: x**2 / 4 + 40 * np.sin(1.5 * x) ** 2,
    "the deeper too narrow": lambda x: (x - 2) ** 2 / 2 - 9 * np.exp(-30 * (x + 2) ** 2),
}


def assert_is_the_lowest_level(state, potential, g, x):
    """With repulsion, only the ground state is the lowest level of its own mean field. ψ = 0 beyond `x`."""
    sines = dst(np.eye(x.size), 1, norm="ortho")
    k, wave = np.pi * np.arange(1, x.size + 1) / ((x.size + 1) * (x[1] - x[0])), state(x)
    matrix = sines * (k**2 / 2) @ sines + np.diag(potential(x) + g * wave**2)
    assert state.energy == pytest.approx(np.linalg.eigvalsh(matrix)[0], abs=1e-6)
    assert wave.min() > -1e-7


@pytest.mark.parametrize("g", [1, 10])
@pytest.mark.parametrize("wells", WELLS)
def test_a_condensate_fills_all_its_wells_with_one_sign(wells, g):
    state = bound_state(Equation(WELLS[wells], lambda rho: g * rho), [8.0])
    assert_is_the_lowest_level(state, WELLS[wells], g, np.linspace(-12, 12, 600))


def test_a_faint_repulsion_shares_the_mass_evenly_between_equal_wells():
    equation = Equation(lambda x: 16 * ((x / 5) ** 2 - 1) ** 2, lambda rho: 1e-6 * rho)
    state = bound_state(equation, [10.0], tolerance=1e-3)
    np.testing.assert_allclose(state(X), state(-X), atol=1e-4)


def test_a_condensate_in_two_wells_beside_a_wall():
    def potential(x):
        return x**2 / 8 + 30 * np.exp(-((x**2 - 9) ** 2) / 16)

    state = bound_state(Equation(potential, lambda rho: 20 * rho), Grid([(0, 12)], ends=("wall", "open")))
    assert_is_the_lowest_level(state, potential, 20, np.linspace(0, 18, 501)[1:-1])
