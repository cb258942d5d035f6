import math

import numpy as np
import pytest
from scipy.special import erf, j0

from tdpsf_core import Equation, Grid
from tdpsf_core.backend import why_plain
from tdpsf_core.backend.compiled import exponential
from tdpsf_core.stepping.kick import Kicks, Span
from tdpsf_core.stepping.wave import Wave

MESH = Grid((2, 3), (4, 6), 0.5).mesh()
ROWS = np.linspace(-1.3, 1.2, 200)
COMPILED = {
    "static": Equation(lambda x, y: x * y - 0.1j * y**2),
    "saturable": Equation(lambda r: r, lambda rho: -rho / (1 + 0.5 * rho)),
    "driven": Equation(lambda x, y, t: 3 - (y - x * np.sin(t) ** 2)),
    "functions": Equation(
        None, lambda rho, x, t: np.where((rho > 1) & (x < t), erf(rho), rho**1.5) - 1.2**rho
    ),
    "table of time": Equation(lambda x, t: x * np.interp(t, [0, 0.5, 2], [1, -2, 4])),
    "tables of place and density": Equation(
        lambda x, t: np.interp(x + (t - 0.7), [-2, 0.2, 1], [1, 0, 2], left=5, right=-3),
        lambda rho: np.interp(rho, [0.5, 1, 3], [1, 0, 2]),
    ),
    "long tables, even and uneven": Equation(
        lambda x, t: np.interp(x * t, ROWS, np.sin(40 * ROWS)) + np.interp(x * t, ROWS**3, np.cos(40 * ROWS))
    ),
}
NOT_COMPILED = {
    "branch": Equation(lambda x, t: x if t > 0.5 else -x),
    "scalar function": Equation(lambda x, t: x * math.cos(t)),
    "nonlocal": Equation(None, lambda rho: rho - np.mean(rho)),
    "special function": Equation(None, lambda rho: j0(rho)),
    "attribute": Equation(lambda x, t: x * t, lambda rho: rho.clip(0, 1)),
    "periodic table": Equation(lambda x, t: x * np.interp(t, [0, 0.1], [1, 2], period=0.3)),
    "refused by Numba": Equation(None, lambda rho: 1.0 * (rho + 0j > 1)),
}
NOTES = {
    "branch": "The potential could not be compiled: it branches on t or rho; use np.where.",
    "scalar function": "The potential could not be compiled: it converts t or rho to a number",
    "nonlocal": "The nonlinearity could not be compiled: it uses mean,",
    "special function": "The nonlinearity could not be compiled: it uses j0,",
    "attribute": "The potential or the nonlinearity could not be compiled: it needs more",
    "periodic table": "The potential could not be compiled: it uses interp with a period",
    "refused by Numba": "The nonlinearity could not be compiled: Numba refuses",
}


@pytest.mark.parametrize("name", COMPILED | NOT_COMPILED)
def test_kick_is_the_exponential_of_the_local_energy(name):
    equation = (COMPILED | NOT_COMPILED)[name]
    wave = Wave(MESH)
    psi = np.random.default_rng(0).normal(size=(*MESH.shape, 2)) @ [1, 1j]
    energy = equation.local_energy(MESH.variables(*equation.terms) | {"t": 0.7, "rho": np.abs(psi) ** 2})
    wave.psi[...] = psi
    kicks = Kicks(MESH, equation)
    kicks.across(wave, Span(0.3, 0.3, 0.3))(0.7)
    np.testing.assert_allclose(wave.psi, psi * np.exp(-0.3j * energy), rtol=1e-12)
    if name in COMPILED or why_plain():
        assert kicks.note is None
    else:
        assert kicks.note.startswith(NOTES[name])


@pytest.mark.compiled
def test_a_callable_that_numba_refuses_leaves_the_backend_compiled():
    assert Kicks(MESH, NOT_COMPILED["refused by Numba"]).note
    assert why_plain() is None


@pytest.mark.compiled
def test_a_sweep_shares_one_compilation():
    misses = []
    for g in (0.5, 1.5, -2.5):
        Kicks(MESH, Equation(None, lambda rho, g=g: g * rho))
        misses.append(exponential._load.cache_info().misses)
    assert len(set(misses)) == 1


@pytest.mark.parametrize("largest", [0.1, 0.11, 3, 1e4])
def test_rotation_is_exact_to_the_round_off_of_the_angle(largest):
    wave = Wave(Grid(0.5, 1, 0.002).mesh())
    wave.psi[...], angles = 1, largest * wave.mesh.x[0]
    Kicks(wave.mesh, Equation(lambda x, t: -x * t)).across(wave, Span(1.0, 1.0, 1.0))(largest)
    np.testing.assert_allclose(wave.psi, np.exp(1j * angles), rtol=0, atol=3e-16 * (1 + largest))
