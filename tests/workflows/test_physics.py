"""Mass, ħ, intervals, closed ends, spherical symmetry and A(t), through every part of a study."""

import re

import numpy as np
import pytest
from scipy import stats

import tdpsf
from tdpsf.api import checked_plan
from tdpsf.cases.plan import plan_study
from tdpsf.forecast.forecast import forecast
from tdpsf.study.model import load_study

LEAST = {"equation": {"initial": "exp(-r^2)"}, "grid": {"interior": 5}, "time": {"end": 1}}


def gaussian(x, m="m", k="k", t="t"):
    """exp(−x²/2 + ikx) under the free flow, where x is an expression."""
    z = f"(1 + i*h*{t}/{m})"
    return f"(exp(i*{k}*({x}) - i*h*{k}^2*{t}/(2*{m}) - ({x} - h*{k}*{t}/{m})^2 / (2*{z})) / sqrt({z}))"


def volkov(x, m="m", k="k"):
    """The same under A = a sin 2t."""
    return f"{gaussian(f'{x} - a*sin(t)^2/{m}', m, k)} * exp(-i*a^2*(t - sin(4*t)/4) / (4*{m}*h))"


def problem(exact, grid, **equation):
    """Each seed has its own mass, ħ, momentum, field and position."""
    draws = {"m": (0.5, 3), "h": (0.5, 1.5), "k": (-4, -2), "a": (-3, 3), "c": (-20, 20)}
    parameters = {
        name: f"{low} + {high - low} * random(seed, {stream})"
        for stream, (name, (low, high)) in enumerate(draws.items())
    }
    return {
        "parameters": {"seed": [1, 2], **parameters},
        "equation": {"mass": "m", "hbar": "h", "initial": re.sub(r"\bt\b", "0", exact), **equation},
        "grid": grid,
        "time": {"end": 2.5, "samples": 6},
        "accuracy": {"tolerance": 1e-5},
        "reference": {"exact": exact},
    }


HALF_LINE = {"interior": ["c", "c + 12"]}
PROBLEMS = {
    "laser": problem(volkov("x - c"), {"interior": ["c - 4", "c + 7"]}, vector_potential="a * sin(2*t)"),
    "wall": problem(
        f"{gaussian('x - c - 3')} - {gaussian('c - x - 3')}", HALF_LINE | {"ends": ["wall", "open"]}
    ),
    "mirror": problem(
        f"{gaussian('c + 9 - x')} + {gaussian('x - c - 15')}", HALF_LINE | {"ends": ["open", "mirror"]}
    ),
    "oscillator": problem(
        "(x - c) * exp(-m * (x - c)^2 / (2*h) - 1.5*i*t)",
        HALF_LINE | {"ends": "wall"},
        potential="m * (x - c)^2 / 2",
    ),
    "sphere": problem(
        "exp(-r^2 / (2 + 2*i*h*t/m)) / (1 + i*h*t/m)^1.5", {"interior": 4, "symmetry": "spherical"}
    ),
    "strip": problem(
        f"{volkov('x - c')} * exp(2*i*y - i*t*(2*h + 1)^2 / (14*h))",
        {"interior": {"x": ["c - 4", "c + 5"], "y": "pi/2"}, "ends": {"y": "periodic"}},
        mass={"x": "m", "y": 7},
        vector_potential={"x": "a * sin(2*t)", "y": 1},
    ),
}


@pytest.fixture
def run(client, store):
    def run(study, **overrides):
        results = tdpsf.run(study, store, client=client, progress=False, overrides=overrides).load()
        assert (results.status == "ok").all(), results.message.values
        return results

    return run


@pytest.mark.parametrize("name", PROBLEMS)
def test_closed_forms_are_met_and_stored(name, run):
    results = run(PROBLEMS[name])
    assert results.error.max() < 1e-5
    for case, ((index,),) in plan_study(load_study(PROBLEMS[name])).places.items():
        psi, axes = results.psi[index], case.problem.grid.axes
        assert psi.dims == axes
        points = dict(zip(axes, np.ix_(*(psi[axis].values for axis in axes)), strict=True))
        inside = np.ones(psi.shape, bool)
        for x, (lower, upper) in zip(points.values(), case.problem.grid.bounds, strict=True):
            inside &= (lower - 1e-9 <= x) & (x <= upper + 1e-9)
        np.testing.assert_allclose(psi, np.where(inside, case.reference(t=2.5, **points), np.nan), atol=3e-5)


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"grid.dx": 0.1, "grid.half_width": 24, "time.dt": 0.01}])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_large_box_solves_the_same_problem(name, settings, run):
    study = PROBLEMS[name] | {"reference": {"large_box": 3}}
    results = run(study, seed=1, **settings, **{"accuracy.tolerance": 1e-3})
    assert results.reference_status == "trusted"
    assert 0 < results.error.max() < 1e-3
    np.testing.assert_allclose(results.reference_norm, results.norm, atol=2e-2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mirror", "sphere"])
def test_a_kept_large_box_serves_a_later_case(name, run, store):
    study = PROBLEMS[name] | {"reference": {"large_box": 3, "tolerance": 1e-6}}
    study["parameters"] = study["parameters"] | {"seed": 1, "tol": [1e-3]}
    study["accuracy"] = {"tolerance": "tol"}
    run(study)
    (file,) = (store.parent / f".{store.name}.references").iterdir()
    written = file.stat().st_mtime_ns
    assert run(study, tol=[1e-5]).error.sel(tol=1e-5).max() < 1e-5
    assert file.stat().st_mtime_ns == written


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sphere", "strip", "oscillator"])
def test_a_dry_run(name, store):
    found = forecast(store, checked_plan(PROBLEMS[name] | {"reference": {"large_box": 2}}, {"seed": 1}))
    assert (found.computations, found.box_runs, found.probes, found.faults) == (1, 1, 2, ())
    assert min(found.cpu_seconds, found.disk_bytes) > 0


def test_observables_are_kinetic(run):
    observables = {"p": "momentum(x)", "centre": "position(x)", "E": "energy()"}
    parameters = {"m": 2, "h": 0.5, "k": -3, "a": 2, "c": 30}
    study = PROBLEMS["laser"] | {"parameters": parameters, "observables": observables}
    results = run(study, **{"grid.interior": [20, 37], "output.psi": "samples"})
    t = results.t.values
    field = 2 * np.sin(2 * t)
    np.testing.assert_allclose(results.vector_potential_x, field, atol=1e-14)
    np.testing.assert_allclose(results.p, field - 1.5, atol=1e-5)
    np.testing.assert_allclose(results.centre, 30 - 0.75 * t + np.sin(t) ** 2, atol=1e-5)
    np.testing.assert_allclose(results.E, ((field - 1.5) ** 2 + 0.125) / 4, atol=1e-5)

    axes = results.tdpsf.plot("phase-space", time=1).axes[0]
    values, (left, right, bottom, top) = axes.images[0].get_array(), axes.images[0].get_extent()
    p, x = (
        a + (b - a) * (np.arange(n) + 0.5) / n
        for a, b, n in zip((bottom, left), (top, right), values.shape, strict=True)
    )
    means = np.average(x, weights=values.sum(0)), np.average(p, weights=values.sum(1))
    np.testing.assert_allclose(means, (results.centre[2], results.p[2]), atol=1e-3)
    assert values.sum() * (x[1] - x[0]) * (p[1] - p[0]) == pytest.approx(np.sqrt(np.pi), rel=1e-3)
    assert np.mean(axes.get_xlim()) == pytest.approx(28.5)


@pytest.mark.slow
def test_a_spherical_state_and_its_observables_are_those_of_three_dimensions(run):
    observables = {"E": "energy()", "size": "integral(r^2 * rho)", "slope": "integral(abs(psi_r)^2)"}
    study = {
        "parameters": {"m": [2]},
        "states": {"g": {"potential": "m * r^2 / 2"}},
        "equation": {"mass": "m", "initial": "3 * g(r)", "norm": 1},
        "grid": {"interior": 4, "symmetry": "Spherical"},
        "time": {"end": 3, "samples": 4},
        "observables": observables | {"kept": "integral(rho) + outflow(+r)", "gone": "outflow(+r)"},
    }
    run(study)
    results = run(study, m=[1, 2], **{"grid.dx": "where(m == 1, 0.11, auto)"})  # The points must stay.
    case = results.sel(m=2)
    assert (case.r[0], case.r[-1], case.r.size) == (0, 4, 513)
    np.testing.assert_allclose([case[name][0] for name in observables], [0.75, 0.75, 3], atol=1e-5)
    np.testing.assert_allclose(case.kept, 1, atol=1e-5)
    assert case.gone[-1] == pytest.approx(stats.chi2(3).sf(16 / 2.5), abs=1e-5)
    r, density = case.tdpsf.plot("density", time=3).axes[0].lines[0].get_data()
    np.testing.assert_allclose(density, stats.maxwell(scale=2.5**0.5).pdf(r), atol=1e-5)
    assert checked_plan(results.sel(m=1).tdpsf.settings(), {}).output.points[0].size == 513


def test_named_tables_may_still_have_the_names_of_these_keys():
    equation = {"initial": "exp(-x^2)", "Mass": {"potential": "x^2"}, "hbar": {}, "heavy": {"mass": {"X": 9}}}
    plan = plan_study(load_study(LEAST | {"equation": equation}))
    assert plan.study.axes == {"equation": ("Mass", "hbar", "heavy")}
    assert [case.problem.equation.masses(("x",)) for case in plan.places] == [(1,), (1,), (9,)]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"equation.vector_potential": "y * t"},
            "vector_potential: one that depends on position.*not supported",
        ),
        ({"equation.vector_potential": {"x": lambda x: x}}, "depends on position.*not supported"),
        (
            {"equation.vector_potential": ["-y", "x"]},
            "vector_potential: a list of components is not supported",
        ),
        ({"equation.vector_potential": "t", "grid.dimensions": 2}, "vector_potential: needs a direction"),
        ({"equation.vector_potential": "t", "grid.symmetry": "spherical"}, "breaks spherical symmetry"),
        ({"equation.vector_potential": "t", "grid.ends": "wall"}, "vector_potential: .*wall"),
        ({"equation.vector_potential": "i*t"}, "vector_potential: .*real"),
        ({"equation.mass": 0}, "equation.mass: must be above 0"),
        ({"equation.mass": "1 + x"}, "equation.mass: 'x' cannot be used here"),
        ({"equation.mass": {"y": 2}}, "equation.mass: the grid has no axis y"),
        ({"grid.interior": [3, 1]}, "grid.interior: an interval must ascend"),
        ({"grid.interior": [1, 2, 3]}, r"grid.interior: a list here is an interval.*\[parameters\]"),
        ({"grid.ends": "wal"}, "grid.ends: there is no end 'wal'; did you mean 'wall'"),
        ({"grid.ends": ["wall", "periodic"]}, "grid.ends: .*periodic"),
        (
            {"grid.ends": ["wall", "open"], "grid.dimensions": 2},
            "grid.ends: two words are the two ends of one",
        ),
        ({"grid.symmetry": "spherical", "grid.dimensions": 2}, "grid.dimensions: must be 3"),
        ({"grid.symmetry": "spherical", "equation.potential": "x"}, "'x' cannot be used here.*on r, t"),
        ({"grid.symmetry": "spherical", "observables.a": "outflow(+x)"}, "no axis x.*choose from r"),
        ({"observables.a": "position(r)"}, "no axis r.*spherical"),
        ({"grid.ball": {"symmetry": "spherical"}, "grid.line": {}}, "output.psi: .*symmetry"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(overrides, message):
    with pytest.raises(tdpsf.StudyError, match=message):
        checked_plan(LEAST, overrides)
