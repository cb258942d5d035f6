"""Problems with no closed form, with automatic settings, against the other gauge or a plain large box."""

import dataclasses

import numpy as np
import pytest
from exact import free_gaussian, sech

from tdpsf_core import STEPPERS, Breakdown, Equation, Grid, bound_state, choose_settings, large_box, solve


def sampled(initial, equation, grid, times, points, **options):
    observers = {"": lambda snapshot: snapshot.interpolate(points)}
    solution = solve(initial, equation, grid, times, observers=observers, keep_psi=False, **options)
    return solution, np.array(solution.observed[""])


def error_against_a_large_box(initial, equation, grid, end, tolerance, half_width, dx, dt):
    points, times = [np.linspace(*bounds, 201) for bounds in grid.bounds], np.linspace(0, end, 4)
    solution, found = sampled(initial, equation, grid, times, points, tolerance=tolerance)
    assert solution.checked
    box, rim = large_box(dataclasses.replace(grid, half_width=half_width, dx=dx), 2)
    options = {"dt": dt, "stepper": STEPPERS[6], "boundary": rim, "on_alarm": "flag", "check": False}
    expected = sampled(initial, equation, box, times, points, **options)[1]
    weights = np.prod([x[1] - x[0] for x in points]) * (4 * np.pi * points[0] ** 2 if grid.symmetry else 1)
    squares = (abs(found - expected) ** 2 * weights).reshape(times.size, -1).sum(axis=1)
    return np.sqrt(squares.max()) / solution.initial_norm


def packet(k, centre, a):
    return lambda x: free_gaussian(x, 0, k, centre, a)


# The arguments of `error_against_a_large_box`.
PROBLEMS = {
    "a tilted box": (
        packet(1, 6, 0.25),
        Equation(lambda x: 0.7 * x, mass=2),
        Grid([(1, 11)], ends="wall"),
        4,
        1e-5,
        None,
        0.03,
        2e-3,
    ),
    "a slope at a mirror": (
        packet(0, 4, 0.5),
        Equation(lambda x: x),
        Grid((0, 11), ends=("mirror", "open")),
        4,
        1e-2,
        11.5,
        0.04,
        2e-3,
    ),
    "Bloch oscillations": (
        lambda x: 1 + 0.3 * np.cos(x),
        Equation(lambda x: np.cos(2 * x), vector_potential=lambda t: 0.3 * t),
        Grid(np.pi, ends="periodic"),
        10,
        1e-6,
        None,
        0.15,
        0.01,
    ),
    "a released condensate": (
        lambda r: np.exp(-(r**2) / 2),
        Equation(None, lambda rho: 20 * rho),
        Grid(8, symmetry="spherical"),
        5,
        1e-6,
        60,
        0.125,
        0.01,
    ),
    "a barrier within the quiver": (
        packet(2, 0, 1),
        Equation(lambda x: 6 * sech(2 * x - 44) ** 2, vector_potential=lambda t: 6 * np.sin(t)),
        Grid(6),
        25,
        1e-5,
        120,
        0.1,
        0.01,
    ),
    "a brief pulse": (
        packet(0, 0, 0.3),
        Equation(
            lambda x: -3 * sech(x) ** 2, vector_potential=lambda t: 30 * np.exp(-(((t - 0.234) / 1e-3) ** 2))
        ),
        Grid(8),
        1,
        1e-5,
        20,
        0.1,
        5e-4,
    ),
    "an obstacle far down a strip": (
        lambda x, y: free_gaussian(x, 0, 3),
        Equation(lambda x, y: 8 * np.exp(4 * np.cos(y - 2) - 4 - (x - 30) ** 2)),
        Grid((6, np.pi), ends={"y": "periodic"}),
        20,
        1e-3,
        80,
        0.2,
        0.04,
    ),
}
SLOW = "a barrier within the quiver", "a brief pulse", "an obstacle far down a strip"


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in PROBLEMS]
)
def test_ok_is_right(name):
    assert error_against_a_large_box(*PROBLEMS[name]) < PROBLEMS[name][4]


def test_a_spherical_wave_collapses_as_in_three_dimensions():
    with pytest.raises(Breakdown, match="collapsed"):
        solve(
            lambda r: np.exp(-(r**2) / 2),
            Equation(None, lambda rho: -20 * rho),
            Grid(8, symmetry="spherical"),
            [0, 2],
            tolerance=1e-3,
        )


@pytest.mark.slow
def test_a_molecule_dissociates():
    def morse(centre):
        return Equation(lambda x: 0.1994 * (1 - np.exp(-1.189 * (x - centre))) ** 2, mass=1728.5)

    grid = Grid([(1, 10)])
    state = bound_state(morse(1.82), grid)
    assert (
        error_against_a_large_box(lambda x: state(x), morse(2.62), grid, 1500, 1e-6, 5.5, 0.0125, 0.25) < 1e-6
    )


@pytest.mark.slow
def test_both_gauges_ionise_alike():
    """The well and the pulse are after Kaye, Barnett and Greengard, arXiv:2001.06113."""

    def well(x):
        return -1400 * np.exp(-(x**2) / 0.02)

    def field(t):
        return 50 * np.sin(2 * np.pi * t) ** 2 * np.cos(100 * t)

    def force(t):
        return 100 * np.pi * np.sin(4 * np.pi * t) * np.cos(100 * t) - 5000 * np.sin(
            2 * np.pi * t
        ) ** 2 * np.sin(100 * t)

    state, x, t = (
        bound_state(Equation(well, mass=0.5), Grid(1)),
        np.linspace(-1, 1, 401),
        np.linspace(0, 0.5, 6),
    )
    gauges = (
        Equation(well, mass=0.5, vector_potential=field),
        Equation(lambda x, t: well(x) - x * force(t), mass=0.5),
    )
    velocity, length = (sampled(lambda x: state(x), each, Grid(1), t, [x])[1] for each in gauges)
    difference = velocity * np.exp(1j * np.outer(field(t), x)) - length
    assert np.sqrt(np.trapezoid(abs(difference) ** 2, x)).max() < 1e-6
    assert np.trapezoid(abs(length[-1]) ** 2, x) < 0.7


def test_a_pulse_too_strong_for_the_potential_to_hold_the_wave_needs_no_fine_grid():
    def well(x):
        return -2 * np.exp(-(x**2))

    def phase(t):
        return 100 * np.pi * np.clip(t - 0.5, 0, 0.02)

    equation = Equation(well, vector_potential=lambda t: 3000 * np.sin(phase(t)))
    problem = packet(0, 0, 0.5), equation, Grid(8), [1]
    assert choose_settings(*problem, tolerance=1e-4).grid.dx[0] > 0.1
    square = dataclasses.replace(equation, potential=lambda x: -2.0 * (abs(x) < 1))
    assert choose_settings(problem[0], square, *problem[2:], tolerance=1e-4).grid.dx[0] > 0.02
    x = np.linspace(-40, 40, 512, endpoint=False)
    k, psi, near = 2 * np.pi * np.fft.fftfreq(x.size, x[1] - x[0]), problem[0](x), abs(x) < 8
    t = np.union1d(np.linspace(0, 1, 501), np.linspace(0.5, 0.52, 501))
    for h, shift in zip(np.diff(t), np.diff(-30 / np.pi * np.cos(phase(t))), strict=True):
        kick = np.exp(-0.5j * h * well(x))
        psi = kick * np.fft.ifft(np.exp(-0.5j * h * k**2 - 1j * k * shift) * np.fft.fft(kick * psi))
    solution, found = sampled(*problem, [x[near]], tolerance=1e-4)
    assert solution.checked
    assert np.linalg.norm(found[0] - psi[near] * np.exp(-0.01j * 3000**2 / 2)) < 1e-4 * np.linalg.norm(psi)
