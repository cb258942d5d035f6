"""A table that is read anew at every step is compiled into the step, and means the same there."""

import numpy as np
import pytest

from tdpsf.cases.plan import plan_study
from tdpsf.study.model import load_study
from tdpsf_core import STEPPERS, Grid, SettingError, Wave, solve
from tdpsf_core.backend import why_plain

S = np.linspace(-1, 2, 13)
MESH = Grid(3, 4, 0.125).mesh()


@pytest.fixture
def equation(packet, tmp_path):
    def with_table(potential, points, values, **keys):
        np.save(tmp_path / "e.npy", np.c_[points, values])
        study = load_study(packet(), {"data.E": {"file": "e.npy", **keys}, "equation.potential": potential})
        return next(iter(plan_study(study).places)).problem.equation

    return with_table


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        (np.cos(S), {"degree": 1, "outside": "zero"}),
        (np.cos(S), {"degree": 3, "outside": "edge"}),
        (np.cos(S), {"outside": "zero"}),
        (np.sin(np.pi * S), {}),
        (1.0 * (S > 0), {"outside": "edge"}),
        (np.exp(1j * S), {"outside": "edge"}),
    ],
    ids=["linear", "cubic", "quintic", "died out", "limited", "complex"],
)
@pytest.mark.parametrize("t", [0.0, 0.31])  # The first puts points on the rows, and on both ends.
def test_a_step_reads_the_table_within_and_beyond_its_rows(equation, values, keys, t):
    moving, h = equation("E(x - t)", S, values, **keys), 2.0**-10
    stepped = []
    for each in (moving, type(moving)(lambda x, t: moving.potential(x=x, t=float(t)))):
        (wave := Wave(MESH)).psi[...] = 1
        STEPPERS[2].prepare(wave, each)(t - h / 2, h, 1)
        stepped.append(wave.psi.copy())
    assert np.abs(stepped[0] - 1).max() > h / 2
    np.testing.assert_allclose(*stepped, rtol=0, atol=1e-14)


def test_a_packet_in_a_tabulated_field_follows_the_closed_form(equation):
    # The table ends with the run, where the field is far from zero.
    times = np.linspace(0, 2, 101)
    driven = equation("x * E(t)", times, np.cos(times))
    solution = solve(lambda x: np.exp(-(x**2) / 2), driven, Grid(6), [0, 2])
    x, t = solution.mesh.interior_x[0], 2
    phase = -x * np.sin(t) - t / 4 + np.sin(2 * t) / 8
    exact = np.exp(1j * phase - (x + 1 - np.cos(t)) ** 2 / (2 + 2j * t)) / np.sqrt(1 + 1j * t)
    assert solution.mesh.interior_norm(solution.psi[-1] - exact) < 1e-6
    assert solution.settings["compiled"] == (why_plain() is None)


@pytest.mark.parametrize("potential", ["x * E(t)", "E(t)", "E(x - t)"])
@pytest.mark.parametrize("options", [{}, {"dt": 0.01, "check": False}], ids=["automatic", "given"])
def test_a_table_that_ends_too_soon_is_refused(equation, potential, options):
    with pytest.raises(SettingError, match="E is needed beyond"):
        solve(lambda x: np.exp(-(x**2)), equation(potential, S, np.cos(S)), Grid(6), [0, 2.1], **options)
