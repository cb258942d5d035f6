"""The loop over a step's stages, in Python and compiled."""

import numpy as np
import pytest

from tdpsf_core import STEPPERS, Equation, Mesh, Wave
from tdpsf_core.backend import Cycle, cycle

EQUATIONS = {
    "static": Equation(lambda r: np.exp(-(r**2))),
    "lossy": Equation(lambda x: -0.1j * x**2),
    "driven": Equation(lambda x, t: x * np.sin(3 * t), lambda rho: -rho),
}


def evolved(order, equation, shape, steps):
    mesh = Mesh((4.0,) * len(shape), (8.0,) * len(shape), shape)
    wave = Wave(mesh)
    wave.psi[...] = mesh.evaluate(lambda x, r: np.exp(1j * x - r**2))
    flow = STEPPERS[order].prepare(wave, equation)
    flow(0.3, 0.01, steps)
    return wave.psi, flow._cycle


@pytest.mark.compiled
@pytest.mark.parametrize("shape", [(128,), (16, 24)])
@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("name", EQUATIONS)
def test_the_compiled_loop_gives_the_same_bits(name, order, shape, monkeypatch):
    case = order, EQUATIONS[name], shape, cycle.TURNS_AT_ONCE + 5
    compiled, loop = evolved(*case)
    assert vars(loop)["_compiled"]
    monkeypatch.setattr(cycle, "COMPILED_POINTS", 0)
    plain, loop = evolved(*case)
    assert "_compiled" not in vars(loop)
    assert np.array_equal(compiled, plain)


def test_calls_that_are_no_kernels_are_made_in_turn():
    log, turns = [], cycle.PLAIN_TURNS + 2
    Cycle([(lambda: log.append("between"), None), (log.append, 0.5)], skipped=1, points=8)(10.0, 2.0, turns)
    assert log[::2] == [10.5 + 2 * turn for turn in range(turns)]
    assert log[1::2] == ["between"] * (turns - 1)
