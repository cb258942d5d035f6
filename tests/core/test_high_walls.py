"""Jumps far higher than any energy of the wave or of the mesh, against exact solutions."""

import numpy as np
import pytest
from layers import largest_error, packet, scattered
from scipy import optimize, special

from tdpsf_core import Equation, Grid, bound_state, density_of, solve

PACKET, TIMES = (-9.0, 2.0, 5.0), [0, 2, 3]


def decay_length(height):
    return (2 * height) ** -0.5


@pytest.mark.parametrize(
    ("potential", "edges", "heights"),
    [
        (lambda x: 1e3 * (x > 1), [1], [0, 1e3]),
        (lambda x: 1e10 * (x > 1.03), [1.03], [0, 1e10]),
        (lambda x: 1e5 * (abs(x) < 0.5), [-0.5, 0.5], [0, 1e5, 0]),
        (lambda x: 1e5 * (x > 3) + 6 * (abs(x) < 0.5), [-0.5, 0.5, 3], [0, 6, 0, 1e5]),
    ],
    ids=["low", "hard", "slab", "behind a barrier"],
)
def test_a_packet_bounces(potential, edges, heights):
    solution = solve(packet(*PACKET), Equation(potential), Grid(8), TIMES, tolerance=1e-3)
    exact = scattered(solution.mesh.interior_x[0], TIMES, *PACKET, edges, heights)
    assert largest_error(solution, exact) < solution.error_estimate[-1]


def test_a_wall_beyond_the_interior_sends_the_packet_back():
    solution = solve(packet(*PACKET), Equation(lambda x: 1e5 * (x > 13)), Grid(8), [0, 6], tolerance=1e-3)
    exact = scattered(solution.mesh.interior_x[0], solution.t, *PACKET, [13], [0, 1e5])
    assert solution.mesh.interior_norm(exact[-1]) > solution.initial_norm / 2
    assert largest_error(solution, exact) < 1e-3


def test_a_thin_wall_lets_its_share_through():
    height, edge = 300.0, 0.01
    equation = Equation(lambda x: height * (abs(x) < edge))
    solution = solve(packet(*PACKET), equation, Grid(8), [2.5], tolerance=3e-2)
    exact = scattered(solution.mesh.interior_x[0], [2.5], *PACKET, [-edge, edge], [0, height, 0])
    assert largest_error(solution, exact) < solution.error_estimate[-1]


def test_the_energy_is_kept_during_a_bounce():
    equation = Equation(lambda x: 1e5 * (x > 1))
    integrands = {"E": density_of("energy", equation, 1)}
    solution = solve(packet(-4, 1, 4), equation, Grid(9), [0, 1.25], tolerance=1e-3, integrands=integrands)
    assert solution.integrals["E"].value / solution.initial_norm**2 == pytest.approx([8.5] * 2, rel=1e-3)


def test_the_ground_state_of_a_box_reaches_into_its_walls():
    k = optimize.brentq(lambda k: k * np.tan(k) - np.sqrt(2e5 - k**2), 1, 1.5707)
    equation = Equation(lambda x: 1e5 * (abs(x) > 1))
    state = bound_state(equation, [2.0], tolerance=1e-4)
    assert state.energy == pytest.approx(k**2 / 2, abs=1e-6)
    solution = solve(lambda x: state(x), equation, Grid(2), [0, 2], tolerance=1e-3)
    x = solution.mesh.interior_x[0]
    shape = np.cos(k * x.clip(-1, 1)) * np.exp(-np.maximum(abs(x) - 1, 0) / decay_length(1e5))
    exact = shape * state(np.zeros(1)) * np.exp(-0.5j * k**2 * solution.t)[:, None]
    assert largest_error(solution, exact) < 1e-3


def test_a_round_box_binds_a_bessel_function():
    state = bound_state(Equation(lambda r: 1e5 * (r > 1)), [1.5, 1.5], tolerance=1e-2)
    k = special.jn_zeros(0, 1)[0] / (1 + decay_length(1e5))
    assert state.energy == pytest.approx(k**2 / 2, abs=1e-4)


@pytest.mark.slow
def test_an_oblique_wall_in_the_plane_makes_an_image():
    def free(u, v, t):
        return np.exp(-((u + 3 - 4 * t) ** 2 + v**2) / (2 + 2j * t) + 4j * (u + 3 - 2 * t)) / (1 + 1j * t)

    def exact(x, y, t=0):
        u, v, node = 0.8 * x + 0.6 * y, 0.8 * y - 0.6 * x, 1.5 + decay_length(1e6)
        return (free(u, v, t) - free(2 * node - u, v, t)) * (u < node)

    equation, times = Equation(lambda x, y: 1e6 * (0.8 * x + 0.6 * y > 1.5)), [0, 0.8, 1.4]
    solution = solve(lambda x, y: exact(x, y), equation, Grid(5, dimensions=2), times, tolerance=1e-2)
    assert largest_error(solution, [exact(*np.ix_(*solution.mesh.interior_x), t) for t in times]) < 1e-2


def test_a_wall_that_puts_the_tolerance_out_of_reach_is_named():
    equation, options = Equation(lambda x: 1e5 * (x > 1)), {"tolerance": 1e-9, "on_alarm": "flag"}
    solution = solve(packet(*PACKET), equation, Grid(8), TIMES, **options)
    assert (solution.status, solution.settings["attempts"]) == ("alarm", 1)
    assert "high wall at x = 1" in solution.message
