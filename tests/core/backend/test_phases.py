import math

import numpy as np
import pytest

from tdpsf_core import STEPPERS, Equation, Mesh, Wave
from tdpsf_core.backend import phase_factors


@pytest.mark.parametrize("exponent", [-2, 1, 11, 12, 13, 17, 308])
def test_a_phase_has_modulus_one_at_any_angle(exponent):
    # Ordinary angles lie among them, and the count leaves a tail after the last whole vector.
    rng = np.random.default_rng(0)
    angles = rng.uniform(-1, 1, 4003) * np.where(rng.random(4003) < 0.3, 10.0**exponent, 0.01)
    factors = phase_factors(angles)
    assert np.abs(np.abs(factors) - 1).max() < 1e-15
    exact = np.array([complex(math.cos(angle), math.sin(angle)) for angle in angles])
    assert (np.abs(factors - exact) < 3e-16 * (2 + np.abs(angles))).all()


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_an_angle_that_is_not_finite_shows(bad):
    assert np.isnan(phase_factors([0, bad, 0, 0, 0])).tolist() == [False, True, False, False, False]


@pytest.mark.parametrize(
    "potential", [lambda x: np.exp(x), lambda x, t: np.exp(x + t)], ids=["static", "driven"]
)
def test_steps_up_a_steep_wall_keep_the_norm(potential):
    wave = Wave(Mesh((50.0,), (100.0,), (256,)))
    wave.psi[...] = 1
    STEPPERS[2].prepare(wave, Equation(potential))(0.0, 0.1, 3)
    assert wave.norm() ** 2 == pytest.approx(200, rel=1e-14)


def test_the_morse_potential_equals_one_that_is_capped_far_up_its_wall():
    def final_wave(cap):
        wave = Wave(Mesh((14.0,), (64.0,), (2048,)))
        wave.psi[...] = np.exp(-((wave.mesh.x[0] - 1) ** 2))
        # With t among its arguments, the potential's phases are computed in the compiled kick.
        morse = Equation(lambda x, t: np.minimum(8 * (1 - np.exp(-x / 2)) ** 2, cap) + 0 * t)
        STEPPERS[4].prepare(wave, morse)(0.0, 1e-3, 1000)
        return wave.psi

    assert final_wave(math.inf) == pytest.approx(final_wave(1e3), abs=1e-9)
