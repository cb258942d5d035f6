"""What the pictures of one case's wave show, against the closed forms of a free Gaussian packet."""

import math
import shutil
from dataclasses import dataclass

import numpy as np
import pytest
from PIL import Image
from release.written import HERE as RELEASE
from scipy.special import erfcinv
from scipy.stats import multivariate_normal

import tdpsf
from tdpsf.analysis.selection import select
from tdpsf.figures.figure import Options, save_figure
from tdpsf.figures.style import COLOURS
from tdpsf.figures.wave.potential import Potentials, telling_range
from tdpsf_core import BOUNDARIES, Regions


@pytest.fixture
def case(ds):
    """It has the velocity 6, the peak density 1/9, and a sample at each half unit of time up to 4."""
    return select(ds, ["v=6", "boundary=nested"])


@pytest.fixture
def plane(plane_store):
    return tdpsf.open(plane_store)


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """Release 0.1 ran this with each kind of boundary: half_width = 19.2, dx = 0.2 and tolerance = 1e-3."""
    folder = tmp_path_factory.mktemp("released")
    shutil.unpack_archive(RELEASE / "callables.zip", folder)
    return tdpsf.open(folder).sel(v=1)


def density(x, t, v):
    return np.exp(-((x - v * t) ** 2) / (1 + t**2)) / np.sqrt(1 + t**2)


def pixels(axes):
    """The horizontal and the vertical coordinate of each pixel's centre, and its value."""
    (image,) = axes.images
    values, (left, right, bottom, top) = np.asarray(image.get_array()), image.get_extent()
    assert image.origin == "lower"
    assert image.norm.vmin == 0
    assert image.norm.vmax >= values.max()
    rows, columns = ((np.arange(count) + 0.5) / count for count in values.shape)
    return *np.meshgrid(left + (right - left) * columns, bottom + (top - bottom) * rows), values


def labels(axes):
    return axes.get_xlabel(), axes.get_ylabel()


def test_the_density_over_space_and_time(case):
    axes = case.tdpsf.plot("density").axes[0]
    x, t, values = pixels(axes)
    assert labels(axes) == ("x", "t")
    np.testing.assert_allclose([x.min(), x.max(), t.min(), t.max()], [-12, 12, 0, 4], atol=1e-9)
    np.testing.assert_allclose(values, density(x, t, 6) / 9, atol=1e-7)


def test_the_density_at_the_nearest_sample(case):
    (axes,) = case.tdpsf.plot("density", time=1.1).axes
    x, values = axes.lines[0].get_data()
    assert (axes.get_title(), *labels(axes)) == ("t = 1", "x", "|ψ|²")
    np.testing.assert_allclose(values, density(x, 1, 6) / 9, atol=1e-7)
    assert values.max() < axes.get_ylim()[1]


def test_the_density_on_a_plane(plane):
    axes = plane.tdpsf.plot("density", time=1).axes[0]
    x, y, values = pixels(axes)
    assert labels(axes) == ("x", "y")
    np.testing.assert_allclose(values, density(x, 1, 2) * density(y, 1, -1), atol=1e-6)


def test_the_density_along_each_axis_is_integrated_over_the_other(plane):
    for axes, name, v in zip(plane.tdpsf.plot("density").axes, "xy", (2, -1), strict=False):
        x, t, values = pixels(axes)
        assert labels(axes) == (name, "t")
        np.testing.assert_allclose(values, math.sqrt(math.pi) * density(x, t, v), atol=1e-6)


def assert_husimi(axes, t, v, mass):
    """The packet's Wigner function is a Gaussian, and the window adds its own covariance to that."""
    x, k, values = pixels(axes)
    sigma = (2 * np.average((k - v) ** 2, weights=values) - 1) ** -0.5
    covariance = np.array([[1 + t**2 + sigma**2, t], [t, 1 + sigma**-2]]) / 2
    exact = mass * multivariate_normal([v * t, v], covariance).pdf(np.dstack([x, k]))
    np.testing.assert_allclose(values, exact, atol=1e-4 * exact.max())
    label = axes.images[0].colorbar.ax.get_ylabel()
    assert float(label.removeprefix("Husimi function, σ = ")) == pytest.approx(sigma, rel=0.05)
    assert axes.get_ylim()[0] < -abs(v) - 2 < abs(v) + 2 < axes.get_ylim()[1]


def test_the_husimi_function(case):
    assert_husimi(case.tdpsf.plot("phase-space", time=0.5).axes[0], 0.5, 6, math.sqrt(math.pi) / 9)


def test_the_husimi_function_along_each_axis(plane):
    for axes, v in zip(plane.tdpsf.plot("phase-space", time=0.5).axes, (2, -1), strict=False):
        assert_husimi(axes, 0.5, v, math.pi)


def assert_shaded(case, start, speed, legend):
    figure = case.tdpsf.plot("phase-space", time=0)
    axes, edge = figure.axes[0], 19.2
    shaded = {"outgoing": [], "ambiguous": []}
    for patch in axes.collections:
        box = patch.get_paths()[0].get_extents()
        shaded["ambiguous" if patch.get_hatch() else "outgoing"].append((box.x0, box.x1, box.y0, box.y1))
    top = axes.get_ylim()[1]
    slow = min(speed, top)
    outgoing = [(-edge, -start, -top, -speed), (start, edge, speed, top)] if speed < math.inf else []
    np.testing.assert_allclose(sorted(shaded["outgoing"]), outgoing)
    np.testing.assert_allclose(
        sorted(shaded["ambiguous"]), [(-edge, -start, -slow, slow), (start, edge, -slow, slow)]
    )
    assert speed < top or not outgoing
    texts = [text.get_text() for text in figure.legends[0].texts]
    assert texts == ["outgoing: removed"] * bool(outgoing) + [f"ambiguous: {legend}"]


@pytest.mark.parametrize("kind", ["nested", "projection", "framelet", "absorber"])
def test_the_regions_are_where_the_manual_puts_them(released, kind):
    buffer, s = 19.2 - 6, math.sqrt(math.log(1e3))
    radius = erfcinv(1e-3**2)  # In σ: beyond it, a framelet's norm is the tolerance.
    expected = {
        "nested": (6, math.pi / 0.2 / 4, "followed on wider boxes"),
        "projection": (6 + 3 * buffer / 8, 4 * s / buffer, "too slow to classify"),
        "framelet": (19.2 - buffer / 4, radius**2 / (3 * buffer / 4), "too slow to classify"),
        "absorber": (6, math.inf, "absorbed, whichever way they move"),
    }
    assert_shaded(released.sel(boundary=kind), *expected[kind])


def test_an_absorber_is_shaded_on_its_layer_only(released):
    thin = released.sel(boundary="absorber").assign(setting_width_x=4.0)
    assert_shaded(thin, 15.2, math.inf, "absorbed, whichever way they move")


def test_a_users_boundary_may_tell_its_regions_and_need_not(released, monkeypatch):
    @dataclass(frozen=True)
    class Telling:
        @staticmethod
        def regions(settings, axis):
            assert "sigma" not in settings, "that is a setting of another case's boundary"
            return Regions(2 * settings[f"core_{axis}"], settings[f"half_width_{axis}"], 1.5, "kept")

    case = released.sel(boundary="nested")
    monkeypatch.setitem(BOUNDARIES, "nested", Telling)
    assert_shaded(case, 12, 1.5, "kept")
    monkeypatch.delitem(BOUNDARIES, "nested")
    assert_shaded(case, 6, math.inf, "the buffer of the nested boundary")


def test_an_animation_follows_the_packet(case, tmp_path):
    save_figure(case.isel(sample=slice(4)), tmp_path / "a.gif", Options("animation"))
    film, peaks = Image.open(tmp_path / "a.gif"), []
    colour = np.frombuffer(bytes.fromhex(COLOURS[0][1:]), np.uint8).astype(int)
    for frame in range(film.n_frames):
        film.seek(frame)
        rows, columns = np.nonzero(abs(np.asarray(film.convert("RGB")) - colour).max(axis=-1) < 40)
        across = (columns[rows == rows.min()].mean() - columns.min()) / np.ptp(columns)
        peaks.append((24 * across - 12, np.ptp(rows)))
    t, (x, height) = np.arange(4) / 2, np.transpose(peaks)
    np.testing.assert_allclose(x, 6 * t, atol=0.2)
    np.testing.assert_allclose(height / height[0], density(0, t, 0), atol=0.02)


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")])
def test_a_files_ending_sets_its_format(case, tmp_path, name, magic):
    save_figure(case, tmp_path / name, Options("density", time=1))
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_a_wave_needs_one_case_with_a_result(ds):
    with pytest.raises(tdpsf.StudyError, match="needs one case"):
        ds.tdpsf.plot("density")
    with pytest.raises(tdpsf.StudyError, match="failed"):
        ds.sel(v=9, boundary="nested").tdpsf.plot("density")
    with pytest.raises(tdpsf.StudyError, match="the nearest is 8"):
        select(ds, ["v=7.9"])


def test_with_no_observable_the_plot_shows_each_cases_density_under_its_potential(trapped):
    for axes, shift in zip(tdpsf.open(trapped).tdpsf.plot().axes, (0, 2), strict=False):
        x, t, values = pixels(axes)
        np.testing.assert_allclose(values, np.exp(-((x - shift * np.cos(t)) ** 2)), atol=1e-5)
        (strip,) = axes.child_axes
        x, potential = strip.lines[0].get_data()
        np.testing.assert_allclose(potential, x**2 / 2)
        assert strip.get_title() == f"shift = {shift}"


def test_the_last_moment_alone_is_drawn_as_a_curve(trapped):
    dataset = tdpsf.open(trapped)
    x, values = dataset.assign(psi=dataset.psi.isel(sample=-1)).tdpsf.plot().axes[1].lines[0].get_data()
    np.testing.assert_allclose(values, np.exp(-((x - 2 * np.cos(2)) ** 2)), atol=1e-5)


def test_a_plane_is_drawn_at_several_moments(plane):
    for axes, t in zip(plane.tdpsf.plot().axes, (0, 0.5, 1), strict=True):
        x, y, values = pixels(axes)
        assert axes.get_title() == f"t = {t}"
        np.testing.assert_allclose(values, density(x, t, 2) * density(y, t, -1), atol=1e-6)


def test_small_multiples_name_alarms_and_count_what_they_leave_out(ds, monkeypatch):
    monkeypatch.setattr("tdpsf.figures.wave.multiples.MOST_CASES", 2)
    figure = ds.tdpsf.plot(show="psi")
    assert "not drawn: 2 failed" in figure.get_suptitle()
    assert "2 of 4 cases" in figure.get_suptitle()
    assert [axes.get_title().endswith("(alarm)") for axes in figure.axes[:2]] == [False, True]


def test_what_a_departed_wave_leaves_behind_is_not_magnified(case):
    gone = case.assign(psi=case.psi * 1e-15)
    for figure in (gone.tdpsf.plot("density"), gone.tdpsf.plot(show="psi"), gone.tdpsf.plot("phase-space")):
        (image,) = figure.axes[0].images
        assert image.get_array().max() < 1e-4 * image.norm.vmax


@pytest.mark.parametrize(
    ("potential", "expected", "note"),
    [
        ('"x + 2 * delta(x)"', lambda x, t: x, "without its deltas"),
        ('"shift * x * t - 1j * r"', lambda x, t: 2 * x * t, "without its imaginary part"),
        (
            '"python_0123456789abcdef01234567(x)"',
            None,
            "not drawn: it needs a data file or a Python function",
        ),
    ],
)
def test_the_potential_says_what_it_lacks(trapped, potential, expected, note):
    case = tdpsf.open(trapped).sel(shift=2)
    case = case.assign_attrs(study=case.attrs["study"].replace('"x^2/2"', potential))
    x, t = np.linspace(-1, 1, 5), np.array([0.0, 3.0])
    found = Potentials(case).of(case, {"x": x}, t)
    assert note in found.note
    if expected:
        np.testing.assert_allclose(found.values, np.atleast_2d(expected(x, t[:, None])))


def test_a_potentials_scale_holds_wells_and_barriers_but_not_a_singular_edge():
    r = np.linspace(0, 20, 401)[None]
    assert telling_range(-3 * np.exp(-(r**2))) == pytest.approx((-3, 0))
    assert telling_range(50.0 * (abs(r - 10) < 0.1)) == (0, 50)
    assert -1 < telling_range(-1 / (r + 1e-9))[0] < -0.5
