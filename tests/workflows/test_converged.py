"""Large boxes that find their own discretisation, against closed forms."""

import math
from pathlib import Path

import numpy as np
import pytest

import tdpsf
from tdpsf.cases.plan import plan_study
from tdpsf.errors import StudyError
from tdpsf.reference import converged
from tdpsf.reference.reference import BoxRun
from tdpsf.reference.run_box import run_box
from tdpsf.study.model import load_study
from tdpsf.tasks.checkpoints import CheckpointFile
from tdpsf_core import Mesh

# Satsuma and Yajima's breather narrows as it goes, so its initial wave understates what it needs.
BREATHER = {
    "equation.initial": "2 * sech(x)",
    "equation.nonlinearity": "-rho",
    "grid.interior": 6,
    "time.end": 1,
}
SPREADING = {"equation.initial": "exp(-x**2/2)", "grid.interior": 4, "time.end": 12}
# The first ends on a sample, and the second is so short that the rounding of t matters.
KICKS = [(1 - 1e-3, 1.0), (1.7, 1.7 + 1e-6)]


def converge(box, checkpoint=None):
    return run_box(BoxRun(box, box.factor), checkpoint or CheckpointFile(Path("/nowhere/none"), math.inf))


def breather(x, t):
    above = np.cosh(3 * x) + 3 * np.exp(4j * t) * np.cosh(x)
    return 4 * np.exp(0.5j * t) * above / (np.cosh(4 * x) + 4 * np.cosh(2 * x) + 3 * np.cos(4 * t))


def spreading(x, t):
    return np.exp(-(x**2) / (2 + 2j * t)) / np.sqrt(1 + 1j * t)


@pytest.fixture
def box(packet):
    def plan(problem):
        path = packet("[reference]\nlarge_box = 2\ntolerance = 1e-8\n")
        (case,) = plan_study(load_study(path, {"v": 1} | problem)).places
        return case.reference

    return plan


def true_error(box, reference, exact):
    mesh = reference.mesh
    waves = zip(box.problem.times, reference.psi, strict=True)
    errors = [mesh.interior_norm(psi - exact(mesh.interior_x[0], t)) for t, psi in waves]
    return max(errors) / mesh.norm(exact(mesh.x[0], 0))


@pytest.mark.parametrize(
    ("problem", "exact", "half_width", "points", "steps"),
    [
        pytest.param(BREATHER, breather, 32, 384, 32, id="coarse"),
        pytest.param(BREATHER, breather, 32, 2048, 2, id="long steps"),
        pytest.param(SPREADING, spreading, 16, 128, 16, id="narrow"),
    ],
)
def test_a_poor_first_guess_is_noticed_and_cured(box, monkeypatch, problem, exact, half_width, points, steps):
    box = box(problem)
    guess = converged._Settings(Mesh((problem["grid.interior"],), (half_width,), (points,)), steps)
    monkeypatch.setattr(converged, "_first_guess", lambda *arguments: guess)
    cured = converge(box)
    assert true_error(box, cured, exact) <= cured.error.max() <= 1e-8
    assert cured.verdict(np.zeros(box.samples), 1e-6) == ("trusted", "")

    monkeypatch.setattr(converged, "MOST_REFINEMENTS", 0)
    poor = converge(box)
    assert 1e-8 < true_error(box, poor, exact) <= 2 * poor.error.max()
    assert poor.verdict(np.zeros(box.samples), 1e-6)[0] == "untrusted"


def kicked(start, stop):
    return {
        "equation.initial": "exp(-x**2/2)",
        "equation.potential": f"x**2/2 + x / {stop - start} * ({start} < t < {stop})",
        "grid.interior": 6,
        "time": {"end": 2, "samples": 3},
        "reference.first_dx": 0.3,
        "reference.first_dt": 0.1,
        "reference.switches": [stop, start, 7],
    }


@pytest.mark.parametrize(("start", "stop"), KICKS)
def test_a_box_that_is_told_its_first_guess_and_switches_needs_no_solver(box, monkeypatch, start, stop):
    def exact(x, t):
        """A coherent state, exp(−x²/2 + bx + c), with i b′ = b + force and i c′ = (1 − b²)/2."""
        if t < stop:
            return np.exp(-(x**2) / 2 - 0.5j * t)
        s, r = stop - start, t - stop
        b = np.expm1(-1j * s) / s
        squares = -s / 3 + 0.25j * s**2 + 7 * s**3 / 60 + b**2 * np.sin(r) * np.exp(-1j * r)
        return np.exp(-(x**2) / 2 + b * np.exp(-1j * r) * x + 0.5j * (squares - t))

    monkeypatch.delattr(converged, "choose_settings")
    box = box(kicked(start, stop))
    reference = converge(box)
    assert reference.verdict(np.zeros(box.samples), 1e-6) == ("trusted", "")
    assert true_error(box, reference, exact) <= 1e-8


def test_named_equations_have_references_of_their_own(client, store):
    study = {
        "equation": {
            "initial": "exp(-x^2/2)",
            "trap": {"potential": "x^2/2"},
            "free": {},
            "other": {"norm": 1},
        },
        "grid": {"interior": 6},
        "time": {"end": 0.5, "samples": 2},
        "reference": {"trap": {"exact": "exp(-x^2/2 - 0.5j*t)"}, "free": {"large_box": 2}},
    }
    dataset = tdpsf.run(study, store, client=client, progress=False)
    assert dataset.reference_status.values.tolist() == ["", "trusted", ""]
    assert (dataset.error[:2] < 1e-6).all()
    assert dataset.error[2].isnull().all()


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ({"wel": {"exact": "x"}}, r"reference.wel: there is no \[equation.wel\]; did you mean 'well'"),
        ({"well": {"exact": "x", "switches": [1]}}, "reference.well.switches: only applies to a large box"),
        ({"large_box": 2, "well": {"exact": "x"}}, "reference.large_box: has no effect"),
        ({"large_box": 2, "well": {"first_dx": 5}}, "reference.well.first_dx: is too coarse"),
        ({"first_dt": -1, "well": {"large_box": 2}}, "reference.first_dt: must be above 0"),
        ({"large_box": 2, "first_dx": {"x": 1, "y": 1}}, "reference.first_dx: gives 2 axes of 1"),
        ({"large_box": 2, "switches": ["x"]}, "reference.switches: 'x' cannot be used here"),
    ],
)
def test_a_mistake_in_a_reference_is_named(reference, message):
    study = {"equation": {"well": {"initial": "exp(-x^2)"}}, "grid": {"interior": 6}, "time": {"end": 1}}
    with pytest.raises(StudyError, match=message):
        plan_study(load_study(study | {"reference": reference}))


@pytest.mark.slow
def test_a_box_that_is_stopped_again_and_again_gives_the_same_answer(box, monkeypatch, tmp_path):
    box = box(BREATHER)
    guess = converged._Settings(Mesh((6,), (32,), (384,)), 32, (0.33,))
    monkeypatch.setattr(converged, "_first_guess", lambda *arguments: guess)

    class Stopping(CheckpointFile):
        calls = 0

        def due(self, t):
            self.calls += 1
            return self.calls == 7

        def save(self, state):
            super().save(state)
            raise RuntimeError("stopped")

    stops = 0
    while (resumed := converge(box, Stopping(tmp_path / "box.npz", 1))).failure:
        assert "stopped" in resumed.failure
        stops += 1
    assert stops > 20
    np.testing.assert_allclose(resumed.psi, converge(box).psi, rtol=0, atol=1e-12)


def test_a_box_that_cannot_converge_stops_and_says_so(box):
    box = box(SPREADING | {"time.end": 0.5, "reference.tolerance": 1e-17})
    reference = converge(box)
    assert reference.verdict(np.zeros(box.samples), 1e-6)[0] == "untrusted"


def test_a_box_that_breaks_down_says_so(box):
    reference = converge(box(SPREADING | {"equation.potential": "log(1 - t)"}))
    assert "failed" in reference.verdict(np.zeros(1), 1e-6)[1]


def test_only_a_converged_box_measures_the_error_of_the_step(client, packet, store):
    soliton = {
        "v": 2,
        "equation.initial": "sech(x) * exp(1j*v*x)",
        "equation.nonlinearity": "-rho",
        "grid.half_width": "auto",
        "time.end": 1,
        "time.dt": 0.005,
    }

    def error(**reference):
        overrides = soliton | {"reference": reference}
        dataset = tdpsf.run(
            packet(), store, client=client, overrides=overrides, overwrite=True, progress=False
        )
        return dataset.error.values

    exact = error(exact="sech(x - v*t) * exp(1j*(v*x + (1 - v**2)*t/2))")
    np.testing.assert_allclose(error(large_box=2, tolerance=1e-10), exact, rtol=1e-3, atol=1e-10)
    assert error(large_box=2).max() < 0.01 * exact.max()


def test_a_quiver_may_be_far_wider_than_the_interior(store, client):
    study = {
        "equation": {"initial": "exp(-(x - 5)^2/2)", "mass": 4, "vector_potential": "200 * sin(2*pi*t)"},
        "grid": {"interior": [2, 8]},
        "time": {"end": 1, "samples": 2},
        "accuracy": {"tolerance": 1e-4},
        "reference": {"large_box": 2},
    }
    results = tdpsf.run(study, store, client=client, progress=False).load()
    assert results.reference_status == "trusted", results.reference_message.item()
    assert results.error.max() < 1e-4
