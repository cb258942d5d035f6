"""What the pictures of searches show, against the motion of a packet in a harmonic trap."""

import numpy as np
import pytest

import tdpsf
from tdpsf.api import checked_plan
from tdpsf.cases.plan import plan_study
from tdpsf.report.payload import packed
from tdpsf.store.writer import StoreWriter
from tdpsf.study.model import load_study

pytestmark = pytest.mark.slow


@pytest.fixture
def searches(search_store):
    return tdpsf.open(search_store)


def exact(a):
    return np.arccos(0.5 / np.asarray(a)) ** 2


def marked(axes, marker, style):
    return [line for line in axes.lines if (line.get_marker(), line.get_linestyle()) == (marker, style)]


def keys(figure):
    return [text.get_text() for text in figure.subfigs[0].legends[0].get_texts()]


def test_the_answers_stand_between_their_probes_and_none_is_guessed(searches):
    figure = searches.tdpsf.plot()
    (axes,) = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("a", "k")
    (answers,) = marked(axes, "o", "-")
    np.testing.assert_allclose(answers.get_data(), [[0.5, 1, 2], [np.nan, *exact([1, 2])]], atol=1e-3)
    (a, k), (b, beyond) = (marked(axes, marker, "None")[0].get_data() for marker in "^v")
    assert (k < exact(a) + 1e-4).all()
    assert (beyond > exact(b) - 1e-4).all()
    assert a.size + b.size == (searches.status == "ok").sum()
    assert [(text.get_position()[0], text.get_text()) for text in axes.texts] == [(0.5, "no_crossing")]
    assert "searches without an answer: 1 no_crossing" in figure.get_suptitle()


def test_a_lone_search_shows_its_crossing_and_its_bracket(searches):
    figure = searches.sel(a=1).tdpsf.plot()
    (axes,) = figure.axes
    k, crossing = marked(axes, "o", ":")[0].get_data()
    assert axes.get_xlabel() == "k"
    assert (np.diff(k[np.isfinite(k)]) > 0).all()
    np.testing.assert_allclose(crossing, np.cos(np.sqrt(k)) - 0.5, atol=1e-4)
    found, reach = map(float, keys(figure)[0].removeprefix("threshold: ").split("±"))
    assert abs(found - exact(1)) < reach <= 1e-2
    (band,) = axes.patches
    ends = band.get_patch_transform().transform(band.get_path().vertices)[:, 0]
    assert exact(1) - 1e-2 < ends.min() < exact(1) < ends.max() < exact(1) + 1e-2


def test_a_quantity_goes_against_the_searched_parameter(searches):
    figure = searches.tdpsf.plot(show="final_X")
    for a, line in zip((0.5, 1, 2), marked(figure.axes[0], "o", ":"), strict=True):
        np.testing.assert_allclose(line.get_ydata(), a * np.cos(np.sqrt(line.get_xdata())), atol=1e-4)
    assert keys(figure)[0] == "a = 0.5: no_crossing"


def test_series_are_named_by_what_was_tried_and_outlast_a_collapse(searches):
    statuses = np.where(searches.k == 3, "collapsed", searches.status)
    figure = searches.assign(status=searches.status.copy(data=statuses)).tdpsf.plot(show="X")
    lines = [line for line in figure.axes[0].lines if line.get_label().startswith("a = ")]
    tried = [[float(part.split("=")[1]) for part in line.get_label().split(",")] for line in lines]
    assert len(lines) == (searches.status == "ok").sum()
    assert tried == sorted(tried)
    for (a, k), line in zip(tried, lines, strict=True):
        np.testing.assert_allclose(line.get_ydata(), a * np.cos(np.sqrt(k) * line.get_xdata()), atol=1e-4)
    assert "probes that collapsed: 3" in figure.get_suptitle()


def test_each_probes_wave_has_its_own_potential(searches):
    strips = [axes.child_axes[0] for axes in searches.sel(a=[0.5]).tdpsf.plot(show="psi").axes]
    for k, strip in zip((0.5, 3), strips, strict=True):
        x, potential = strip.lines[0].get_data()
        assert strip.get_title() == f"k = {k}"
        np.testing.assert_allclose(potential, k * x**2 / 2)


def test_answers_over_two_axes_make_a_map(client, store, search_study):
    overrides = {"a": [1, 2], "parameters.goal": [0.3, 0.4], "k.crossing": "final_X - goal"}
    results = tdpsf.run(search_study, store, client=client, progress=False, overrides=overrides)
    expected = np.arccos(np.array([[0.3], [0.4]]) / [1, 2]) ** 2
    lines = marked(results.tdpsf.plot(x="a").axes[0], "o", "-")
    np.testing.assert_allclose([line.get_ydata() for line in lines], expected, atol=1e-3)
    mesh = results.tdpsf.plot(x="a", y="goal").axes[0].collections[0]
    np.testing.assert_allclose(mesh.get_array(), expected, atol=1e-3)
    mean = results.tdpsf.mean("goal").tdpsf.plot().axes[0].lines[0]
    np.testing.assert_allclose(mean.get_data(), [[1, 2], expected.mean(axis=0)], atol=1e-3)
    with pytest.raises(tdpsf.StudyError, match="choose another axis"):
        results.tdpsf.plot(y="probe")


def test_searches_that_have_not_begun_are_drawn_as_such(store, search_study):
    StoreWriter(store, plan_study(load_study(search_study)))
    waiting = tdpsf.open(store)
    for show in ("k_crossing", "final_X", "X"):
        assert "searches without an answer: 3 pending" in waiting.tdpsf.plot(show=show).get_suptitle()
    assert packed(waiting)["description"]


def test_a_study_may_ask_for_these_pictures(search_study):
    assert (
        checked_plan(search_study, {"plot.show": ["k_crossing", "crossing"], "plot.x": "k"}).study.plot.x
        == "k"
    )
