"""Which implementation runs: the one that is asked for, or the plain one once Numba has failed."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from tdpsf_core import Absorber, Equation, Framelet, Grid, Nested, Periodic, Projection, SettingError, solve

# Solves for a moving soliton in `run`, with the argument's statements before, between or after such runs.
PROGRAM = """
import json, sys, warnings
import numpy as np
from tdpsf_core import Equation, Grid, Periodic, Projection, solve
from tdpsf_core.backend import why_plain

def run(boundary=Periodic(), nonlinearity=lambda rho: -rho):
    soliton = lambda x, t=0.0: np.exp(1j * x) / np.cosh(x - t)
    solution = solve(
        lambda x: soliton(x), Equation(None, nonlinearity), Grid(16, 32, 0.125), [0, 0.2], dt=0.01,
        boundary=boundary, tolerance=1e-4,
    )
    assert np.abs(solution.psi[-1] - soliton(solution.mesh.interior_x[0], 0.2)).max() < 1e-4
    assert solution.notes == ((why_plain(),) if why_plain() else ())

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    exec(sys.argv[1])
loaded = sorted({"numba", "llvmlite"} & set(sys.modules))
print(json.dumps({"warnings": [str(each.message) for each in caught], "why": why_plain(), "loaded": loaded}))
"""
RESULT = "from numba.core.compiler import CompileResult"
NO_CACHE = f"{RESULT}; del CompileResult._rebuild, CompileResult._reduce"


def outcome(statements, backend="compiled", **environment):
    environment = os.environ | {"TDPSF_BACKEND": backend} | environment
    command = [sys.executable, "-c", PROGRAM, statements]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def assert_fell_back(found, cause):
    (warning,) = found["warnings"]
    assert warning.startswith(found["why"])
    assert cause in warning
    assert "TDPSF_BACKEND=plain" in warning


def test_the_plain_backend_never_imports_the_compiler():
    found = outcome("run(); run(Projection())", "plain")
    assert (found["warnings"], found["loaded"]) == ([], [])


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        ("sys.modules['numba'] = None; run(); run(Projection())", "numba"),
        ("sys.modules['llvmlite'] = None; run(); run(Projection())", "llvmlite"),
        pytest.param(f"{NO_CACHE}; run(); run()", "CompileResult", marks=pytest.mark.slow),
        pytest.param(f"run(); {NO_CACHE}; run(Projection()); run()", "CompileResult", marks=pytest.mark.slow),
        pytest.param(
            f"run(); {NO_CACHE}; run(nonlinearity=lambda rho: -abs(rho)); run(Projection())",
            "CompileResult",
            marks=pytest.mark.slow,
        ),
    ],
    ids=["no numba", "no llvmlite", "first kernel", "a later kernel", "a later callable"],
)
def test_a_broken_numba_costs_one_warning(statements, cause):
    assert_fell_back(outcome(statements), cause)


@pytest.mark.slow
@pytest.mark.compiled
@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        ("import numba.core.types.containers as c; del c.StarArgTuple", "StarArgTuple"),
        ("from numba.core.cpu import CPUTargetOptions as o; del o.__mro__[1]._nrt", "_nrt"),
    ],
    ids=["intrinsics", "options"],
)
def test_a_change_that_shows_only_when_compiling_costs_one_warning(statements, cause, tmp_path):
    assert_fell_back(outcome(f"{statements}; run()", TDPSF_CACHE=str(tmp_path)), cause)


def short_run(equation, **options):
    return solve(lambda x: np.exp(-(x**2)), equation, Grid(8, 16, 0.125), [0, 0.01], dt=0.001, **options)


@pytest.mark.parametrize("equation", [Equation(), Equation(None, lambda rho: -rho)], ids=["free", "cubic"])
@pytest.mark.parametrize("backend", [pytest.param("compiled", marks=pytest.mark.compiled), "plain"])
def test_a_solution_tells_its_backend(equation, backend, monkeypatch):
    monkeypatch.setenv("TDPSF_BACKEND", backend)
    solution = short_run(equation, boundary=Periodic())
    assert solution.settings["compiled"] == (backend == "compiled")
    assert ["TDPSF_BACKEND" in note for note in solution.notes] == [True] * (backend == "plain")


@pytest.mark.compiled
def test_a_solution_tells_why_a_callable_was_not_compiled():
    solution = short_run(Equation(lambda x, t: x if t < 1 else -x), boundary=Absorber())
    assert solution.settings["compiled"] == 0
    assert solution.notes == ("The potential could not be compiled: it branches on t or rho; use np.where.",)


def test_nothing_is_claimed_of_a_users_stepper():
    class Standstill:
        order = 2

        def prepare(self, wave, equation):
            return lambda t, h, steps: None

    solution = short_run(Equation(), boundary=Periodic(), stepper=Standstill())
    assert "compiled" not in solution.settings
    assert solution.notes == ()


def test_an_unknown_backend_is_refused(monkeypatch):
    monkeypatch.setenv("TDPSF_BACKEND", "numpy")
    with pytest.raises(SettingError, match=r"TDPSF_BACKEND: .* 'compiled' or 'plain', not 'numpy'"):
        solve(lambda x: np.exp(-(x**2)), Equation(), Grid(8), [0, 1])


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("boundary", "grid"),
    [
        (Absorber(), Grid(6, 16, 0.25)),
        (Framelet(), Grid(6, 25.6, 0.2)),
        (Nested(), Grid(6, None, 0.25)),
        (Projection(), Grid(4, 12, 0.4, 2)),
    ],
    ids=["absorber", "framelet", "nested", "projection in 2D"],
)
def test_the_backends_agree_to_rounding(boundary, grid, monkeypatch):
    equation = Equation(lambda x, t: np.sin(t) * np.exp(-(x**2)), lambda rho: -0.2 * rho)
    solutions = []
    for backend in ("compiled", "plain"):
        monkeypatch.setenv("TDPSF_BACKEND", backend)
        options = {"dt": 0.05, "boundary": boundary, "tolerance": 1e-3, "on_alarm": "flag"}
        solutions.append(solve(lambda x, r: np.exp(4j * x - r**2 / 2), equation, grid, [0, 2, 4], **options))
    compiled, plain = solutions
    assert compiled.mass[-1] < 0.9 * compiled.mass[0]
    assert plain.psi == pytest.approx(compiled.psi, abs=1e-12)
    assert plain.mass == pytest.approx(compiled.mass, abs=1e-12)
    assert plain.error_estimate == pytest.approx(compiled.error_estimate, rel=1e-6, abs=1e-12)
