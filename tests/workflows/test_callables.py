"""Studies from Python: dicts of plain values and callables."""

import functools
import importlib
import math
import os
import subprocess
import sys
import threading
import types

import numpy as np
import pytest

import tdpsf
from tdpsf import StudyError
from tdpsf.cases.plan import plan_study
from tdpsf.study.external import LOADED
from tdpsf.study.model import load_study, read_study
from tdpsf.study.python.fingerprint import fingerprint


def study(**tables):
    return {
        "parameters": {"v": np.array([6, 8])},
        "equation": {"initial": lambda x, v: np.exp(-(x**2) / 2 + 1j * v * x)},
        "grid": {"interior": 12, "half_width": np.float32(25.5), "dx": 0.1},
        "time": {"end": lambda v: 6 / v, "dt": 0.01, "samples": np.int64(3)},
    } | tables


def test_any_setting_may_be_a_callable_of_the_parameters_it_names():
    parameters = {
        "v": range(1, 3),
        "lambda": (0.5,),
        "T": lambda v, lambda_: math.sqrt(v) if v > 1 else lambda_,
    }
    time = {"end": lambda T, scale=2: scale * T, "dt": lambda auto, v=0: 0.1 if v > 1 else auto}
    equation = {"initial": np.cos, "potential": functools.partial(lambda x, v: v * x, v=5)}
    first, second = plan_study(load_study(study(parameters=parameters, time=time, equation=equation))).places
    assert [(case.problem.end, case.problem.dt) for case in (first, second)] == [(1, None), (2 * 2**0.5, 0.1)]
    assert (first.problem.initial(x=0.0), first.problem.equation.potential(x=2.0)) == (1, 10)


def test_cases_are_planned_again_without_the_callables():
    boundary = {"kind": "absorber", "profile": lambda x: 0.125 * x**2}
    loaded = load_study(
        study(boundary=boundary, time={"end": lambda v: 7 / v}, equation={"initial": lambda x: x})
    )
    text, cases = loaded.text, repr(plan_study(loaded).places)
    LOADED.clear()  # As in another process.
    stored = read_study(text, "")
    assert [external.function for external in stored.parameters.functions.values()] == [None] * 3
    assert (stored.text, repr(plan_study(stored).places)) == (text, cases)


SCRIPT = """
import dataclasses, functools, math
import numpy as np
from scipy.interpolate import CubicSpline
DEPTH, WEIGHTS, UNUSED = 2.0, np.array([1.0, 3.0]), 5
SPLINE = CubicSpline([0, 1, 2], [0, 4, 0])

@dataclasses.dataclass
class Well:
    width: float
    def at(self, x):
        return np.exp(-x / self.width)

@functools.cache
def factorial(n):
    return n * factorial(n - 1) if n else 1.0

def make(shift, well=Well(1.5)):
    def f(x, power=7):
        kind = "soft" in {"soft", "hard", "flat"}
        ripple = sum(w * math.sin(x) for w in WEIGHTS)
        return DEPTH * well.at(x - shift) ** power + ripple + SPLINE(x) * factorial(kind)
    return f
f = make(0.25)
"""


def digest(script):
    exec(script, namespace := {"__name__": "__main__"})
    return fingerprint(namespace["f"]).digest


def test_a_digest_is_the_same_in_another_process_and_wherever_the_code_stands():
    imported = "from tdpsf.study.python.fingerprint import fingerprint"
    script = f"{SCRIPT}\nf(1.0)\n{imported}\nprint(fingerprint(f).digest)"
    printed = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": "1"}
    )
    assert (
        printed.decode().strip()
        == digest(SCRIPT)
        == digest("# Moved.\n" + SCRIPT.replace("3.0]), 5", "3.0]), 6"))
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("x - shift", "x + shift"),
        ("= 2.0,", "= 2.5,"),
        ("3.0])", "3.5])"),
        ("0.25", "0.5"),
        ("power=7", "power=8"),
        ("Well(1.5)", "Well(2)"),
        ("np.exp", "np.cos"),
        ("else 1.0", "else 2.0"),
        ("[0, 4, 0]", "[0, 5, 0]"),
        ("math.sin", "math.cos"),
    ],
)
def test_any_edit_changes_the_digest(old, new):
    assert digest(SCRIPT.replace(old, new)) != digest(SCRIPT)


def test_the_digest_follows_a_users_own_module(monkeypatch):
    def with_module(source):
        monkeypatch.setitem(sys.modules, "mine", module := types.ModuleType("mine"))
        exec(source, vars(module))
        return digest("import mine\nf = lambda x: mine.g(x)")

    source = "a, b = 1, 2\ng = lambda x: a * x"
    assert (
        with_module(source.replace("2", "3")) == with_module(source) != with_module(source.replace("1", "3"))
    )


LOCK = threading.Lock()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"time.end": lambda vv: 1}, "^time.end: unknown name 'vv'.*did you mean 'v'"),
        ({"time.end": lambda x: 1}, "time.end: 'x' cannot be used here"),
        (
            {"time.end": lambda v: math.sqrt(7 - v)},
            r"time.end: gives no number: ValueError.*\(in the case v = 8",
        ),
        ({"time.end": lambda: None}, "time.end: gives no number"),
        ({"time.end": lambda: 1j}, "time.end: must be a real number"),
        ({"time.end": lambda: LOCK}, "time.end: uses something"),
        ({"time.end": lambda **values: 1}, "does not name its arguments"),
        ({"time.end": None}, "time.end: cannot be None"),
        ({"equation.potential": [np.sin, np.cos]}, "named table"),
    ],
)
def test_mistakes_are_named(store, overrides, message):
    with pytest.raises(StudyError, match=message):
        tdpsf.run(study(), store, overrides=overrides)


def test_a_fault_in_a_callable_shows_before_any_work(store):
    with pytest.raises(StudyError, match="initial: fails on arrays with TypeError"):
        tdpsf.run(study(equation={"initial": lambda x: math.exp(x)}), store)
    assert not store.exists()


def test_a_file_cannot_call_a_function_even_if_it_is_loaded(tmp_path):
    loaded = load_study(study())
    (tmp_path / "copy.toml").write_text(loaded.text)
    with pytest.raises(StudyError, match="initial: stands for a Python function"):
        load_study(tmp_path / "copy.toml")


@pytest.mark.slow
def test_a_study_matches_its_file_is_extended_and_refuses_an_edit(packet, store, client):
    def run(source, path=store, **overrides):
        return tdpsf.run(source, path, client=client, overrides=overrides, progress=False).load()

    def nonlinear(g):
        return study(equation=study()["equation"] | {"nonlinearity": lambda rho: g * rho})

    first = run(nonlinear(-1))
    same = {"grid.half_width": 25.5, "time.end": "6 / v", "time.samples": 3, "equation.nonlinearity": "-rho"}
    np.testing.assert_allclose(first.psi, run(packet(), store.with_name("file.zarr"), **same).psi, atol=1e-12)

    extended = run(nonlinear(-1), v=[12])
    assert extended.end_time.values.tolist() == [1, 0.75, 0.5]
    assert np.isfinite(extended.psi).all()
    np.testing.assert_array_equal(extended.runtime.sel(v=[6, 8]), first.runtime)
    with pytest.raises(StudyError, match=r'\+nonlinearity = "python_'):
        run(nonlinear(-2))


MODULE = """
import dataclasses, functools, threading
import numba
import numpy as np
UNSENDABLE, SIZE = threading.Lock(), {size}

def plain(x):
    return SIZE * np.exp(-x**2 / 2)

@functools.cache
def size(n=2):
    return size(n - 1) if n else {size}

@numba.njit
def compiled(x):
    return {size} * np.exp(-x**2 / 2)

@dataclasses.dataclass
class Packet:
    width: float
    def __call__(self, x):
        return {size} * np.exp(-x**2 / self.width)

def importing(x):
    import my_physics
    return my_physics.plain(x)
"""


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Write a user's module, in a folder that is not on the workers' path."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield lambda size: (tmp_path / "my_physics.py").write_text(MODULE.format(size=size))
    del sys.modules["my_physics"]


@pytest.mark.slow
def test_workers_run_a_users_module_as_it_is_loaded_here(edit, store, client):
    def peaks(**options):
        forms = {
            "function": mine.plain,
            "module": lambda x: mine.plain(x),
            "cached": lambda x: mine.size() * np.exp(-(x**2) / 2),
            "compiled": mine.compiled,
            "object": mine.Packet(2.0),
        }
        equation = {name: {"initial": form} for name, form in forms.items()}
        source = study(equation=equation, parameters={"v": 60}, output={"psi": "samples", "points": 5})
        found = tdpsf.run(source, store, client=client, progress=False, **options)
        return abs(found.psi.isel(sample=0).sel(x=0)).values

    edit(1)
    mine = importlib.import_module("my_physics")
    np.testing.assert_allclose(peaks(), [1] * 5)
    edit(2)
    np.testing.assert_allclose(peaks(overwrite=True), [1] * 5)
    importlib.reload(mine)
    with pytest.raises(StudyError, match="holds results that this study would not give"):
        peaks()
    np.testing.assert_allclose(peaks(overwrite=True), [2] * 5)


def test_what_a_digest_cannot_see_of_a_module_never_runs(edit, store, client):
    def by_name(x, name="plain"):
        return getattr(mine, name)(x)

    def with_a_library(x):
        from scipy.special import erf

        return erf(x)

    edit(1)
    mine = importlib.import_module("my_physics")
    load_study(study(), {"equation.potential": with_a_library})
    with pytest.raises(StudyError, match="initial: importing imports my_physics as it runs"):
        load_study(study(), {"equation.initial": mine.importing})
    found = tdpsf.run(study(equation={"initial": by_name}), store, client=client, progress=False)
    assert "my_physics.plain was not sent" in str(found.message.values[0])
