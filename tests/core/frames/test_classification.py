import numpy as np
import pytest
from exact import free_gaussian

from tdpsf_core import GaussianFrame, Grid, classify, spreading_radius


def framelet(x, t, a, k, sigma):
    return free_gaussian(x, t, k, a, sigma**2 / 2) / (np.pi * sigma**2) ** 0.25


@pytest.mark.parametrize("t", [0, 3])
@pytest.mark.parametrize("k", [0, 6])
def test_the_ball_holds_all_but_epsilon(t, k):
    x, dx = np.linspace(-60, 80, 700_001, retstep=True)
    psi = framelet(x, t, 0, k, 1.5)
    outside = np.abs(x - k * t) > spreading_radius(t, 1.5, 1e-4, 1)
    assert np.linalg.norm(psi[outside]) * dx**0.5 == pytest.approx(1e-4, rel=1e-2)
    outside = np.abs(x - k * t) > spreading_radius(t, 1.5, 1e-4, 1, norm="H1", speed=k)
    assert 1e-5 < np.linalg.norm([psi[outside], np.gradient(psi, dx)[outside]]) * dx**0.5 <= 1e-4


def test_the_radius_in_two_dimensions():
    # There the mass outside a radius R is exp(−R²/σ²).
    assert spreading_radius(0, 2.0, 1e-3, 2) == pytest.approx(2 * np.sqrt(np.log(1e6)))


@pytest.mark.parametrize("end", [4, np.inf])
def test_the_sets_do_what_their_names_say(end):
    frame = GaussianFrame(Grid(6, 16, 0.25).mesh(), 1.0, 1.0, 1.0)
    sets = classify(frame, 1e-3, 0.2, end)
    assert np.all(np.sum(sets, axis=0) == 1)
    assert all(members.any() for members in sets)
    x, dx = np.linspace(-40, 40, 1601, retstep=True)
    a, k = frame.positions[0][:, None, None], frame.momenta[0][:, None]

    def norms(t, region):
        return np.linalg.norm(framelet(x[region], t, a, k, 1.0), axis=-1) * dx**0.5

    for t in (0, 0.5, 2, 4):
        assert norms(t, np.abs(x) < 6)[sets.outgoing].max() < 1e-3
    assert norms(0.2, np.abs(x) > 16)[sets.incoming].max() < 1e-3
    assert sets.ambiguous[-1, 0], "a framelet at rest by the edge"
    strict = classify(frame, 1e-3, 0.2, end, norm="H1").outgoing
    assert strict.sum() < sets.outgoing.sum()
    assert np.all(sets.outgoing[strict])
