"""A scale is never fitted to round-off, and always to a real change."""

import numpy as np
import pytest

import tdpsf


def with_series(dataset, values):
    series = dataset.mass.copy(data=np.broadcast_to(values, dataset.mass.shape))
    return dataset.assign(drawn=series)


@pytest.fixture
def dataset(trapped):
    return tdpsf.open(trapped).load()


@pytest.mark.parametrize(("name", "level"), [("mass", np.sqrt(np.pi)), ("mass_left", 1)])
def test_a_conserved_mass_is_flat(dataset, name, level):
    figure = dataset.tdpsf.plot(show=name)
    assert figure.axes[0].get_ylim() == pytest.approx((0.95 * level, 1.05 * level))
    assert f"{name} is {level:.6g} to within" in figure.get_suptitle()


def test_noise_about_zero_is_flat(dataset):
    noisy = with_series(dataset, 1e-15 * np.sin(np.arange(21.0) ** 2))
    assert noisy.tdpsf.plot(show="drawn").axes[0].get_ylim() == pytest.approx((-0.05, 0.05))


def test_a_constant_map_has_one_colour(dataset):
    grid = dataset.expand_dims(a=[1.0, 2.0])
    norm = grid.tdpsf.plot(show="mass_left", x="shift", y="a").axes[0].collections[0].norm
    assert (norm.vmin, norm.vmax) == pytest.approx((0.95, 1.05))


@pytest.mark.parametrize(("start", "change", "hbar"), [(1, 1e-7, 1), (0, 1e-9, 1), (1e-21, 1e-21, 1e-34)])
def test_a_small_change_that_is_real_fills_the_scale(dataset, start, change, hbar):
    changing = with_series(dataset, start + change * np.linspace(0, 1, 21))
    changing = changing.assign(setting_hbar=hbar * dataset.end_time / 2)
    assert np.ptp(changing.tdpsf.plot(show="drawn").axes[0].get_ylim()) < 1.2 * change
