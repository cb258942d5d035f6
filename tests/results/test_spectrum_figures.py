"""What the pictures of spectra show, against closed forms."""

import numpy as np
import pytest
from exact import sech_transmission
from matplotlib.collections import QuadMesh
from matplotlib.contour import ContourSet
from scipy.special import erf

import tdpsf
from tdpsf.api import checked_plan
from tdpsf.errors import StudyError

pytestmark = pytest.mark.slow


@pytest.fixture
def scattered(spectra_store):
    return tdpsf.open(spectra_store)


def drawn(axes, style):
    """The known points of each line of this style."""
    lines = [line.get_xydata() for line in axes.lines if line.get_linestyle() == style]
    return [points[np.isfinite(points).all(axis=1)].T for points in lines]


def incoming(k):
    return 4 * np.exp(-4 * (k - 2) ** 2)


def test_a_store_with_spectra_shows_them_all(scattered):
    rows = [(axes.get_xlabel(), axes.get_yscale()) for axes in scattered.tdpsf.plot().axes]
    assert rows == [("momentum", "log"), ("energy", "linear"), ("angular frequency", "log")]
    assert scattered.tdpsf.plot(x="height").axes[0].get_xlabel() == "height"


def test_a_solid_line_by_momentum_is_right_to_a_tenth(scattered):
    figure = scattered.tdpsf.plot(show="spectrum_out")
    (axes,) = figure.axes
    for height, (k, values) in zip((2, 3), drawn(axes, "-"), strict=True):
        passed = sech_transmission(abs(k), height)
        exact = incoming(abs(k)) * np.where(k > 0, passed, 1 - passed)
        # Near 0, the packet's own backward momenta interfere with these.
        np.testing.assert_allclose(values[abs(k) > 0.5], exact[abs(k) > 0.5], rtol=0.1)
        assert {-2, 2, 3} <= set(k.round(9))
        assert -4 not in k  # Far below the solver's error.
        assert axes.get_ylim()[0] <= values.min() < values.max() < axes.get_ylim()[1]
    assert [k.size for k, _ in drawn(axes, ":")] == [81, 81]
    ((k, initial),) = drawn(axes, "--")
    np.testing.assert_allclose(initial, incoming(k), atol=1e-6)
    keys = [text.get_text() for text in figure.subfigs[0].legends[0].get_texts()]
    assert keys == ["height = 2", "height = 3", "initial wave", "error may exceed 10%"]


def test_the_title_tells_a_doubt_from_a_projection(scattered):
    projected = scattered.spectrum_message.values[0]
    assert projected.startswith("projected")
    texts = np.array([projected, f"potential: it still acts. {projected}"], object)
    mixed = scattered.assign(spectrum_message=scattered.spectrum_message.copy(data=texts))
    title = " ".join(mixed.tdpsf.plot(show="spectrum_out").get_suptitle().split())
    assert "cautions on the spectrum by momentum: 1" in title
    assert "spectra that include waves yet to leave: 1" in title


def test_values_in_doubt_stay_on_the_scale(scattered, plane_spectrum_store):
    for dataset in (scattered, tdpsf.open(plane_spectrum_store)):
        doubted = dataset.assign(spectrum_error=dataset.spectrum_error + 0.1 * dataset.spectrum_out.max())
        # The scale reaches down to the run's error, which may lie far below the tolerance.
        doubted["error_estimate"] = doubted.error_estimate.clip(min=1e-6)
        figure = doubted.tdpsf.plot(show="spectrum_out")
        (axes,) = (axes for axes in figure.axes if axes.get_xlabel() and axes.get_yscale() == "log")
        noise = float(doubted.error_estimate.max("sample").min()) ** 2
        assert max(noise, 1e-12) < np.divide(*axes.get_ylim()) < 1e-4


def test_an_observable_named_out_is_drawn_once(scattered):
    in_time = scattered.drop_dims("momentum").rename(tone="out", spectrum_tone="spectrum_out")
    assert [axes.get_xlabel() for axes in in_time.tdpsf.plot().axes] == ["angular frequency"]
    with pytest.raises(StudyError, match="add momentum"):
        in_time.tdpsf.transmission()


def test_transmission_and_reflection_go_against_the_energy(scattered):
    (axes,) = scattered.tdpsf.plot(show="scattering_transmission").axes
    for height, (energy, passed), (_, returned) in zip(
        (2, 3), drawn(axes, "-"), drawn(axes, "--"), strict=True
    ):
        assert energy.min() < 2 < 4 < energy.max()
        np.testing.assert_allclose(passed, sech_transmission(np.sqrt(2 * energy), height), atol=0.01)
        np.testing.assert_allclose(returned, 1 - passed, atol=0.01)


def test_a_tone_stands_at_its_frequency(scattered):
    (axes,) = scattered.sel(height=2).tdpsf.plot(show="spectrum_tone").axes
    ((frequency, power),) = drawn(axes, "-")
    # Hann's window has the mean 1/2, and half of a cosine is at the negative frequency.
    assert (frequency[power.argmax()], power.max()) == pytest.approx((1.5, (40 / 4) ** 2), rel=1e-3)
    assert " ".join(axes.get_ylabel().split()) == "power spectrum of tone, Hann window"


def test_the_spectrum_of_round_off_is_not_magnified(scattered):
    noise = 1e-16 * np.random.default_rng(0).random(scattered.tone.shape)
    faint = scattered.assign(
        tone=scattered.tone.copy(data=noise),
        spectrum_tone=scattered.spectrum_tone.copy(data=1e-32 * scattered.spectrum_tone.values),
    )
    (axes,) = faint.tdpsf.plot(show="spectrum_tone").axes
    assert [frequency.size for frequency, _ in drawn(axes, "-")] == [0, 0]
    assert axes.get_ylim()[0] > 1e6 * float(faint.spectrum_tone.max())


def test_a_difference_of_spectra_keeps_its_sign(scattered):
    low, high = (scattered.sel(height=height, drop=True)[["status", "spectrum_out"]] for height in (2, 3))
    (axes,) = high.tdpsf.compare(low).tdpsf.plot().axes
    ((k, values),) = drawn(axes, "-")
    assert axes.get_yscale() == "linear"
    assert values[k.round(9) == 2] == pytest.approx(
        4 * np.diff(sech_transmission(2, np.array([2, 3]))), rel=0.01
    )


def test_one_momentum_is_a_quantity_like_any_other(scattered):
    (axes,) = scattered.sel(momentum=2, method="nearest").tdpsf.plot(show="spectrum_out").axes
    ((height, values),) = drawn(axes, "-")
    np.testing.assert_allclose(values, [4 * sech_transmission(2, each) for each in height], rtol=0.01)


@pytest.mark.parametrize("name", ["spectrum_out", "scattering_transmission", "spectrum_tone"])
def test_a_failed_case_has_no_line(scattered, name):
    failed = scattered.assign(status=scattered.status.copy(data=["failed", "ok"]))
    assert len(drawn(failed.tdpsf.plot(show=name).axes[0], "-")) == 1
    assert f"no case has a {name}" in failed.isel(height=[0]).tdpsf.plot(show=name).get_suptitle()


def test_a_study_may_show_only_the_spectra_that_it_has(spectra_study):
    assert checked_plan(spectra_study, {"plot.show": ["spectrum_tone", "scattering_transmission"]}).places
    with pytest.raises(StudyError, match=r"cannot show 'spectrum_tune'.*spectrum_tone"):
        checked_plan(spectra_study, {"plot.show": ["spectrum_tune"]})


def test_a_plane_is_drawn_by_momentum_and_by_angle(plane_spectrum_store):
    plane, side = (axes for axes in tdpsf.open(plane_spectrum_store).tdpsf.plot().axes if axes.get_xlabel())
    (mesh,) = (each for each in plane.collections if isinstance(each, QuadMesh))
    corners = mesh.get_coordinates()
    x, y = np.moveaxis(corners[1:, 1:] + corners[:-1, :-1], -1, 0) / 2
    exact = np.exp(-((x - 4) ** 2) - (y + 3) ** 2)
    np.testing.assert_allclose(mesh.get_array(), exact, atol=0.01)
    (hatched,) = (each.get_paths()[0] for each in plane.collections if isinstance(each, ContourSet))
    inside = [
        sum(type(hatched)(loop).contains_point(at) for loop in hatched.to_polygons()) % 2
        for at in ((0, 0), (4, -3))
    ]
    assert inside == [1, 0]

    ((angle, values),) = drawn(side, "-")
    along = 4 * np.cos(np.radians(angle)) - 3 * np.sin(np.radians(angle))
    exact = np.exp(-25) / 2 + np.sqrt(np.pi) / 2 * along * np.exp(along**2 - 25) * (1 + erf(along))
    assert angle[values.argmax()] == -37
    np.testing.assert_allclose(values, exact, rtol=0.1)
