"""The survey finds what is there, however brief, narrow or far, and nothing else."""

import math

import numpy as np
import pytest
from exact import sech, surveyed

from tdpsf_core import Equation, Grid
from tdpsf_core.accuracy.initial import cut_off
from tdpsf_core.boundaries.backscatter import backscatter
from tdpsf_core.problem.survey.lines import Bundle, Instant
from tdpsf_core.problem.survey.sampling import aliasing
from tdpsf_core.stepping.timeline import Timeline

LINE, PLANE = Grid(10, 20, 0.1).mesh(), Grid(5, 10, 0.25, 2).mesh()

SWITCHES = {
    "a quench": (lambda x, t: x**2 * np.where(t < 33.3, 1, 4), [33.3]),
    "a kick of a millionth": (lambda x, t: x * (t > 70) * (t < 70.0001), [70, 70.0001]),
    "a faint one, beside a strong drive": (
        lambda x, t: x * (np.sin(t) + 1e-3 * (abs(t - 7) < 0.01)),
        [6.99, 7.01],
    ),
    "a train": (lambda x, t: np.cos(x) * (t % 25 > 24.99), [24.99, 25, 49.99, 50, 74.99, 75, 99.99]),
    "a ramp's end": (lambda x, t: x * np.minimum(t, 50), [50]),
    "a branch in Python": (lambda x, t: x if t < 12.5 else -x, [12.5]),
    "a table": (lambda x, t: x * np.interp(t, [20, 20.5, 21], [0, 1, 0]), [20, 20.5, 21]),
    "on a far barrier": (lambda x, t: np.exp(-100 * (x - 300) ** 2) * (t > 40), [40]),
    "a spike in a table": (
        lambda x, t: x * np.interp(t, [20, 20.0001, 20.0002], [0, 1, 0]),
        [20, 20.0001, 20.0002],
    ),
    "a flash in Python": (
        lambda x, t: np.exp(-((50 * (x + 7.25)) ** 2)) if 23.3 < t < 23.3001 else 0 * x,
        [23.3, 23.3001],
    ),
    "a smooth drive": (lambda x, t: sech(x - np.sin(3 * t)), []),
}


@pytest.mark.parametrize("name", SWITCHES)
def test_switches_are_found(name):
    potential, expected = SWITCHES[name]
    survey = surveyed(Equation(potential), LINE, 100)
    np.testing.assert_allclose(Timeline.of_switches(survey).edges, expected, rtol=1e-9)
    assert survey.unresolved == 0


def test_a_switch_of_the_nonlinearity_is_found_exactly():
    equation = Equation(nonlinearity=lambda rho, t: np.where(t < math.pi, 1, -1) * rho)
    (found,) = Timeline.of_switches(surveyed(equation, LINE, 10)).edges
    assert abs(found - math.pi) < 8 * math.ulp(math.pi)


@pytest.mark.parametrize("width", [1e-1, 1e-3, 1e-6])
@pytest.mark.parametrize("shape", [lambda u: np.exp(-(u**2)), sech, lambda u: 1 / (1 + u**4)])
def test_steps_are_short_only_in_a_pulse(shape, width):
    timeline = Timeline.resolving(
        surveyed(Equation(lambda x, t: x * shape((t - 61.7) / width)), LINE, 100), 0.5
    )
    assert timeline.longest[timeline.stretch_at(61.7)] < 2 * width
    assert sum((end - start) / longest for start, end, longest, _ in timeline.pieces(0, 100)) < 400


def test_a_drive_too_quick_to_resolve_is_reported():
    assert surveyed(Equation(lambda x, t: x * np.sin(1e6 * t)), LINE, 100).unresolved > 1


@pytest.mark.parametrize("distance", [30, 700])
@pytest.mark.parametrize("strength", [0.01, 0.01j])
def test_a_thin_far_barrier_reflects_as_a_delta_does(strength, distance):
    def barrier(x):
        return strength * np.exp(-(((x - distance) / 0.01) ** 2)) / (0.01 * math.sqrt(math.pi))

    survey, k = (
        surveyed(Equation(lambda x: barrier(x) * np.where(np.imag(strength), -1, 1)), LINE, 300),
        np.arange(1, 30.0),
    )
    right, left = backscatter(survey, survey.rays(0, 5000), 15, 1, k)
    exact = abs(strength) / k
    assert (exact[5:] <= right[5:]).all()
    assert (right[10:] < 3 * exact[10:]).all()
    assert not left.any()


def test_an_obstacle_off_the_axes_gets_a_ray():
    survey = surveyed(Equation(lambda x, y: 50 * np.exp(-4 * ((x + 17) ** 2 + (y - 41) ** 2))), PLANE, 20)
    k = np.arange(1, 12.0)
    up, down = backscatter(survey, survey.rays(1, 200), 8, 1, k)
    assert up[5] >= 1
    assert not down.any()


def test_a_feature_between_the_points_is_charged():
    hidden = surveyed(Equation(lambda x: 100 * np.exp(-(((x - 1.27) / 1e-4) ** 2))), LINE, 1)
    rate = np.sqrt(aliasing(hidden, LINE).squares)
    assert LINE.x[0][rate.argmax()] == pytest.approx(1.3)
    assert 1 <= rate.max() * 0.1 / (100 * 1e-4 * math.sqrt(math.pi)) < 300
    assert (
        np.sqrt(aliasing(surveyed(Equation(lambda x: 8 * np.exp(-2 * x)), LINE, 1), LINE).squares[200:]).max()
        < 1e-6
    )


def test_a_table_of_time_hides_no_obstacle_and_a_table_of_place_is_scanned():
    def ramp(t):
        return np.interp(t, [0, 100], [0, 1])

    far = surveyed(Equation(lambda x, t: ramp(t) * np.exp(-((100 * (x - 15)) ** 2))), LINE, 100)
    assert np.abs(far.landmarks - 15).min() < 0.01
    # Beside the table's peak, its bounds do not show that anything happens at 15.
    table = [-3, -2, -1, 14.9, 15, 15.1], [0, 1, 0, 0, 0.01, 0]
    faint = surveyed(Equation(lambda x, t: ramp(t) * np.interp(x, *table)), LINE, 100)
    assert np.abs(faint.landmarks - 15).min() < 0.1


BUNDLED = {
    "a faint sliver beside a tall one": lambda x, y: (
        1e-3 / (1e-3 + (1e3 * (x - 2.3)) ** 2 + 9 * y**2) + 5 * (x > y + 0.4)
    ),
    "noise that uses up one line's budget": lambda x, y: (y > 0.5) * np.sin(1e6 * x) + abs(x - 1),
    "a formula that has no bounds": lambda x, y: np.exp(-(np.asarray(300 * (x - 3 * y - 1)) ** 2)),
}


@pytest.mark.parametrize("name", BUNDLED)
def test_a_line_is_resolved_among_others_as_it_is_alone(name):
    def resolved(*heights):
        origins = np.array([np.zeros(len(heights)), heights])
        bundle = Bundle(Equation(BUNDLED[name]), [Instant(0, 1)], origins, 0 * origins + [[1], [0]])
        return [line.panels for line in bundle.lines(np.array([-8.1, -3.9, 0.2, 4.1, 8.3]), 1e-8)]

    heights = 0.0, 1.0, -2.0
    for height, together in zip(heights, resolved(*heights), strict=True):
        (alone,) = resolved(height)
        assert together.scale.size == alone.scale.size
        assert together.remainder.any() == alone.remainder.any()
        np.testing.assert_array_equal(together.breaks, alone.breaks)


def test_a_barrier_far_below_the_tolerance_is_still_charged():
    height, k = 3e-3 * surveyed(Equation(), LINE, 3000).tolerance, np.arange(1, 30.0)
    survey = surveyed(Equation(lambda x: height * (x > 30)), LINE, 3000)
    right, _ = backscatter(survey, survey.rays(0, 5000), 15, 1, k)
    assert (height / (2 * k**2) <= right).all()
    assert right.max() < survey.tolerance / 10


@pytest.mark.parametrize("mesh", [LINE, Grid(10, 20, 0.001).mesh(), PLANE])
@pytest.mark.parametrize("distance", [1.5, 3, 6])
def test_a_packet_in_any_shell_is_cut_off(mesh, distance):
    size = mesh.half_width[0]

    def packet(x, y=0):
        return np.exp(-((x / size + distance) ** 2 + (y / size) ** 2) * 400 / distance**2)

    initial = packet if mesh.ndim == 2 else lambda x: packet(x)
    norm = (math.sqrt(math.pi / 800) * distance * size) ** (mesh.ndim / 2)
    assert cut_off(initial, mesh) == pytest.approx(norm, rel=1e-3)
