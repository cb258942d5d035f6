"""Solitons that leave a box which the solver chose."""

import numpy as np
import pytest
from exact import errors

from tdpsf_core import STEPPERS, Equation, Grid, Periodic, solve
from tdpsf_core.boundaries import nested
from tdpsf_core.boundaries.nested import following
from tdpsf_core.boundaries.nested.solitons import find_solitons

CUBIC = Equation(nonlinearity=lambda rho: -rho)
SATURABLE = Equation(nonlinearity=lambda rho: -rho / (1 + rho / 2))


def sech(x):
    return 2 * np.exp(-abs(x)) / (1 + np.exp(-2 * abs(x)))


def soliton(x, t, v):
    return sech(x - v * t) * np.exp(1j * (v * x + (1 - v**2) * t / 2))


def run(initial, equation, end, tolerance, grid=None, **options):
    times = np.linspace(0, end, 21)
    return solve(initial, equation, grid or Grid(12), times, tolerance=tolerance, on_alarm="flag", **options)


def error_by_large_box(solution, initial, equation, half_width, dx=0.15, dt=0.1, order=6):
    """Against a periodic box that no wave crosses."""
    large = solve(
        initial,
        equation,
        Grid(12, half_width, dx),
        solution.t,
        dt=dt,
        stepper=STEPPERS[order],
        boundary=Periodic(),
        check=False,
        on_alarm="flag",
        observers={"psi": lambda snapshot: snapshot.interpolate(solution.mesh.interior_x)},
    )
    differences = solution.psi - large.observed["psi"]
    return max(map(solution.mesh.interior_norm, differences)) / solution.initial_norm


@pytest.mark.parametrize(("height", "found"), [(0.45, 0), (0.55, 1), (2, 1)])
def test_a_sech_holds_a_soliton_from_half_its_height_on(height, found):
    mesh = Grid(12, 40, 0.1).mesh()
    psi = height * soliton(mesh.x[0], 3, -2)
    solitons = find_solitons(psi, mesh, CUBIC, 0.0, 1e-6)
    assert len(solitons) == found
    for each in solitons:
        assert (each.position, each.velocity, each.decay) == pytest.approx((-6, -2, 1), abs=0.05)
    assert not find_solitons(psi, mesh, Equation(nonlinearity=lambda rho: rho), 0.0, 1e-6)


@pytest.mark.parametrize(
    ("v", "tolerance"),
    [(-1, 1e-6), (5, 1e-6), (15, 1e-9), pytest.param(0.25, 1e-6, marks=pytest.mark.slow)],
)
def test_a_soliton_is_let_go_and_the_answer_stays_right(v, tolerance):
    solution = run(lambda x: soliton(x, 0, v), CUBIC, 100 / abs(v), tolerance, outflow=v == 5)
    assert (solution.status, solution.checked, solution.settings["attempts"]) == ("ok", True, 1)
    assert errors(solution, lambda x, t: soliton(x, t, v)).max() < solution.error_estimate[-1]
    assert solution.error_terms["soliton"][-1] > 0
    assert solution.mass[-1] < tolerance
    if solution.outflow is not None:
        np.testing.assert_allclose(solution.outflow[-1, 0], [0, 2], atol=1e-5)


def test_memory_does_not_grow_with_the_distance():
    near, far = (
        run(lambda x: soliton(x, 0, 4), CUBIC, end, 1e-3, Grid(12, dx=0.2), dt=0.02, check=False)
        for end in (25, 100)
    )
    assert far.error_terms["soliton"][-1] > 0
    assert far.memory < 1.5 * near.memory


# The initial wave, the equation, and the share of the mass that is held at the end.
PROBLEMS = {
    "sheds radiation": (lambda x: 1.3 * soliton(x, 0, 2), SATURABLE, 0),
    "two, both ways": (lambda x: soliton(x - 4, 0, 1) + soliton(x + 4, 0, -1.5), CUBIC, 0),
    "one overtakes": (lambda x: soliton(x - 5, 0, 1) + soliton(x + 8, 0, 1.6), CUBIC, 0),
    "one stays": (lambda x: soliton(x + 4, 0, 0) + soliton(x - 6, 0, 1.5), CUBIC, 0.5),
    "a far barrier returns it": (
        lambda x: soliton(x, 0, 1.5),
        Equation(lambda x: 3 * np.exp(-(((x - 72) / 8) ** 2)), CUBIC.nonlinearity),
        1,
    ),
    "a later quench frees it": (
        lambda x: soliton(x, 0, 0.7),
        Equation(nonlinearity=lambda rho, t: -rho * (t < 65)),
        None,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_against_a_large_box(name):
    initial, equation, held = PROBLEMS[name]
    solution = run(initial, equation, 100, 1e-4)
    assert solution.status == "ok"
    assert error_by_large_box(solution, initial, equation, 600) < solution.error_estimate[-1]
    if held is None:
        assert solution.error_terms["soliton"][-1] == 0
    else:
        assert solution.mass[-1] / solution.mass[0] == pytest.approx(held, abs=0.02)


@pytest.mark.slow
def test_the_solitons_that_a_square_barrier_makes_are_let_go():
    problem = (
        lambda x: soliton(x + 7, 0, 1.5),
        Equation(lambda x: 1.5 * (abs(x) < 0.4), CUBIC.nonlinearity),
    )
    solution = run(*problem, 60, 3e-3)
    assert solution.status == "ok"
    assert solution.error_terms["soliton"][-1] > 0
    assert error_by_large_box(solution, *problem, 300, dx=0.075, dt=0.003, order=2) < 3e-3


def test_a_soliton_leaves_a_wall_with_its_image():
    def initial(x):
        return soliton(x - 8, 0, 2) - soliton(x + 8, 0, -2)

    solution = run(initial, CUBIC, 30, 1e-3, Grid((0, 16), ends=("wall", "open")))
    assert solution.status == "ok"
    assert errors(solution, lambda x, t: soliton(x - 8, t, 2)).max() < 1e-3
    assert solution.mass[-1] < 1e-4


def test_a_soliton_that_can_be_neither_followed_nor_let_go_raises_the_alarm(monkeypatch):
    monkeypatch.setattr(following, "MOST_WIDENING", 4)
    quenched = Equation(nonlinearity=lambda rho, t: -rho * (t < 90))
    solution = run(lambda x: soliton(x, 0, 1.5), quenched, 100, 1e-3)
    assert (solution.status, solution.settings["attempts"]) == ("alarm", 1)
    assert solution.message.startswith("soliton: ")


def test_a_soliton_that_swings_in_a_trap_is_left_alone(monkeypatch):
    problem = lambda x: soliton(x, 0, 1.5), Equation(lambda x: x**2 / 32, CUBIC.nonlinearity), 15, 1e-4
    watched = run(*problem)
    monkeypatch.setattr(nested, "may_move", lambda problem: False)
    np.testing.assert_array_equal(watched.psi, run(*problem).psi)


def test_a_given_box_is_kept():
    solution = run(lambda x: soliton(x, 0, 1), CUBIC, 40, 1e-4, Grid(12, 30, 0.25), dt=0.05)
    assert solution.status == "alarm"
    assert "soliton" not in solution.error_terms
