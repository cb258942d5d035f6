"""A soliton on a hilltop rolls off, and so amplifies whatever breaks its symmetry."""

import numpy as np
from exact import errors, sech
from large_box import in_large_box

from tdpsf_core import STEPPERS, Equation, Grid, solve

HEIGHT = 0.572


def soliton(x, t=0):
    return np.sqrt(1 + HEIGHT) * sech(x) * np.exp(0.5j * t)


def hill(x, t=0):
    return HEIGHT * sech(x) ** 2


def solved(potential, end, **options):
    equation = Equation(potential, lambda rho: -rho)
    return solve(
        lambda x: soliton(x), equation, Grid(9), [0, end], tolerance=3e-5, on_alarm="flag", **options
    )


def test_a_faint_defect_between_the_points_is_not_ok():
    def flawed(x, t=0):
        return hill(x) + 4e-8 * np.exp(-(((x - 0.31) / 0.03) ** 2))

    solution = solved(lambda x: flawed(x), 19, dt=0.03, stepper=STEPPERS[6])
    assert solution.status == "alarm"
    assert "sensitive" in solution.message
    true, without = (
        in_large_box(soliton, each, 19, 25, 2048, 1500, *solution.mesh.interior_x, f=lambda rho, x, t: -rho)
        for each in (flawed, hill)
    )
    assert solution.mesh.interior_norm(true - without) > 3 * 3e-5 * solution.initial_norm


def test_without_it_the_soliton_is_known_to_stay():
    solution = solved(lambda x: hill(x), 15)
    assert solution.status == "ok"
    assert errors(solution, soliton).max() < 3e-5
