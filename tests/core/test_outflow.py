from itertools import pairwise

import numpy as np
import pytest
from exact import gaussian_share, packet
from scipy.integrate import quad

from tdpsf_core import Absorber, Equation, Grid, Nested, Projection, solve
from tdpsf_core.observables.recorder import Recorder, Ticks
from tdpsf_core.observables.running import RunningIntegral
from tdpsf_core.stepping.timeline import Timeline


def shares(solution):
    return solution.outflow / solution.initial_norm**2


def left_since_start(face, centre, width):
    """By time and side, for a Gaussian density on a line."""
    beyond = np.transpose(
        [gaussian_share(*ends, centre, width) for ends in ((-np.inf, -face), (face, np.inf))]
    )
    return beyond - beyond[0]


@pytest.mark.parametrize(("boundary", "v"), [(Nested(), 0.5), (Projection(), 7.0)])
def test_outflow_of_a_free_packet(boundary, v):
    t = np.array([0, 0.5, 2, 6])
    solution = solve(
        packet([v], 0.5), Equation(), Grid(6.0), t, boundary=boundary, tolerance=1e-8, outflow=True
    )
    assert shares(solution)[:, 0] == pytest.approx(left_since_start(6, v * t, np.hypot(1, t)), abs=1e-8)


def test_outflow_through_four_faces():
    t = np.linspace(0, 1.5, 4)
    grid, boundary = Grid((4.0, 4.0), 16.0, 0.25), Absorber(strength=1e-9)
    solution = solve(
        packet([3, -1], 0.5), Equation(), grid, t, boundary=boundary, on_alarm="flag", outflow=True
    )
    inside = gaussian_share(-4, 4, 3 * t, np.hypot(1, t)) * gaussian_share(-4, 4, -t, np.hypot(1, t))
    assert shares(solution).sum(axis=(1, 2)) == pytest.approx(inside[0] - inside, abs=1e-8)
    (left, right), (down, up) = solution.outflow[-1]
    assert right > down > up > left


@pytest.mark.parametrize("samples", [2, 61])
def test_each_face_has_its_own_current(samples):
    def through_right_face(t):
        width = np.hypot(1, t)
        place = (4 - 3 * t) / width
        current = np.exp(-(place**2)) / (np.sqrt(np.pi) * width) * (3 + place * t / width)
        return current * gaussian_share(-4, 4, -t, width)

    t = np.linspace(0, 3, samples)
    solution = solve(packet([3, -1], 0.5), Equation(), Grid((4.0, 4.0)), t, tolerance=1e-5, outflow=True)
    exact = [quad(through_right_face, 0, end)[0] for end in t]
    assert shares(solution)[:, 0, 1] == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("check", [True, False])
@pytest.mark.parametrize(
    "t", [np.linspace(0, 4 * np.pi, 3), np.linspace(0, 9, 200), np.array([0, 1e-3, 2, 2.1, 9])]
)
def test_a_wave_that_swings_through_the_faces(t, check):
    trap, boundary = Equation(lambda x: x**2 / 2), Nested(levels=4)
    solution = solve(packet([3], 0.5), trap, Grid(1.5), t, boundary=boundary, outflow=True, check=check)
    assert shares(solution)[:, 0] == pytest.approx(left_since_start(1.5, 3 * np.sin(t), 1), abs=1e-6)


def test_a_trap_that_opens_at_a_sample():
    t, trap = np.linspace(0, 4, 21), Equation(lambda x, t: x**2 / 2 * (t < 1))
    solution = solve(
        packet([2], 0.5), trap, Grid(1.5), t, boundary=Nested(levels=8), tolerance=1e-8, outflow=True
    )
    held, free = np.minimum(t, 1), np.maximum(t - 1, 0)
    exact = left_since_start(1.5, 2 * (np.sin(held) + np.cos(held) * free), np.hypot(1, free))
    assert shares(solution)[:, 0] == pytest.approx(exact, abs=1e-8)


# Each with the distance by which it has carried the wave.
FIELDS = {
    "step": (lambda t: 1.4 * (t > 2), lambda t: 1.4 * np.maximum(t - 2, 0)),
    "step at the start": (lambda t: 1.4 * (t > 0), lambda t: 1.4 * t),
    "kink": (lambda t: 2.4 * np.maximum(t - 1.9, 0), lambda t: 1.2 * np.maximum(t - 1.9, 0) ** 2),
    "pulse": (
        lambda t: 6 * np.exp(-(((t - 1.6) / 0.01) ** 2)),
        lambda t: 0.06 * np.sqrt(np.pi) * gaussian_share(0, t, 1.6, 0.01),
    ),
}


@pytest.mark.parametrize("samples", [2, 5])
@pytest.mark.parametrize("name", FIELDS)
def test_a_sudden_field_carries_a_free_wave_through_the_faces(name, samples):
    (field, shift), t = FIELDS[name], np.linspace(0, 4, samples)
    options = {"boundary": Nested(levels=12), "tolerance": 1e-5, "outflow": True}
    solution = solve(packet([0.3], 0.5), Equation(vector_potential=field), Grid(2), t, **options)
    exact = left_since_start(2, 0.3 * t + shift(t), np.hypot(1, t))
    assert shares(solution)[:, 0] == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("check", [True, False])
@pytest.mark.parametrize("potential", [None, lambda x: 1e-12 * np.exp(-(x**2))])
def test_ticks_follow_a_pulse_that_is_briefer_than_the_given_step(potential, check):
    (field, shift), t = FIELDS["pulse"], np.linspace(0, 4, 5)
    options = {"dt": 0.1, "tolerance": 1e-5, "outflow": True, "check": check}
    solution = solve(packet([0.3], 0.5), Equation(potential, vector_potential=field), Grid(2), t, **options)
    exact = left_since_start(2, 0.3 * t + shift(t), np.hypot(1, t))
    assert shares(solution)[:, 0] == pytest.approx(exact, abs=1e-5)


def test_ticks_are_refined_whatever_step_was_given():
    t, asked = np.linspace(0, 4, 5), {"dt": 0.5, "tolerance": 1e-8, "outflow": True}
    given = packet([3.3], 0.5), Equation(), Grid(2), t
    assert solve(*given, **asked, refinements=0, on_alarm="flag").message.startswith("outflow")
    exact = left_since_start(2, 3.3 * t, np.hypot(1, t))
    assert shares(solve(*given, **asked))[:, 0] == pytest.approx(exact, abs=1e-8)


def test_a_start_on_a_jump_and_on_the_faces_keeps_the_balance_of_mass():
    options = {"boundary": Nested(levels=10), "tolerance": 3e-4, "integrands": {"mass": lambda rho: rho}}
    well, t = Equation(lambda x: -1.7 * (abs(x) < 1.4)), [0, 4]
    solution = solve(
        lambda x: np.exp(2.3j * x - (x - 0.6) ** 2 / 2), well, Grid(2.5), t, outflow=True, **options
    )
    mass = solution.integrals["mass"].value.real / solution.initial_norm**2
    assert shares(solution)[-1].sum() == pytest.approx(mass[0] - mass[-1], abs=1e-4)


@pytest.mark.parametrize("k", [0.25, 0.6])
def test_waves_that_come_back_from_a_coarser_level(k):
    """The ticks read only the finest level, and the samples all of them."""
    t, wall = np.linspace(0, 340 / k, 9), Equation(lambda x: 0.6 * (1 + np.tanh((abs(x) - 166) / 8)))
    options = {"dt": 1, "on_alarm": "flag", "integrands": {"mass": lambda rho: rho}}
    solution = solve(packet([k], 98), wall, Grid(86, 128, 0.5), t, outflow=True, **options)
    mass = solution.integrals["mass"].value.real / solution.initial_norm**2
    assert solution.settings["levels"] > 1
    assert mass[4] < 0.1 < 0.7 < mass[8]
    assert shares(solution).sum(axis=(1, 2)) == pytest.approx(mass[0] - mass, abs=1e-7)


def integrated(function, t, cuts=()):
    integral = RunningIntegral(np.array([function(t[0])]))
    integral.mark()
    for tick, (start, end) in enumerate(pairwise(t), 1):
        integral.add(np.array([function(end)]), end - start)
        integral.mark()
        if tick in cuts:
            integral.cut()
    return np.ravel(integral.totals()), integral.error


@pytest.mark.parametrize("counts", [(8,), (9, 8), (11, 12, 40), (100,)])
def test_the_running_integral_is_exact_to_degree_eight(counts):
    t = np.concatenate([[0], *(i + np.arange(1, n + 1) / n for i, n in enumerate(counts))]) / len(counts)
    found, error = integrated(lambda t: 9 * t**8, t)
    assert found == pytest.approx(t**9, abs=1e-13)
    assert error > 0


def test_no_rule_reaches_across_a_cut():
    t = np.linspace(-1, 1, 41)
    found, error = integrated(abs, t, cuts=[20])
    assert found == pytest.approx((1 + t * abs(t)) / 2, abs=1e-13)
    assert error < 1e-13 < 1e-5 < integrated(abs, t)[1]


@pytest.mark.parametrize("ticks", [1, 2, 3, 4, 7, 8, 30, 200])
def test_the_running_integral_bounds_its_error(ticks):
    t = np.arange(ticks + 1) * 0.6
    found, error = integrated(np.cos, t)
    assert np.abs(found - np.sin(t)).max() < error


def test_ticks_are_as_few_as_keep_their_spacing_eight_times():
    recorder, timeline = Recorder(), Timeline((20.5,), (np.inf, np.inf))
    recorder.spacing = 3.0
    pieces = [piece for span in pairwise([*range(25), 124]) for piece in timeline.pieces(*span)]
    ticks = Ticks([recorder], np.inf, 1, Timeline(), pieces)
    assert [*map(ticks.count, pieces)] == [1] * 20 + [8, 8] + [3] * 3 + [34]
