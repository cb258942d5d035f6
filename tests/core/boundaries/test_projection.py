import numpy as np
import pytest
from exact import errors, free_gaussian, free_packet, packet, surveyed

from tdpsf_core import STEPPERS, Alarm, Equation, Grid, Projection, solve
from tdpsf_core.boundaries.base import Problem
from tdpsf_core.boundaries.projection import Projector
from tdpsf_core.stepping.wave import Wave


@pytest.mark.parametrize("half_width", [10.5, 14, 32])
def test_the_filter_is_a_contraction(half_width):
    wave = Wave(Grid(10, half_width, 0.25).mesh())
    problem = Problem(
        wave.mesh,
        wave.mesh,
        Equation(),
        STEPPERS[2],
        1.0,
        1.0,
        1e-6,
        1.0,
        survey=surveyed(Equation(), wave.mesh, 1.0),
    )
    projector, columns = Projector(wave, problem), []
    for column in np.eye(wave.psi.size):
        wave.psi[...] = column
        projector.remove()
        columns.append(wave.psi.copy())
    assert np.linalg.norm(columns, 2) <= 1 + 1e-14


@pytest.mark.parametrize(
    ("velocity", "grid", "tolerance"),
    [
        ((12,), Grid(20, 40, 0.1), 1e-9),
        ((-12,), Grid(20, 40, 0.1), 1e-9),
        ((8, -7), Grid(8, (20, 24), 0.2), 1e-4),
        ((4, -4, 4), Grid(5, 14.4, 0.4, 3), 2e-2),
    ],
)
def test_fast_packets_leave_within_the_tolerance(velocity, grid, tolerance):
    times = np.linspace(0, 2.2 * max(grid.mesh().half_width) / abs(velocity[-1]), 9)
    solution = solve(packet(velocity), Equation(), grid, times, boundary=Projection(), tolerance=tolerance)
    assert errors(solution, lambda *a: free_packet(a[:-1], a[-1], velocity)).max() < tolerance
    assert solution.mass[-1] < tolerance * solution.mass[0]


def test_an_incoming_packet_survives():
    def exact(x, t):
        return free_gaussian(x, t, v=-10, centre=32)

    solution = solve(lambda x: exact(x, 0), Equation(), Grid(10, 51.2, 0.1), [3.2], boundary=Projection())
    assert errors(solution, exact)[0] < 1e-9


def test_slow_waves_raise_the_alarm_before_they_do_harm():
    with pytest.raises(Alarm, match=r"ambiguous.*nested") as alarm:
        solve(packet([1]), Equation(), Grid(20, 40, 0.1), np.linspace(0, 100, 201), boundary=Projection())
    assert errors(alarm.value.solution, lambda x, t: free_gaussian(x, t, 1)).max() < 1e-6
