"""Every key of release 0.1's study files is still read, and what they leave out means the same."""

import tomllib

import numpy as np
import pytest

from tdpsf.api import checked_plan

LEAST = {"equation": {"initial": "exp(-r^2)"}, "grid": {"interior": 8}, "time": {"end": 1}}

# Each replaces tables of the least study. The number is the count of distinct cases.
STUDIES = {
    "parameters": (
        2 * 3 * 2 * 2 * 2 * 2,
        """
        title = "Every kind of parameter"
        [parameters]
        a = [1, 2]
        b = { start = 1, stop = 2, step = 0.5 }
        c = { start = 1, stop = 100, num = 2, scale = "log" }
        pair.zip = { d = [1, 2], e = [3, 4] }
        trial.table = [{ f = 1 }, { f = 2 }]
        draw = { sobol.g = { start = 1, stop = 2, scale = "linear" }, num = 2, seed = 1 }
        constant = 3
        total = "a + 10 * b + 1e3 * c + 1e-1 * d * e + 1e-3 * f + 1e-6 * g"
        [equation]
        initial = "exp(-x^2) * total * constant"
        """,
    ),
    "fixed tables": (
        1,
        """
        equation = { initial = "exp(-r^2)", norm = 1, potential = "sin(t) * sech(r)", nonlinearity = "rho" }
        grid = { interior = { x = 6, y = 5 }, half_width = 12, dx = 0.4, dimensions = 2 }
        time = { end = 1, dt = 0.1, order = 4, samples = 3 }
        accuracy = { tolerance = 1e-3, refinements = 2, on_alarm = "stop" }
        reference = { large_box = 2, end = 0.5, tolerance = 1e-5 }
        output = { psi = "samples", points = { x = 9, y = 7 } }
        plot = { show = ["norm"], x = "t" }
        """,
    ),
    "exact": (1, 'reference.exact = "exp(-x^2 / (1 + 2j*t)) / sqrt(1 + 2j*t)"\noutput.psi = "none"'),
    "boundaries": (
        6,
        """
        grid = { interior = 8, half_width = 25.6, dx = 0.2 }
        [boundary]
        nested = { levels = 3, tolerance = 1e-4, half_width = 51.2 }
        projection = { interval = 0.1 }
        framelet = { sigma = 1, x0 = 0.5, k0 = 0.5, epsilon = 1e-4, start = 20, interval = 0.1 }
        absorber = { strength = 2, width = 5 }
        shaped = { kind = "absorber", profile = "x^8 / 1e9" }
        periodic = {}
        """,
    ),
    "named tables": (
        8,
        """
        equation = { initial = "exp(-x^2)", free = {}, well.potential = "-sech(x)" }
        grid = { interior = 8, chosen.dx = "auto", fine.dx = 0.1 }
        time = { short.end = 1, long.end = 2 }
        """,
    ),
    "observables": (
        1,
        """
        [observables]
        left = "outflow(-x) + integral(rho * (x < 0)) + integral(abs(psi_x)^2)"
        means = "position(x) + momentum(x) + energy() + left"
        """,
    ),
    "states": (
        1,
        """
        equation.initial = "ground(x) + first(x)"
        states.ground = { potential = "x^2 / 2", nonlinearity = "rho", norm = 0.5 }
        states.first = { potential = "x^2 / 2", level = 1 }
        """,
    ),
    "data": (
        1,
        """
        equation = { initial = "start(x)", potential = "V(x)" }
        data.V = { file = "well.csv", columns = [1, 2], degree = 3, outside = "edge" }
        data.start = { file = "start.npy", extent = [-10, 10], outside = "zero" }
        """,
    ),
}

# `accuracy.refinements` is not here: the default may be any limit.
DEFAULTS = {
    "grid.dimensions": 1,
    "time.samples": 101,
    "accuracy.tolerance": 1e-6,
    "accuracy.on_alarm": "flag",
    "boundary.kind": "nested",
    "output.psi": "final",
}


@pytest.mark.parametrize("name", STUDIES)
def test_the_keys_are_read(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = np.linspace(-10, 10, 201)
    np.savetxt("well.csv", np.c_[x, -np.exp(-(x**2))], delimiter=",")
    np.save("start.npy", np.exp(-(x**2) + 1j * x))
    count, text = STUDIES[name]
    assert len(checked_plan(LEAST | tomllib.loads(text), {}).places) == count


def test_what_is_left_out_has_its_released_default():
    bare, spelt = checked_plan(LEAST, {}), checked_plan(LEAST, DEFAULTS)
    assert bare.places == spelt.places
    assert bare.output.psi == spelt.output.psi
