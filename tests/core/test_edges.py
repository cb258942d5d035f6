"""Edges that are steep but not sharp, and breaks that only a closed end makes."""

import numpy as np
import pytest
from layers import largest_error, packet, scattered
from scipy import linalg

from tdpsf_core import Equation, Grid, solve

PACKET, TIMES = (-9.0, 2.0, 5.0), [0, 1.8, 3]
ROWS = np.arange(-3, 3, 0.001) + 3e-4


def tanh_barrier(width):
    return lambda x: 4.5 * (np.tanh((x + 0.7) / width) - np.tanh((x - 0.7) / width))


@pytest.mark.parametrize(
    ("potential", "reach", "tolerance"),
    [
        (tanh_barrier(0.002), 0.016, 1e-3),
        (tanh_barrier(0.02), 0.16, 1e-4),
        (lambda x: np.interp(x, ROWS, 9 * (abs(ROWS) < 0.7)), 0.002, 1e-3),
    ],
    ids=["far below a cell", "about a cell", "between a table's rows"],
)
def test_a_steep_edge_is_solved_as_easily_as_a_jump(potential, reach, tolerance):
    solution = solve(packet(*PACKET), Equation(potential), Grid(8), TIMES, tolerance=tolerance)
    edges = np.add.outer([-0.7, 0.7], np.linspace(-reach, reach, 201)).ravel()
    heights = [0, *potential((edges[1:] + edges[:-1]) / 2), 0]
    exact = scattered(solution.mesh.interior_x[0], TIMES, *PACKET, edges, heights)
    assert largest_error(solution, exact) < tolerance
    assert solution.settings["attempts"] == 1


def test_a_symmetric_kink_is_not_taken_for_a_steep_edge():
    options = {"tolerance": 1e-12, "refinements": 0, "on_alarm": "flag"}
    solution = solve(packet(0, 1, 0), Equation(lambda x: np.abs(x)), Grid(8, 16, 0.1), [0, 0.1], **options)
    assert "kink at x = 0," in solution.message


def test_a_kink_at_no_round_number_is_not_taken_for_a_singularity():
    wedge = Equation(lambda x: -0.09230286308192331 * np.maximum(1 - abs(x - 12.932880584569803) / 2, 0))
    initial = packet(-19.741227516622143, 12.5**0.5, 2.7002087320926704)
    solution = solve(initial, wedge, Grid([(-3, 9)]), [20.593588941794938], tolerance=1e-5, on_alarm="flag")
    assert solution.status == "ok"


def on_ring(initial, potential, half_length, x, times, count=300):
    """By diagonalising in plane waves."""
    fine = half_length * ((np.arange(2**15) + 0.5) / 2**14 - 1)

    def coefficients(function, n):
        return np.fft.fft(function(fine))[n] / fine.size * np.exp(-1j * np.pi * n * fine[0] / half_length)

    n = np.arange(count) - count // 2
    k = np.pi * n / half_length
    energies, states = linalg.eigh(linalg.toeplitz(coefficients(potential, n - n[0])) + np.diag(k**2 / 2))
    weights = states.conj().T @ coefficients(initial, n) * np.exp(-1j * np.outer(times, energies))
    return weights @ states.T @ np.exp(1j * np.outer(k, x))


@pytest.mark.parametrize(("potential", "tolerance"), [(lambda x: x / 2, 1e-3), (lambda x: x**2 / 5, 1e-5)])
def test_the_two_ends_of_a_ring_may_meet_in_a_jump_or_a_kink(potential, tolerance):
    initial, grid = packet(0, 0.7, 3), Grid(4, ends="periodic")
    solution = solve(initial, Equation(potential), grid, [0, 1, 2], tolerance=tolerance)
    exact = on_ring(initial, potential, 4, solution.mesh.interior_x[0], solution.t)
    assert largest_error(solution, exact) < tolerance


@pytest.mark.parametrize("potential", [lambda x: x, lambda x: 2.0 * (abs(x) < 0.5)], ids=["seam", "barrier"])
def test_a_flat_wave_meets_the_jumps_of_a_ring(potential):
    ring = Grid(2, ends="periodic")
    solution = solve(lambda x: 1 + 0 * x, Equation(potential), ring, [0, 0.5], tolerance=1e-4)
    exact = on_ring(np.ones_like, potential, 2, solution.mesh.interior_x[0], solution.t)
    assert largest_error(solution, exact) < 1e-4


def test_a_slope_makes_a_kink_with_its_image_in_a_mirror():
    def folded(x):
        return np.where(abs(x) > 4, 8 * np.sign(x) - x, x)

    initial, grid = packet(0, 0.7, 3), Grid(4, ends="mirror")
    solution = solve(initial, Equation(lambda x: x / 2), grid, [0, 1, 2], tolerance=1e-5)
    x = solution.mesh.interior_x[0]
    exact = on_ring(lambda x: initial(folded(x)), lambda x: folded(x) / 2, 8, x, solution.t, 500)
    assert largest_error(solution, exact) < 1e-5
