"""Equations that are not quite smooth, whose errors fall only as a low power of the spacing or the step."""

import numpy as np
import pytest
from exact import errors
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import ai_zeros, airy

from tdpsf_core import Equation, Grid, solve


def assert_stationary(state, energy, equation, grid, end, tolerance):
    solution = solve(state, equation, grid, [0, end / 2, end], tolerance=tolerance)
    assert errors(solution, lambda x, t: state(x) * np.exp(-1j * energy * t)).max() < tolerance


def test_a_slope_at_a_wall():
    def exact(x, t):
        return sum(airy(np.minimum(x, 80) + z)[0] * np.exp(0.5j * z * t) for z in ai_zeros(2)[0])

    grid = Grid((0, 14), ends=("wall", "open"))
    solution = solve(lambda x: exact(x, 0), Equation(lambda x: x / 2), grid, [0, 11, 22], tolerance=2e-6)
    assert errors(solution, exact).max() < 2e-6


@pytest.mark.parametrize("interior", [4, 5, 6, 7])
def test_a_fractional_power_between_the_points(interior):
    a, q, centre = 0.02, 4.5, 0.0967

    def state(x):
        return np.exp(-(x**2) / 2) * (1 + a * np.abs(x - centre) ** q)

    def potential(x):
        w = np.abs(x - centre)
        return x**2 / 2 + a * q * w ** (q - 2) * ((q - 1) / 2 - x * (x - centre)) / (1 + a * w**q)

    assert_stationary(state, 0.5, Equation(potential), Grid(interior), 35, 2e-4)


@pytest.mark.parametrize("interior", [4, 5, 6, 7])
def test_a_node_under_a_root_of_the_density(interior):
    g, centre, far = 0.0123, -0.708, 6.5

    def shot(energy):
        def slopes(x, y):
            return y[1], (x**2 + 2 * g * min(abs(y[0]), 2) - 2 * energy) * y[0]

        return solve_ivp(slopes, (0, far), (0, 1), "DOP853", dense_output=True, rtol=1e-12, atol=1e-14).sol

    energy, x = brentq(lambda energy: shot(energy)(far)[0], 1.4, 1.8, xtol=1e-14), np.linspace(0, far, 1001)
    half = CubicSpline(x, shot(energy)(x)[0])

    def state(x):
        return np.sign(x - centre) * half(np.minimum(np.abs(x - centre), far))

    equation = Equation(lambda x: (x - centre) ** 2 / 2, lambda rho: g * np.sqrt(rho))
    assert_stationary(state, energy, equation, Grid(interior), 160, 1.2e-4)


@pytest.mark.parametrize(
    ("power", "onset", "end", "tolerance"),
    [(0.5, 4.463005232392625, 4.6165, 2.5e-8), (0.25, 15.223891633575496, 16.92, 2.6e-6)],
)
def test_a_force_that_goes_as_a_root_of_the_time(power, onset, end, tolerance):
    def force(t):
        return np.abs(t - onset) ** power / 2

    def slopes(t, state):
        q, p, _ = state
        return p, force(t) - q, (p**2 - q**2) / 2 + q * force(t)

    state = np.zeros(3)
    for span in (0, onset), (onset, end):
        state = solve_ivp(slopes, span, state, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    q, p, action = state

    def coherent(x, t):
        return np.exp(-((x - q) ** 2) / 2 + 1j * (p * (x - q) + action - t / 2))

    equation = Equation(lambda x, t: x**2 / 2 - x * force(t))
    solution = solve(lambda x: np.exp(-(x**2) / 2), equation, Grid(6), [end], tolerance=tolerance)
    assert errors(solution, coherent).max() < tolerance
