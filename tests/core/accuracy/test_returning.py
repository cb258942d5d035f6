"""Waves that come in from far outside, where two runs could miss them alike."""

import math

import numpy as np
import pytest
from exact import errors, free_gaussian
from large_box import assert_right, in_large_box, nothing

from tdpsf_core import STEPPERS, Equation, Grid, Periodic, Projection, solve
from tdpsf_core.boundaries import backscatter


@pytest.mark.slow
def test_a_tweezer_carries_a_fast_atom_out_and_back():
    def initial(x):
        return np.exp(-(x**2) / 2.6 + 9.5j * x)

    def tweezer(x, t):
        return -5.4 * np.exp(-((x - 9.5 / 0.048 * np.sin(0.048 * t)) ** 2) / 18)

    solution = solve(initial, Equation(tweezer), Grid(13), [0, 65], tolerance=1e-3)
    assert_right(
        solution, in_large_box(initial, tweezer, 65, 240, 2560, 5000, *solution.mesh.interior_x), 1e-3
    )


@pytest.mark.slow
def test_a_row_of_electrodes_decelerates_a_beam_and_sends_it_back():
    def initial(x):
        return np.exp(-(x**2) / 72 + 6j * x)

    def electrodes(x, t):
        row = (1 + np.tanh((x - 100) / 8)) * (1 + np.tanh((270 - x) / 8)) / 4 * np.cos(x / 2)
        return 1.3 * row * np.cos(3 * t - 0.0375 * (t - 17) ** 2)

    solution = solve(initial, Equation(electrodes), Grid(20), [0, 112], tolerance=1e-3)
    true = in_large_box(initial, electrodes, 112, 450, 3072, 2000, *solution.mesh.interior_x)
    assert_right(solution, true, 1e-3)


@pytest.mark.slow
def test_a_far_condensate_bursts_into_the_interior():
    def initial(x):
        return 0.2 * np.exp(-(x**2) / 8) + np.exp(-((x - 350) ** 2) / 72)

    solution = solve(initial, Equation(nonlinearity=lambda rho: 6 * rho), Grid(3), [0, 100], tolerance=1e-3)
    true = in_large_box(
        initial, nothing, 100, 700, 4096, 2000, *solution.mesh.interior_x, f=lambda rho, x, t: 6 * rho
    )
    assert_right(solution, true, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("initial", "potential", "width"),
    [
        (
            lambda x, y: np.exp(-(x**2) / 50 + 2.5j * x) + 0 * y,
            lambda x, y: 0.016 * np.exp(-((x - 80) ** 2) / 72) * np.cos(2.5 * x) * np.cos(2.5 * y),
            np.pi / 2.5,
        ),
        (
            lambda x, y: np.exp(-(x**2) / 72 + 1.5j * x + 4.2426j * y),
            lambda x, y: 0.02 * np.exp(-((x - 90) ** 2) / 50) * np.cos(6 * x) * np.cos(4.2426 * y),
            np.pi / 4.2426,
        ),
    ],
    ids=["by a right angle, twice", "faster, with its transverse energy"],
)
def test_a_crystal_outside_turns_a_beam_in_a_strip(initial, potential, width):
    strip = {"interior": (18, width), "ends": {"y": "periodic"}}
    solution = solve(initial, Equation(potential), Grid(**strip), [0, 80], tolerance=1e-4)
    whole = Grid(**strip, half_width=(250, width), dx=(0.25, width / 4))
    options = {"dt": 0.05, "stepper": STEPPERS[4], "boundary": Periodic(), "check": False, "on_alarm": "flag"}
    observers = {"psi": lambda snapshot: snapshot.interpolate(solution.mesh.interior_x)}
    large = solve(initial, Equation(potential), whole, [80], observers=observers, **options)
    assert_right(solution, large.observed["psi"][0], 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("initial", "grating", "interior"),
    [
        (
            lambda x: np.exp(-((x + 72) ** 2) / 98 + 4j * x) + np.exp(-(x**2) / 98 + 2.5j * x),
            lambda rho, x: 0.005 * rho * np.cos(10.574 * x) * np.exp(-((x - 120) ** 2) / 72),
            (-82, 15),
        ),
        (
            lambda x: np.exp(-(x**2) / 50 + 2.5j * x),
            lambda rho, x: 0.01 * (rho - rho**2) * np.cos(5 * x) * np.exp(-((x - 100) ** 2) / 72),
            (-12, 12),
        ),
    ],
    ids=["it mixes two waves", "it vanishes at the peak density"],
)
def test_a_nonlinear_grating_outside_sends_a_wave_back(initial, grating, interior):
    solution = solve(initial, Equation(nonlinearity=grating), Grid([interior]), [0, 78], tolerance=1e-4)
    box = 78, 240, 3072, 2500, *solution.mesh.interior_x
    assert_right(solution, in_large_box(initial, nothing, *box, f=lambda rho, x, t: grating(rho, x)), 1e-4)


@pytest.mark.slow
def test_gain_makes_a_packet_burst_after_it_has_left():
    def initial(x):
        return np.exp(-(x**2) / 128 + 2j * x)

    def pump(t):
        return 1.5j / np.sqrt(np.pi) * np.exp(-((t - 100) ** 2) / 4)

    solution = solve(initial, Equation(pump, lambda rho: 0.02 * rho), Grid(20), [0, 240], tolerance=1e-4)

    def pumped(rho, x, t):  # The gain only multiplies the wave.
        return 0.02 * rho * np.exp(3 + 3 * math.erf((t - 100) / 2))

    true = in_large_box(initial, nothing, 240, 640, 5120, 2500, *solution.mesh.interior_x, f=pumped)
    assert_right(solution, math.exp(3) * true, 1e-4)


@pytest.mark.slow
def test_a_far_standing_wave_sends_its_third_harmonic_in():
    def initial(x):
        return 0.01 * np.exp(-(x**2) / 50) + np.exp(-((x - 150) ** 2) / 128) * np.cos(3 * (x - 150))

    def run(dx):
        cubic, grid = Equation(nonlinearity=lambda rho: 0.01 * rho), Grid(10, dx=dx)
        return solve(initial, cubic, grid, [0, 150 / 9], on_alarm="flag")

    assert run(0.45).message.startswith("resolution")  # This mesh lacks the momentum 9.
    solution = run(None)
    true = in_large_box(
        initial, nothing, 150 / 9, 330, 4096, 1000, *solution.mesh.interior_x, f=lambda rho, x, t: 0.01 * rho
    )
    assert solution.status == "ok"
    assert_right(solution, true, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("pulse", [lambda t: np.exp(-((t - 1) ** 2) / 0.02), None], ids=["pulsed", "static"])
def test_a_far_lattice_diffracts_a_cloud_into_the_interior(pulse):
    def initial(x):
        return np.exp(-(x**2) / 50) + np.exp(-((x - 300) ** 2) / 128)

    def static(x):
        return 0.02 * np.cos(6 * (x - 300)) * np.exp(-((x - 300) ** 2) / 450)

    def lattice(x, t):
        return static(x) * (pulse(t) if pulse else 1)

    solution = solve(initial, Equation(lattice if pulse else static), Grid(2), [0, 50], tolerance=1e-5)
    assert_right(
        solution, in_large_box(initial, lattice, 50, 400, 4096, 2500, *solution.mesh.interior_x), 1e-5
    )


@pytest.mark.slow
def test_a_grating_sends_part_of_a_far_cloud_in():
    def exact(x, t):
        sidebands = sum(free_gaussian(x, t, v, 1200, 12.5) for v in (40, -40))
        return free_gaussian(x, t, a=4.5) + free_gaussian(x, t, 0, 1200, 12.5) + 0.05j * sidebands

    def initial(x):
        return np.exp(-(x**2) / 18) + np.exp(-((x - 1200) ** 2) / 50) * (1 + 0.1j * np.cos(40 * (x - 1200)))

    solution = solve(initial, Equation(), Grid(12), [0, 30])
    assert errors(solution, exact).max() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("potential", "field", "end"),
    [
        (
            lambda x: 0.8 * np.exp(-(((x - 253) / 3) ** 2)),
            lambda t: -2.5 * np.exp(-(((t - 80) / 9) ** 2)),
            320,
        ),
        (
            lambda x: 0.05 * np.cos(10.2 * x) * np.exp(-(((x - 250) / 8) ** 2)),
            lambda t: np.sin(17.34 * t),
            112,
        ),
    ],
    ids=["a pulse slows it at a barrier", "a photon helps a grating"],
)
def test_a_vector_potential_makes_a_far_obstacle_reflect(potential, field, end):
    def initial(x):
        return np.exp(-(x**2) / 128 + 3.4j * x)

    solution = solve(initial, Equation(potential, vector_potential=field), Grid(20), [0, end], tolerance=1e-3)
    box = (700, 3072, 3000) if end > 200 else (330, 4096, 9000)
    true = in_large_box(initial, lambda x, t: potential(x), end, *box, *solution.mesh.interior_x, field)
    assert_right(solution, true, 1e-3)


@pytest.mark.parametrize(("share", "tolerance"), [(1e-2, 1e-3), (1e-5, 1e-6)])
def test_a_faint_cloud_falls_in_from_far_up_a_trap(share, tolerance):
    """After a quarter of a period, the wave is its own Fourier transform."""

    def initial(x):
        return np.exp(-(x**2) / 8) + share * np.exp(-((x - 150) ** 2) / 8)

    trap, times = Equation(lambda x: (0.12 * x) ** 2 / 2), np.linspace(0, np.pi / 2 / 0.12, 41)
    solution = solve(initial, trap, Grid(8), times, tolerance=tolerance)
    k = 0.12 * solution.mesh.interior_x[0]
    true = 2 * np.sqrt(0.12 / 1j) * np.exp(-2 * k**2) * (1 + share * np.exp(-150j * k))
    assert_right(solution, true, tolerance)


def test_a_well_outside_may_swing_a_packet_round():
    """A box that holds the well finds 5% of the norm back in the interior. This one ends before it."""

    def initial(x, y):
        return np.exp(-(x**2 + y**2) / 32 + 2j * x)

    def status(distance):
        well = Equation(lambda x, y: -16 * np.exp(-((x - distance) ** 2 + (y - 4) ** 2) / 25))
        return solve(
            initial, well, grid, [0, 100], tolerance=1e-3, dt=1, boundary=Projection(), on_alarm="flag"
        )

    grid = Grid(20, 84, 0.7, 2)
    assert status(1000).status == "ok"
    assert status(110).message.startswith("potential")


@pytest.mark.parametrize("grid", [Grid(12), Grid(12, 50, 0.35)], ids=["chosen", "given"])
def test_a_way_back_that_no_bound_knows_is_followed(grid, monkeypatch):
    monkeypatch.setattr(backscatter, "SAFETY", 0)

    def initial(x):
        return np.exp(-(x**2) / 32 + 3j * x)

    def grating(x, t):
        return 0.01 * np.cos(6 * x) * np.exp(-(((x - 90) / 5) ** 2)) * (1 + np.sin(t / 5))

    solution = solve(initial, Equation(grating), grid, [0, 60], tolerance=1e-4, on_alarm="flag")
    if grid.half_width:
        assert "or waves come back from outside" in solution.message
    else:
        true = in_large_box(initial, grating, 60, 200, 2048, 1000, *solution.mesh.interior_x)
        assert solution.status == "ok"
        assert_right(solution, true, 1e-4)


def test_a_given_box_is_ok_if_nothing_comes_back_from_the_detail_outside():
    def hill(x, t):
        return 0.01 * np.exp(-(((x - 90) / 5) ** 2)) * (1 + np.sin(t / 5))

    grid, times = Grid(12, 50, 0.35), [10, 60]
    solution = solve(lambda x: free_gaussian(x, 0, 3, a=8), Equation(hill), grid, times, tolerance=1e-4)
    assert solution.checked
    assert errors(solution, lambda x, t: free_gaussian(x, t, 3, a=8)).max() < 1e-4


def test_the_horizon_ends_at_a_wall_that_no_wave_can_enter():
    def initial(x):
        return np.exp(-(x**2) / 2 + 1j * x)

    def morse(x, t=0):
        return (1 - np.exp(-0.3 * x)) ** 2

    equation = Equation(lambda x: morse(x), lambda rho: -rho)
    solution = solve(initial, equation, Grid(15), [12], tolerance=1e-3)
    assert solution.settings["core_x"] < 30
    true = in_large_box(
        initial, morse, 12, 80, 1024, 1000, *solution.mesh.interior_x, f=lambda rho, x, t: -rho
    )
    assert_right(solution, true, 1e-3)
