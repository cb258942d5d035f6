"""Waves that meet a stronger nonlinearity after they have left, against large boxes."""

import numpy as np
import pytest
from exact import against, free_gaussian, packet

from tdpsf_core import Equation, Grid, Periodic, Projection, solve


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


@pytest.mark.slow
def test_a_modulation_mixes_two_thin_packets_into_one_that_comes_back():
    def initial(x):
        return free_gaussian(x, 0, 2, 40, 8) + free_gaussian(x, 0, 5, -40, 8)

    equation = Equation(nonlinearity=lambda t, rho: 0.004 * rho * np.sin(9 * t))
    solution = solve(initial, equation, Grid(60), [90], tolerance=1e-4)
    plain = solve(initial, equation, Grid(60, 600, 0.25), [90], dt=0.02, boundary=Periodic(), on_alarm="flag")
    assert plain.norm[-1] > 1e-3 * plain.initial_norm
    assert solution.norm[-1] == pytest.approx(plain.norm[-1], abs=1e-4 * plain.initial_norm)
