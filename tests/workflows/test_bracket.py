"""The choice of probes, on functions whose roots are known."""

import math

import pytest

from tdpsf.cases.bracket import most_runs
from tdpsf.search.verdict import Probe, judge
from tdpsf.study.search import Goal

ROOT = math.sqrt(5)


def search(function, goal, probes=()):
    probes, room = list(probes), len(probes) + most_runs(goal)
    while (verdict := judge("h", goal, probes, room - len(probes))).wanted:
        probes += [Probe(x, function(x)) for x in verdict.wanted]
    return verdict, probes


@pytest.mark.parametrize(
    "function",
    [lambda x: x * x - 5, lambda x: math.exp(-x) - math.exp(-ROOT), lambda x: math.tanh(3 * (ROOT - x))],
)
def test_a_smooth_root_takes_few_runs(function):
    verdict, probes = search(function, Goal(1, 5, 1e-6))
    assert verdict.crossing == pytest.approx(ROOT, abs=1e-9)
    assert len(probes) <= 12


@pytest.mark.parametrize("within", [10, 1e-2, 1e-7, 1e-12])
@pytest.mark.parametrize(
    "function",
    [
        lambda x: (x > ROOT) - 0.5,
        lambda x: float(x > ROOT),
        lambda x: -float(x > ROOT),
        lambda x: (x - ROOT) ** 9,
        lambda x: math.copysign(abs(x - ROOT) ** 0.1, x - ROOT),
        lambda x: max(x - ROOT, 1e-9 * (x - ROOT)),
        lambda x: math.copysign(math.inf, x - ROOT),
        lambda x: 1 / (x - ROOT or 1e-300),
    ],
)
def test_any_change_of_sign_is_bracketed_within_the_room(function, within):
    verdict, _ = search(function, Goal(1, 5, within))
    assert verdict.status == "found"
    assert verdict.lower <= min(ROOT, verdict.crossing) <= max(ROOT, verdict.crossing) <= verdict.upper
    assert verdict.upper - verdict.lower <= within


def test_a_wider_interval_keeps_its_root_and_tells_of_others():
    _, probes = search(math.sin, Goal(2, 4, 1e-6))
    probes += [Probe(7, math.sin(7))]
    verdict, _ = search(math.sin, Goal(2, 10, 1e-6), probes)
    assert verdict.crossing == pytest.approx(math.pi)
    assert "several changes of sign" in verdict.message


def test_a_probe_in_doubt_stops_the_search_only_inside_the_bracket():
    probes = [Probe(0, -1), Probe(8, 1), Probe(4, 1), Probe(6, -1, "alarm", "has an alarm")]
    assert judge("h", Goal(0, 8, 0.1), probes, 20).wanted == (2,)
    verdict = judge("h", Goal(0, 8, 0.1), [*probes, Probe(2, 1, "alarm", "has an alarm")], 20)
    assert (verdict.status, verdict.lower, verdict.upper, verdict.wanted) == ("alarm", 0, 4, ())
    assert math.isnan(verdict.crossing)
