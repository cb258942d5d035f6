"""Waves that grow at momenta which the first mesh lacks, and which two runs could thus miss alike."""

import numpy as np
import pytest
from large_box import assert_right, in_large_box, nothing

from tdpsf_core import Equation, Grid, solve

RING = Grid(np.pi, ends="periodic")


def cloud(x):
    return np.exp(-(x**2) / 800) + 0j


def test_a_weak_moving_lattice_is_in_resonance():
    def lattice(x, t):
        return 0.018 * np.cos(10 * x - 50 * t)

    solution = solve(cloud, Equation(lattice), Grid(60), [0, 1.2], tolerance=1e-3)
    assert_right(solution, in_large_box(cloud, lattice, 1.2, 140, 2048, 200, *solution.mesh.interior_x), 1e-3)


def test_a_vector_potential_supplies_the_energy_for_a_lattice():
    def lattice(x):
        return 2.5e-3 * np.cos(14 * x)

    def field(t):
        return 12 * np.sin(98 * t)

    solution = solve(cloud, Equation(lattice, vector_potential=field), Grid(60), [0, 3], tolerance=1e-3)
    box = 3, 140, 2048, 1500, *solution.mesh.interior_x
    assert_right(solution, in_large_box(cloud, lambda x, t: lattice(x), *box, field), 1e-3)


def test_a_flux_through_a_ring_makes_two_momenta_degenerate():
    equation = Equation(lambda x: 4e-8 * np.cos(10 * x), vector_potential=5)
    solution = solve(lambda x: 1 + 0 * x, equation, RING, [0, 23], tolerance=1e-7)
    (x,) = solution.mesh.interior_x
    assert_right(solution, np.exp(-12.5j * 23) * (1 - 2e-8j * 23 * np.exp(-10j * x)), 1e-7)


@pytest.mark.parametrize(
    ("ripple", "strength", "end", "tolerance"),
    [
        (lambda x: 1e-6 * np.cos(8 * x), lambda t: -32, 0.25, 1e-4),
        (lambda x: 1e-5 * np.cos(6 * x), lambda t: 2 + 1.6 * np.cos(39.8 * t), 10, 1e-3),
    ],
    ids=["modulational", "parametric"],
)
def test_a_ripple_below_the_tolerance_grows(ripple, strength, end, tolerance):
    def initial(x):
        return 1 + ripple(x) + 0j

    equation = Equation(nonlinearity=lambda rho, t: strength(t) * rho)
    solution = solve(initial, equation, RING, [0, end], tolerance=tolerance)
    box = end, np.pi, 64, 4000, *solution.mesh.interior_x
    true = in_large_box(initial, nothing, *box, f=lambda rho, x, t: strength(t) * rho)
    assert true.std() > 3 * tolerance
    assert_right(solution, true, tolerance)


def test_gain_that_saturates_early_amplifies_a_far_seed():
    def initial(x):
        return np.exp(-(x**2) / 4) + 1e-9 * np.exp(-((x + 136) ** 2) / 6 + 17j * x)

    def gain(rho):
        return 1.5j / (1 + rho / 1e-8)

    solution = solve(initial, Equation(nonlinearity=gain), Grid(6), [0, 8])
    box = 8, 160, 2560, 400, *solution.mesh.interior_x
    assert_right(solution, in_large_box(initial, nothing, *box, f=lambda rho, x, t: gain(rho)), 1e-6)
