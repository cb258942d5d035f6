"""From a study file to its cases."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import tdpsf
from tdpsf import StudyError
from tdpsf.cases.plan import plan_study
from tdpsf.study.model import load_study
from tdpsf.study.overrides import parse_assignments
from tdpsf.study.source import bundled_studies
from tdpsf_core import Absorber, Framelet


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ({"start": 0.1, "stop": 0.4, "step": 0.1}, (0.1, 0.2, 0.3, 0.4)),
        ({"start": 1, "stop": 6, "step": 2}, (1, 3, 5)),
        ({"start": 3, "stop": 1, "step": -1}, (1, 2, 3)),
        ({"start": -0.3, "stop": 0.3, "num": 7}, (-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3)),
        ({"start": 1e-9, "stop": 1e-3, "num": 4, "scale": "log"}, (1e-9, 1e-7, 1e-5, 1e-3)),
        (np.array([3, 1]), (1, 3)),
    ],
)
def test_axis_values_are_exactly_what_one_would_type(packet, written, values):
    assert load_study(packet(), {"v": written}).axes["v"] == values


def test_derived_parameters_may_come_in_any_order(packet):
    study = load_study(packet(), {"parameters.T": "L / v", "parameters.L": "2 * 24", "time.end": "T"})
    assert [case.problem.end for case in plan_study(study).places] == [8, 6]


def test_variants_share_their_parents_keys_and_equal_cases_run_once(packet):
    path = packet('[boundary]\nsigma = "s"\n[boundary.framelet]\n[boundary.rim]\nkind = "absorber"\n')
    plan = plan_study(load_study(path, {"v": 6, "parameters.s": [1, 1.5]}))
    assert plan.study.axes == {"s": (1, 1.5), "boundary": ("framelet", "rim")}
    assert {case.boundary: places for case, places in plan.places.items()} == {
        Framelet(sigma=1.0): [(0, 0)],
        Framelet(sigma=1.5): [(1, 0)],
        Absorber(): [(0, 1), (1, 1)],
    }


def test_boundaries_share_a_large_box(packet):
    path = packet("[boundary.framelet]\n[boundary.absorber]\n[reference]\nlarge_box = 3\n")
    cases = plan_study(load_study(path)).places
    assert (len(cases), len({case.reference for case in cases})) == (4, 2)


def test_cases_share_their_equal_parts(packet):
    overrides = {"parameters.g": [1, 2], "equation.nonlinearity": "g * rho"}
    first, second, third, _ = (case.problem for case in plan_study(load_study(packet(), overrides)).places)
    assert first.initial is second.initial
    assert first.equation is third.equation
    assert first.grid is third.grid


def test_a_pickled_case_is_found_among_those_planned_in_another_process(packet):
    path = packet(exact=True)
    script = (
        "import pickle, sys; from tdpsf.cases.plan import plan_study as plan; "
        "from tdpsf.study.model import load_study as load; "
        "sys.stdout.buffer.write(pickle.dumps(list(plan(load(sys.argv[1])).places)))"
    )
    cases = pickle.loads(subprocess.check_output([sys.executable, "-c", script, path]))
    places = plan_study(load_study(path)).places
    assert [places[case] for case in cases] == [[(0,)], [(1,)]]
    assert repr(cases) == repr(list(places))


def test_auto_means_left_out(packet):
    def cases(overrides):
        return list(plan_study(load_study(packet(), overrides)).places)

    given = {"grid.dx": 0.1, "time.order": 4, "time.samples": 5, "boundary.levels": 3}
    fast = cases(given)[1]
    slow = cases({"grid": {"interior": 12, "half_width": 25.6}, "time": {"end": "24 / v", "dt": 0.01}})[0]
    assert cases({key: f"where(v > 7, {value}, auto)" for key, value in given.items()}) == [slow, fast]
    assert (slow.problem.grid.dx, slow.problem.stepper) == (None, None)


def test_cases_with_any_settings_share_a_converged_box(packet):
    overrides = {
        "v": 6,
        "parameters.n": [0, 1, 2],
        "grid.dx": "where(n == 0, auto, 0.1 * n)",
        "grid.half_width": "where(n == 1, auto, 20 + n)",
        "time.dt": "auto",
    }
    path = packet("[boundary.nested]\n[boundary.absorber]\n[reference]\nlarge_box = 3\n")
    cases = plan_study(load_study(path, overrides)).places
    (box,) = {case.reference for case in cases}
    assert box.tolerance == pytest.approx(1e-8)
    assert len(cases) == 6
    assert all(case.problem.dt is None for case in cases)


def test_the_kept_text_includes_the_overrides(packet):
    path = packet()
    changed = load_study(path, parse_assignments(["v=[5, 10]", "time.end=12 / v", "time.samples = 3"]))
    path.write_text(changed.text)
    assert load_study(path) == changed
    assert [(case.problem.end, case.problem.samples) for case in plan_study(changed).places] == [
        (2.4, 3),
        (1.2, 3),
    ]


@pytest.mark.parametrize(
    ("overrides", "key", "fix"),
    [
        ({"grids.dx": 1}, "grids", "did you mean 'grid'"),
        ({"time.sample": 3}, "time.sample", "did you mean 'samples'"),
        ({"grid.dt": 3}, "grid.dt", r"such a key in \[time\]"),
        ({"parameters.a": range(10**12)}, "parameters.a", "limit"),
        ({"parameters.a": range(1000), "v": range(1, 1002)}, "parameters", "1,001,000 cases"),
        ({"vv": 3}, "vv", "did you mean 'v'"),
        ({"time.dt": [0.1, 0.2]}, "time.dt", r"only \[parameters\] makes axes"),
        ({"time.dt": True}, "time.dt", "must be a number"),
        ({"time.samples": 2.5}, "time.samples", "whole number"),
        ({"time.order": 3}, "time.order", "choose from 2"),
        ({"time.dt": "2 * auto"}, "time.dt", "not a number"),
        ({"time.end": "auto"}, "time.end", "optional key"),
        ({"grid.dx": {"x": "auto", "y": 0.1}}, "grid.dx", "some axes only"),
        ({"parameters.auto": 1}, "parameters.auto", "rename"),
        ({"accuracy.refinements": -1}, "accuracy.refinements", "whole number"),
        ({"reference.tolerance": 1e-8}, "reference.tolerance", "add large_box"),
        ({"reference": {"large_box": 2, "tolerance": 2}}, "reference.tolerance", "below 1"),
        ({"v": [0, 1]}, "time.end", "in the case v = 0"),
        ({"v": [1, 1]}, "parameters.v", "twice"),
        ({"v": {"start": 1, "stop": 2}}, "parameters.v", "step or num"),
        ({"v": {"start": 1, "stop": 2, "step": 1e-12}}, "parameters.v", "limit"),
        ({"v": "v + 1"}, "parameters.v", "itself"),
        ({"parameters.t": 1}, "parameters.t", "rename"),
        ({"parameters.mass": [1, 2]}, "parameters.mass", "rename"),
        ({"equation.potential": "y"}, "equation.potential", "cannot be used here"),
        ({"equation.well.potential": "depth"}, "equation.well.potential", "unknown name 'depth'"),
        ({"grid.dimensions": 1, "grid.dx": {"x": 1, "y": 1}}, "grid.dx", "one for each axis"),
        ({"grid.dx": 1e-300}, "grid.dx", "limit is 134,217,728 points"),
        ({"grid.dx": 0.01, "grid.dimensions": 3}, "grid.dx", "GiB for each wave"),
        ({"grid.dx": "auto", "grid.half_width": 1e30}, "grid.half_width", "limit"),
        ({"boundary.half_width": 1e12}, "boundary.half_width", "limit"),
        ({"reference.large_box": 1e7, "grid.dx": "auto"}, "reference.large_box", "limit"),
        ({"reference.large_box": 100, "grid.dimensions": 2}, "reference.large_box", "limit"),
        ({"reference.large_box": 2, "grid.dx": 1e-3, "time.samples": 10**5}, "reference.large_box", "keep"),
        ({"grid.half_width": 10}, "grid.half_width", "interior"),
        ({"boundary.kind": "absorbing"}, "boundary.kind", "did you mean 'absorber'"),
        ({"boundary.absorber.sigma": 1}, "boundary.absorber.sigma", "unknown key"),
        ({"boundary.sigma": 1, "boundary.absorber": {}}, "boundary.sigma", "no effect"),
        ({"boundary.framelet": {"x0": 4, "k0": 4}}, "boundary.framelet.k0", "k0"),
        ({"accuracy.on_alarm": "halt"}, "accuracy.on_alarm", "'flag' or 'stop'"),
        ({"reference.large_box": 1}, "reference.large_box", "above 1"),
        ({"reference.large_box": 2, "reference.exact": "x"}, "reference", "not both"),
        ({"output.points": "v"}, "output.points", "same for all cases"),
        ({"plot.show": "mass_lef"}, "plot.show", "did you mean 'mass_left'"),
        ({"plot.show": ["max_error"]}, "plot.show", r"needs a \[reference\]"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*nothing uses it")
def test_a_bad_study_is_refused_before_any_work(packet, store, overrides, key, fix):
    path = packet()
    with pytest.raises(StudyError, match=fix) as refusal:
        tdpsf.run(path, store, overrides=overrides)
    assert str(refusal.value).startswith(f"{path}: {key}: ")
    assert not store.exists()


@pytest.mark.filterwarnings("error::tdpsf.StudyWarning")
@pytest.mark.parametrize("name", bundled_studies())
def test_bundled_studies_are_valid(name):
    assert plan_study(load_study(name)).places


def test_a_boundary_may_leave_all_settings_to_the_solver():
    plan = plan_study(load_study("soliton", {"v": [2], "sigma": [1]}))
    *given, automatic = (case.problem for case in sorted(plan.places, key=lambda case: plan.places[case][0]))
    assert {(problem.grid.dx, problem.dt) for problem in given} == {(0.1, 0.002)}
    assert (automatic.grid.half_width, automatic.grid.dx, automatic.dt) == (None, None, None)


def test_a_boundary_may_have_its_own_tolerance_and_box_and_still_share_the_reference(packet):
    own = '[boundary.nested]\ntolerance = "10**-v"\nhalf_width = 30.7\n'
    path = packet(f"[boundary.periodic]\n{own}[accuracy]\ntolerance = 1e-3\n[reference]\nlarge_box = 3\n")
    plain, nested = plan_study(load_study(path, {"v": 8, "grid.dx": 0.1001})).places
    assert (plain.tolerance, nested.tolerance) == (1e-3, 1e-8)
    assert nested.reference == plain.reference
    before, after = plain.problem.grid.mesh(), nested.problem.grid.mesh()
    assert before.half_width == (25.6,)
    assert 30.7 <= after.half_width[0] < 32
    np.testing.assert_allclose(after.interior_x, before.interior_x, rtol=0, atol=1e-13)


@pytest.mark.parametrize(("key", "value"), [("tolerance", 2), ("half_width", 5), ("half_width", "-v")])
def test_a_boundarys_own_bad_setting_is_named(packet, key, value):
    with pytest.raises(StudyError, match=f"boundary.nested.{key}"):
        plan_study(load_study(packet("[boundary.nested]\n"), {f"boundary.nested.{key}": value}))
