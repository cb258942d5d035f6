import contextlib
import copy

import numpy as np
import pytest
from exact import packet, sech
from marks import slow_for

from tdpsf_core import BOUNDARIES, Equation, Grid, solve


class Killed(Exception):
    pass


class Fragile:
    """Ends the run after every few saves."""

    def __init__(self, every):
        self.state, self.every, self.asked, self.saves = None, every, 0, 0

    def load(self):
        return copy.deepcopy(self.state)

    def due(self, t):
        self.asked += 1
        return self.asked % self.every == 0

    def save(self, state):
        self.state, self.saves = copy.deepcopy(state), self.saves + 1
        raise Killed


QUINTIC = Equation(
    lambda x, t: 0.1 * np.sin(t) * np.tanh(x / 9) - 1 / np.hypot(x, 2), lambda rho: -0.1 * rho**2
)
RUNS = {
    kind: (packet([1]), QUINTIC, Grid(8, 24, 0.2), {"dt": 0.05, "boundary": boundary()})
    for kind, boundary in BOUNDARIES.items()
} | {
    "refined": (packet([4]), Equation(lambda x: 20 * sech(x - 30) ** 2), Grid(10), {"tolerance": 1e-3}),
    "outflow": (packet([1]), QUINTIC, Grid(8, 24, 0.2), {"dt": 0.05, "outflow": True}),
    "sparse ticks": (packet([1]), Equation(sech), Grid(4, 24, 0.3), {"tolerance": 1e-3, "outflow": True}),
    "spherical": (
        lambda r: np.exp(-(r**2)),
        Equation(nonlinearity=lambda rho: rho, mass=2),
        Grid(8, 24, 0.2, symmetry="spherical"),
        {"dt": 0.05},
    ),
    "driven": (
        packet([1]),
        Equation(sech, mass=2, vector_potential=lambda t: np.sin(t)),
        Grid((-6, 10), 24, 0.2),
        {"dt": 0.05, "outflow": True},
    ),
    "spectrum": (
        packet([1]),
        Equation(sech, vector_potential=lambda t: np.sin(t)),
        Grid(8, 24, 0.3),
        {"tolerance": 1e-2, "momenta": np.linspace(-3, 3, 13)},
    ),
    "refined ticks": (packet([1]), Equation(), Grid(2), {"tolerance": 1e-3, "momenta": [-4, 0.5, 4]}),
    "closed": (packet([1]), QUINTIC, Grid(12, ends=("wall", "mirror")), {"dt": 0.02, "tolerance": 1e-2}),
    "soliton": (
        lambda x: 1.1 * sech(x) * np.exp(3j * x),
        Equation(nonlinearity=lambda rho: -rho),
        Grid(8),
        {"tolerance": 1e-3},
    ),
    "narrowed": (
        lambda x: np.exp(2j * x - (x + 50) ** 2 / 64),
        Equation(lambda x: 0.2 * (np.abs(x) < 0.5)),
        Grid(2, dx=0.035),
        {"tolerance": 1e-3, "check": False},
    ),
    "2D": (packet([1, 0]), Equation(), Grid(4, 14, 0.4, 2), {"tolerance": 1e-2}),
}


@pytest.mark.parametrize("name", slow_for(RUNS, "narrowed"))
def test_an_interrupted_run_gives_the_same_answer(name):
    *problem, options = RUNS[name]
    options = options | {"times": [0, 7, 7.3, 30], "on_alarm": "flag", "observers": {"t": lambda s: s.t}}
    counter = Fragile(every=10**9)
    whole = solve(*problem, **options, checkpoint=counter)

    checkpoint, resumed = Fragile(every=counter.asked // 6), None
    while resumed is None:
        with contextlib.suppress(Killed):
            resumed = solve(*problem, **options, checkpoint=checkpoint)
    assert checkpoint.saves >= 6
    assert checkpoint.asked == counter.asked, "no work is repeated"
    for attribute in ("status", "message", "settings", "observed"):
        assert getattr(resumed, attribute) == getattr(whole, attribute)
    for attribute in ("t", "psi", "mass"):
        np.testing.assert_allclose(getattr(resumed, attribute), getattr(whole, attribute), rtol=0, atol=1e-13)
    if whole.outflow is not None:
        np.testing.assert_allclose(resumed.outflow, whole.outflow, rtol=0, atol=1e-13)
    if whole.spectrum is not None:
        assert resumed.spectrum.message == whole.spectrum.message
        np.testing.assert_allclose(resumed.spectrum[1:4], whole.spectrum[1:4], rtol=1e-9, atol=1e-15)
    for term, values in whole.error_terms.items():
        np.testing.assert_allclose(resumed.error_terms[term], values, rtol=1e-9, atol=1e-15)
