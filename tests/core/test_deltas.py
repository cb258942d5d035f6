"""Deltas in the potential, against exact solutions."""

import numpy as np
import pytest
from layers import largest_error, packet, scattered

from tdpsf_core import Equation, Grid, SettingError, delta, solve

PACKET = -9.0, 2.0, 5.0  # start, width and momentum


def test_a_shell_binds_a_state_in_spherical_symmetry():
    def state(r):
        return np.where(
            r < 2, np.sinc(1j * np.minimum(r, 2) / np.pi), np.sinh(2) * np.exp(2 - r) / np.maximum(r, 2)
        )

    equation = Equation(lambda r: -(1 + 1 / np.tanh(2)) / 2 * delta(r - 2))
    solution = solve(state, equation, Grid(9, symmetry="spherical"), [0, 1, 2], tolerance=1e-2)
    exact = state(solution.mesh.interior_x[0]) * np.exp(0.5j * solution.t)[:, None]
    assert largest_error(solution, exact) < solution.error_estimate[-1]


def test_a_delta_between_a_wall_and_a_mirror():
    k, mass = 1.2, 2.0
    strength = k * (np.tan(k) - 1 / np.tan(2 * k)) / (2 * mass)

    def state(x):
        return np.where(x < 3, np.sin(k * (x - 1)) / np.sin(2 * k), np.cos(k * (4 - x)) / np.cos(k))

    equation, grid = (
        Equation(lambda x: strength * delta(x - 3), mass=mass),
        Grid([(1, 4)], ends=("wall", "mirror")),
    )
    solution = solve(state, equation, grid, [0, 2, 4], tolerance=1e-2)
    exact = state(solution.mesh.interior_x[0]) * np.exp(-0.5j * k**2 / mass * solution.t)[:, None]
    assert largest_error(solution, exact) < solution.error_estimate[-1]


@pytest.mark.parametrize(
    ("potential", "edges", "heights", "deltas"),
    [
        (lambda x: 2 * delta(x), [0], [0, 0], [2]),
        (lambda x: 2 * delta(2 * x + 2) - delta(x - 1) + 3 * (x > 1), [-1, 1], [0, 0, 3], [1, -1]),
    ],
)
def test_a_packet_on_deltas_is_the_sum_of_their_scattering_states(potential, edges, heights, deltas):
    times = [0, 1.8, 3]
    solution = solve(packet(*PACKET), Equation(potential), Grid(8), times, tolerance=3e-3)
    exact = scattered(solution.mesh.interior_x[0], times, *PACKET, edges, heights, deltas)
    assert largest_error(solution, exact) < solution.error_estimate[-1]


@pytest.mark.slow
def test_a_faster_soliton_passes_a_delta_ever_more_like_a_linear_wave():
    def excess(v):
        equation = Equation(lambda x: v * delta(x), lambda rho: -rho)
        right = {"right": lambda x, rho: rho * (x > 0)}
        solution = solve(
            lambda x: np.exp(1j * v * x) / np.cosh(x + 8),
            equation,
            Grid(17),
            [16 / v],
            tolerance=1e-2,
            integrands=right,
        )
        return abs(solution.integrals["right"].value[-1] / 2 - 0.5)

    slow, fast = excess(3), excess(12)
    assert fast < min(slow / 4, 3e-3)


@pytest.mark.parametrize(
    ("potential", "grid", "cause"),
    [
        (lambda x: delta(x**2 - 1), Grid(8), "not linear in x"),
        (lambda x: delta(x) ** 2, Grid(8), "must be linear in that"),
        (lambda x, t: t * delta(x), Grid(8), "must not depend on t"),
        (lambda x: delta(x - 30), Grid(8, 20, 0.1), "must take in the potential's delta at x = 30"),
        (lambda x: 1e4 * delta(x - 1), Grid(8), "too coarse for so strong a delta as that at x = 1"),
        (lambda x: delta(x), Grid([(0, 8)], ends=("mirror", "open")), "on or behind the mirror at x = 0"),
        (lambda x: delta(x), Grid(8, dimensions=2), "only supported"),
    ],
)
def test_a_delta_that_cannot_be_solved_is_refused(potential, grid, cause):
    with pytest.raises(SettingError, match=cause):
        solve(lambda r: np.exp(-(r**2)), Equation(potential), grid, [1], tolerance=1e-2)
