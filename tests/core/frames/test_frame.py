import numpy as np
import pytest

from tdpsf_core import GaussianFrame, Grid, SettingError

LINE = Grid(4, 12.8, 0.2).mesh()
FRAMES = {
    "tight": (LINE, 1.0, None, None),
    "sparse": (LINE, 1.0, 1.6, 2 * np.pi / 3.2),
    "wide": (LINE, 5.0, None, None),
    "long axis": (Grid(4, 819.2, 0.2).mesh(), 0.8, 0.8, 2.0),
    "2D": (Grid(2, (4, 6), 0.25).mesh(), 0.8, 1.0, 2.0),
    "3D": (Grid(2, (4, 3, 4), 0.5).mesh(), 1.0, 1.5, 2.2),
}


def noise(shape):
    return np.random.default_rng(1).normal(size=(*shape, 2)) @ [1, 1j]


def framelets(frame):
    """Every framelet of a 1D frame, from its definition, summed over the box's periodic images."""
    x = frame.mesh.x[0] + 2 * frame.mesh.half_width[0] * np.arange(-2, 3)[:, None, None, None]
    a, k = frame.positions[0][:, None, None], frame.momenta[0][:, None]
    return np.exp(1j * k * x - (x - a) ** 2 / (2 * frame.sigma**2)).sum(0) / (np.pi * frame.sigma**2) ** 0.25


@pytest.mark.parametrize("name", FRAMES)
def test_reconstruction(name):
    frame = GaussianFrame(*FRAMES[name])
    psi = noise(frame.mesh.shape)
    np.testing.assert_allclose(frame.inverse(frame.transform(psi)), psi, rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", ["tight", "sparse"])
def test_against_dense_linear_algebra(name):
    frame = GaussianFrame(*FRAMES[name])
    synthesis = framelets(frame).reshape(-1, LINE.shape[0]).T
    singular = np.linalg.svd(synthesis, compute_uv=False) * np.sqrt(LINE.cell)
    np.testing.assert_allclose(frame.bounds, (singular[-1], singular[0]), rtol=1e-12)

    # The canonical dual gives the coefficients of least norm.
    psi = noise(LINE.shape)
    least = np.linalg.pinv(synthesis) @ psi
    np.testing.assert_allclose(frame.transform(psi).ravel(), least, atol=1e-12)
    centre = frame.positions[0].size // 2
    assert frame.transform(psi)[centre, 0] == pytest.approx(LINE.cell * frame.dual_window @ psi)

    chosen = np.random.default_rng(2).random(frame.shape) < 0.02
    np.testing.assert_allclose(frame.project(psi, chosen), synthesis @ (least * chosen.ravel()), atol=1e-12)


def test_projection_separates_two_packets_that_overlap_in_space():
    mesh = Grid(4, (12.8, 6.4), (0.1, 0.4)).mesh()
    frame = GaussianFrame(mesh, 1.0, 1.0, 2.0)
    right, left = (mesh.evaluate(lambda x, r, v=v: np.exp(1j * v * x - r**2 / 2)) for v in (15, -15))
    chosen = (frame.momenta[0] > 0)[:, None]
    assert mesh.norm(frame.project(right + left, chosen) - right) < 1e-4
    assert not frame.project(right, False).any()


@pytest.mark.parametrize(("x0", "k0"), [(3.2, 2.0), (3.2, 4.0), (0.2, 8.0)])
def test_an_unstable_lattice_is_refused_with_one_that_works(x0, k0):
    with pytest.raises(SettingError, match=r"use x0 = 0\.5 and k0 = 0\.5"):
        GaussianFrame(LINE, 1.0, x0, k0)
    lower, upper = GaussianFrame(LINE, 1.0, 0.5, 0.5).bounds
    assert upper / lower == pytest.approx(1, abs=1e-13)
