"""Between a table's points, a spline keeps its order where the data are smooth, and their shape elsewhere."""

from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

from tdpsf import StudyError
from tdpsf.study.readers.data import load_data, read_data

EVEN = np.linspace(-2, 2, 21)
RADII = np.r_[np.linspace(0.8, 3, 23), 3.5, 4, 5, 20]


@pytest.fixture
def spline(tmp_path):
    def through(array, **keys):
        np.save(tmp_path / "v.npy", array)
        tables = {"V": {"file": "v.npy", "outside": "edge", **keys}}
        _kept = load_data(tables, tmp_path)
        return read_data(tables)["V"]

    return through


def within_intervals(x):
    return np.linspace(x[:-1], x[1:], 33)


@pytest.mark.parametrize("degree", [3, 5])
@pytest.mark.parametrize(
    ("x", "y"),
    [
        np.loadtxt(Path(__file__).with_name("tables") / "curve.dat")[9:].T,
        (RADII, -1 / RADII),
        (RADII, RADII**-40),
        (-RADII[::-1], 1 / RADII[::-1]),
        (EVEN, 1.0 * (EVEN > 0)),
        (EVEN, 1.0 * (EVEN > 1.9)),
        (EVEN, (EVEN > 0) + 0.01 * EVEN),
        (EVEN, np.maximum(EVEN, 0)),
        (EVEN[:4], np.array([0, 0, 1, 1])),
    ],
)
def test_monotone_data_give_a_monotone_function(spline, x, y, degree):
    between = spline(np.c_[x, y], degree=degree)(within_intervals(x))
    np.testing.assert_allclose(between[[0, -1]], [y[:-1], y[1:]], rtol=1e-9, atol=1e-14)
    assert (
        np.diff(between, axis=0) * np.sign(y[-1] - y[0]) >= -1e-12 * np.abs(between).max(axis=0) - 1e-20
    ).all()


def test_a_far_point_under_a_high_wall_raises_no_barrier_and_the_well_keeps_its_accuracy(spline):
    def lennard_jones(r):
        return 4 * (r**-12 - r**-6)

    r = np.r_[np.linspace(0.4, 3, 261), 4, 5, 30]
    V, well = spline(np.c_[r, lennard_jones(r)]), np.linspace(1, 2, 1001)
    np.testing.assert_allclose(V(well), lennard_jones(well), atol=1e-8)
    tail = V(np.linspace(5, 30, 100))
    assert lennard_jones(5.0) - 1e-12 < tail.min() < tail.max() < 0


def test_a_limited_spline_has_two_continuous_derivatives(spline):
    V = spline(np.c_[EVEN, (EVEN > 0) + np.sin(EVEN)])
    coarse, fine = (np.abs(np.diff(V(np.linspace(-2, 2, n)), 3)).max() for n in (2001, 4001))
    assert coarse / fine == pytest.approx(8, rel=0.15)


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_steps_do_not_ring_in_any_axis_or_in_either_part(spline, ndim):
    mesh = np.ix_(*[EVEN] * ndim)
    values = (sum(x**2 for x in mesh) < 1.5) + 2j * (mesh[0] > 0.5)
    V = spline(values, extent=2)
    np.testing.assert_allclose(V(*mesh), values, atol=1e-12)
    for points in (
        np.ix_(*[np.linspace(-2, 2, 47)] * ndim),
        np.random.default_rng(0).uniform(-2, 2, (ndim, 500)),
    ):
        found = V(*points)
        assert np.abs(found.real - 0.5).max() < 0.5 + 1e-9
        assert np.abs(found.imag - 1).max() < 1 + 1e-9


def test_a_step_along_one_axis_leaves_the_other_its_order(spline):
    V, y = spline((EVEN[:, None] > 0) * np.exp(1j * EVEN), extent=2), np.linspace(-2, 2, 77)
    np.testing.assert_allclose(V(*np.ix_([-0.1, 0.3], y)), [0 * y, np.exp(1j * y)], atol=2e-6)


@pytest.mark.parametrize(("ndim", "count"), [(1, 400), (2, 80), (3, 24)])
@pytest.mark.parametrize("decimals", [5, 15])
def test_smooth_data_keep_the_plain_spline_and_their_identity(spline, ndim, count, decimals):
    """Random waves, at 16 or more points a wavelength, have every kind of extremum and saddle."""
    rng, x = np.random.default_rng(ndim), np.arange(count, dtype=float)
    waves = rng.uniform(-1, 1, (6, ndim)) * 2 * np.pi / 16
    values = sum(rng.normal() * np.exp(1j * sum(map(np.multiply, k, np.ix_(*[x] * ndim)))) for k in waves)
    V = spline(expected := values.round(decimals), extent=[0, count - 1])
    for axis in range(ndim):
        expected = make_interp_spline(x, expected, 5, axis=axis)(x[1:] - 0.4)
    np.testing.assert_allclose(V(*np.ix_(*[x[1:] - 0.4] * ndim)), expected, atol=1e-12)
    assert "limited" not in V.identity


def test_a_table_too_large_to_limit_is_refused(spline, monkeypatch):
    monkeypatch.setattr("tdpsf.study.readers.spline.MAX_COEFFICIENTS", 50)
    with pytest.raises(StudyError, match="set degree = 1"):
        spline(1.0 * (EVEN > 0), extent=2)
