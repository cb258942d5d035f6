"""Waves that meet a stronger nonlinearity after they have left, against large boxes."""

import numpy as np
import pytest
from exact import against, packet

from tdpsf_core import Equation, Grid, Projection, solve


def quench(t, rho):
    return 6 * rho * (1 + np.tanh(2 * (t - 12)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "nonlinearity",
    [quench, lambda x, rho: -10 * rho * np.exp(-((x - 55) ** 2) / 128)],
)
def test_a_packet_that_explodes_or_focuses_outside_sends_waves_back(nonlinearity):
    equation = Equation(nonlinearity=nonlinearity)
    solution, error = against(packet([3], 2), equation, [30, 60], (0.07, 0.02), Grid(10), tolerance=1e-4)
    assert solution.status == "ok"
    assert error < 1e-4
    assert solution.norm[-1] > 3e-4 * solution.initial_norm


@pytest.mark.parametrize("boundary", [None, Projection()])
def test_a_given_box_that_it_has_left_by_then_raises_the_alarm(boundary):
    options = {"boundary": boundary, "tolerance": 1e-3, "on_alarm": "flag"}
    solution = solve(packet([8], 3), Equation(nonlinearity=quench), Grid(10, 40, 0.1), [30], **options)
    assert solution.message.startswith("potential")


def test_a_nonlinearity_that_fades_lets_the_packet_go():
    fading = Equation(nonlinearity=lambda t, rho: rho * np.exp(-t))
    solution = solve(packet([4], 3), fading, Grid(15), [40], tolerance=1e-4)
    assert solution.settings["half_width_x"] < 80
