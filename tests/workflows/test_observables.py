import numpy as np
import pytest
from scipy.integrate import quad

import tdpsf
from tdpsf.api import checked_plan

FREE = {
    "parameters": {"v": [3, 4]},
    "equation": {"initial": "7 * exp(-x**2/2 + 1j*v*x)", "norm": 2},
    "grid": {"interior": 14},
    "time": {"end": 1, "samples": 5},
    "accuracy": {"tolerance": 1e-9},
}


@pytest.fixture
def run(store, client):
    def run(study, **overrides):
        overrides = {key.replace("__", "."): value for key, value in overrides.items()}
        return tdpsf.run(study, store, client=client, overrides=overrides, progress=False).load()

    return run


def test_the_moments_of_a_free_packet(run):
    observables = {
        "X": "position(x)",
        "P": "momentum(x)",
        "E": "energy()",
        "M": "integral(abs(psi)^2)",
        "spread": "integral(x**2 * conj(psi) * psi) / M - X**2",
        "second": lambda x, rho, v, t: (x - v * t) ** 2 * rho,
    }
    ds = run(FREE | {"observables": observables})
    spread = (1 + ds.t**2) / 2
    exact = {
        "X": ds.v * ds.t,
        "P": ds.v,
        "E": ds.v**2 / 2 + 0.25,
        "M": 4,
        "spread": spread,
        "second": 4 * spread,
    }
    assert (ds.status == "ok").all()
    assert ds.attrs["observables"] == list(observables)
    for name, values in exact.items():
        assert abs(ds[name] - values).max(skipna=False) < 1e-8, name


def test_a_mean_ends_when_the_wave_has_left_and_the_store_extends(run):
    study = FREE | {"observables": {"X": "position(x)", "right": "outflow(+x)", "left": "outflow(-x)"}}
    run(study, v=[-9], time__end=6, accuracy__tolerance=1e-6)
    ds = run(study, v=[9], time__end=6, accuracy__tolerance=1e-6).isel(sample=-1)
    assert ds.X.isnull().all()
    np.testing.assert_allclose([ds.left, ds.right], [[4, 0], [0, 4]], atol=1e-6)


@pytest.mark.slow
def test_a_kicked_ground_state_swings_without_changing_shape(run):
    # Kohn's theorem, which holds for any nonlinearity.
    trap = {"potential": "x**2/2", "nonlinearity": "g*rho"}
    study = {
        "parameters": {"g": [0.5, 5]},
        "states": {"ground": trap | {"norm": 1.5}},
        "equation": trap | {"initial": "ground(x - 1)"},
        "grid": {"interior": 9},
        "time": {"end": 2, "samples": 5},
        "observables": {"moved": "integral((rho - ground(x - cos(t))**2)**2)", "E": "energy()"},
    }
    ds = run(study)
    assert (ds.status == "ok").all()
    assert ds.initial_norm.values == pytest.approx(1.5, abs=1e-8)
    assert ds.moved.max() < 1e-12
    assert ds.E.std("sample").max() < 1e-6


def test_an_excited_state_stays(run):
    well = "-6 * sech(x)**2"  # Its levels are −9/2, −2 and −1/2.
    study = {
        "states": {"first": {"potential": well, "level": 1}},
        "equation": {"potential": well, "initial": "first(x)"},
        "grid": {"interior": 12},
        "time": {"end": 1, "samples": 3},
        "reference": {"exact": "sqrt(15)/2 * sech(x)**2 * tanh(x) * exp(2j*t)"},
    }
    assert run(study).error.max() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("observable", "status", "message"),
    [
        ("integral(x * psi)", "failed", "observables.a: is complex"),
        ("integral(rho * log(x))", "failed", "not finite"),
        ("integral(rho * sign(sin(1e6 * x)))", "alarm", "quadrature: observables.a"),
    ],
)
def test_an_observable_without_an_answer_says_so(run, observable, status, message):
    ds = run(FREE | {"observables": {"a": observable}}, v=3, time__samples=2)
    assert ds.status == status
    assert message in ds.message.item()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observables.a": "x*rho"}, "observables.a: 'rho' varies in space"),
        ({"observables.a": "b", "observables.b": "t"}, "uses 'b' before it is defined"),
        ({"observables.a": "outflow(x)"}, r"outflow\(\+x\) or outflow\(-x\)"),
        ({"observables.a": "energy"}, r"write energy\(\)"),
        ({"observables.a": "position(y)"}, "no axis y"),
        ({"observables.a": "integrl(rho)"}, "did you mean 'integral'"),
        ({"observables.a": "postion(x)"}, "did you mean 'position'"),
        ({"observables.c": "t", "observables.a": "integral(c*rho)"}, "'c' cannot be inside integral"),
        ({"observables.a": lambda x, rho: np.trapezoid(rho, x)}, "observables.a: must work point by point"),
        ({"equation.initial": lambda x: x / np.linalg.norm(x)}, "equation.initial: must work point by point"),
        ({"equation.potential": lambda x: 1 if x > 0 else 0}, "equation.potential: .*ValueError"),
        ({"equation.potential": lambda x: None}, "equation.potential: must return numbers"),
        ({"observables.mass": "integral(rho)"}, "observables.mass: the store already uses"),
        ({"observables.v": "momentum(x)"}, "has this name already"),
        ({"equation.initial": "exp(1j*v*x)"}, "equation.norm: .* does not fall off"),
        ({"states.potential": "x**2"}, "each state needs a name"),
        ({"states.s.levl": 1}, "states.s.levl: unknown key; did you mean 'level'"),
        pytest.param(
            {"states.s.potential": "v*sech(x)", "equation.initial": "s(x)"},
            "states.s.potential: binds no",
            marks=pytest.mark.slow,
        ),
        ({"states.s.potential": "v*x**2", "equation.initial": "s"}, r"write s\(x\)"),
    ],
)
def test_mistakes_are_refused_before_any_work(changes, message):
    with pytest.raises(tdpsf.StudyError, match=message):
        checked_plan(FREE, changes)


def test_the_barrier_study_matches_the_exact_transmission(run):
    def transmission(k, height):
        return 1 / (1 + (np.cosh(np.pi / 2 * np.sqrt(8 * height - 1)) / np.sinh(np.pi * k)) ** 2)

    def averaged(v, height):
        return quad(lambda k: 4 / np.pi**0.5 * np.exp(-16 * (k - v) ** 2) * transmission(k, height), 0, 8)[0]

    assert transmission(1.7, 2) == pytest.approx(0.184526275, abs=1e-9)
    ds = run("barrier", v=[1.5, 4], height=[1, 5]).isel(sample=-1).transpose("v", "height", ...)
    exact = [[averaged(v, height) for height in (1, 5)] for v in (1.5, 4)]
    assert (ds.status == "ok").all()
    np.testing.assert_allclose(ds.transmission, exact, rtol=0, atol=1e-6)
    np.testing.assert_allclose(ds.exact, exact, rtol=0, atol=1e-8)


@pytest.mark.slow
def test_the_resonance_study_finds_the_width_where_an_absorber_misses_it(run):
    ds = run("resonance", time__end=30, time__samples=4).isel(sample=-1)
    nested, absorber = (ds.sel(boundary=name) for name in ("nested", "absorber"))
    assert (nested.status, absorber.status) == ("ok", "alarm")
    assert nested.rate == pytest.approx(0.02554896, rel=1e-6)
    assert absorber.rate != pytest.approx(0.02554896, rel=1e-4)


@pytest.mark.slow
def test_the_split_soliton_agrees_with_a_large_box(run):
    ds = run("soliton_splitting", v=5, area=4)
    assert (ds.status, ds.reference_status) == ("ok", "trusted")
    assert ds.error.max() < 1e-5
    assert 0.1 < ds.transmission[-1] < 0.99
