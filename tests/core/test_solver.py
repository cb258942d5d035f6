import pickle

import numpy as np
import pytest
from exact import errors, free_packet, packet

from tdpsf_core import ERROR_TERMS, SETTINGS, Breakdown, Equation, Grid, Periodic, SettingError, solve
from tdpsf_core.boundaries import BOUNDARIES

GRID = Grid(10, 20, 0.1)


@pytest.mark.parametrize("kind", BOUNDARIES)
def test_every_boundary_runs_on_defaults_and_names_what_it_reports(kind):
    solution = solve(packet([2]), Equation(), Grid(20), [0, 0.5], boundary=BOUNDARIES[kind]())
    assert errors(solution, lambda x, t: free_packet([x], t, [2])).max() < 1e-6
    assert set(solution.error_terms) <= set(ERROR_TERMS)
    assert set(solution.settings) <= set(SETTINGS)


def test_observers_see_each_sample_and_can_interpolate():
    points = np.linspace(-3, 3, 8), np.array([0.0, 1.0])
    observers = {"t": lambda s: (s.index, s.t), "psi": lambda s: s.interpolate(points)}
    grid = Grid(4, 32, 0.25, 2)
    solution = solve(packet([1, 2]), Equation(), grid, [0, 0.3], observers=observers, keep_psi=False)
    assert solution.psi is None
    assert solution.observed["t"] == [(0, 0), (1, 0.3)]
    exact = free_packet(np.ix_(*points), 0.3, [1, 2])
    np.testing.assert_allclose(solution.observed["psi"][1], exact, atol=1e-9)


def test_the_interior_norm_covers_exactly_the_interior():
    mesh = Grid((1.03, 2), 4, 0.1).mesh()
    assert mesh.interior_norm(mesh.evaluate(lambda: 1, interior=True)) ** 2 == pytest.approx(2.06 * 4)


def test_a_wave_that_turns_to_nan_ends_the_run():
    equation = Equation(lambda x, t: np.sqrt(1.5 - t) + 0 * x)
    with pytest.raises(Breakdown, match="no longer finite") as breakdown:
        solve(packet([0]), equation, GRID, [0, 1, 1000], dt=0.01, boundary=Periodic(), on_alarm="flag")
    assert pickle.loads(pickle.dumps(breakdown.value)).solution.t.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"initial": lambda u: u}, "equation.initial: cannot depend on 'u'"),
        ({"initial": lambda x, y: x}, "equation.initial: cannot depend on 'y'"),
        ({"initial": lambda x: 0 * x}, "equation.initial: is zero"),
        ({"initial": np.ones(400)}, "equation.initial: must be a callable"),
        ({"equation": Equation(lambda x: 1 / x)}, "equation.potential: is not finite at x = 0"),
        ({"equation": Equation(lambda rho: rho)}, "equation.potential: cannot depend on 'rho'"),
        ({"times": [1, 0.5]}, "times: must be"),
        ({"dt": 0}, "time.dt: must be a positive"),
        ({"tolerance": 2}, "accuracy.tolerance"),
        ({"on_alarm": "ignore"}, "accuracy.on_alarm"),
    ],
)
def test_bad_input_is_named(change, message):
    arguments = {"initial": packet([0]), "equation": Equation(), "grid": GRID, "times": [1], "dt": 0.1}
    with pytest.raises(SettingError, match=message):
        solve(**arguments | change)


@pytest.mark.parametrize(
    ("arguments", "key"),
    [
        ((10, 10, 0.1), "half_width"),
        ((10, 20, -1), "dx"),
        ((10, 20, 8), "dx"),
        (((1, 2), (3, 4, 5), 0.1), "interior"),
        ((1, 2, 0.1, 4), "dimensions"),
    ],
)
def test_bad_grids_are_named(arguments, key):
    with pytest.raises(SettingError, match=rf"grid\.{key}"):
        Grid(*arguments).mesh()
