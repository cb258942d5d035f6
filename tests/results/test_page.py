"""The report, in headless Chromium."""

import os
import shutil

import numpy as np
import pytest
import zarr
from exact import sech_transmission
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

import tdpsf
from tdpsf.cases.plan import plan_study
from tdpsf.report import write_report
from tdpsf.report.waves import WAVE_BYTES
from tdpsf.store.writer import StoreWriter
from tdpsf.study.model import load_study


@pytest.fixture(scope="module")
def browser():
    if not (driver := shutil.which("chromedriver")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium and its driver")
    options = webdriver.ChromeOptions()
    offline = ["disable-background-networking", "host-resolver-rules=MAP * ~NOTFOUND"]
    for flag in ("headless", "no-sandbox", "disable-dev-shm-usage", "window-size=1300,1000", *offline):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


@pytest.fixture
def visit(browser, tmp_path):
    def visit(store):
        write_report(store, page := tmp_path / "page.html")
        browser.get(page.as_uri())
        WebDriverWait(browser, 60).until(lambda _: not find("#loading").is_displayed())
        return find

    def find(selector):
        return browser.find_element("css selector", selector)

    yield visit
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_the_page_shows_the_store_and_keeps_text_as_text(visit, browser, swept, ds, texts):
    find = visit(swept)
    assert (browser.title, find("h1").text) == (texts[0], texts[0])
    assert texts[1] in find("#curves .legend").text
    assert not browser.find_elements("css selector", "img, b")
    assert find("#counts").text == "2 ok 2 alarm 0 pending 2 failed"
    assert "interior = 12" in find("#study").text
    drawn = browser.execute_script("return document.getElementById('curves').data[1].y.slice(0, 2)")
    assert drawn == ds.inside[:2, 0, -1].values.tolist()

    Select(find("#status")).select_by_visible_text("failed")
    assert find("#range").text == "1 to 2 of 2 cases"
    find("#cases tbody tr").click()
    assert find("#case-name").text == "v = 9, boundary = nested"
    assert "equation.initial: is not finite" in find("#case-message").text


@pytest.mark.slow
def test_the_page_shows_units(visit, browser, client, packet, store):
    study = packet(
        '[units]\nlength = "bohr"\nenergy = "hartree"\nof.v = "km/s"\n[observables]\nat = "position(x)"'
    )
    tdpsf.run(study, store, client=client, progress=False, overrides={"time.end": 0.5})
    find = visit(store)
    titles = [find(f"#{chart} .{axis}title").text for chart in ("curves", "series") for axis in "xy"]
    assert titles == ["v (km/s)", "final_at (bohr)", "t (hbar/hartree)", "at (bohr)"]
    assert find("#case-name").text == "v = 6 km/s"
    assert [find(f"#wave-middle .{axis}title").text for axis in "xy"] == ["x (bohr)", "|ψ|² (1/bohr)"]
    assert find("#case-values").text.startswith("final_at 3 bohr")


@pytest.mark.slow
def test_one_failure_among_100_000_cases_is_seen_and_found(visit, browser, packet, store, tmp_path):
    axes = {"v": range(1, 401), "parameters.a": range(250), "equation.potential": "a*x", "output.psi": "none"}
    StoreWriter(store, plan_study(load_study(packet(), axes)))
    group, random = zarr.open_group(store), np.random.default_rng(0)
    group["t"][...], group["end_time"][...] = np.broadcast_to(np.arange(9.0), (400, 250, 9)), 8
    group["mass"][...], group["status"][...] = random.random((400, 250, 9)), "ok"
    group["status"][321, 123], group["message"][321, 123] = "failed", "the needle"

    find = visit(store)
    assert (tmp_path / "page.html").stat().st_size < 20e6
    assert browser.execute_script("return document.querySelectorAll('*').length") < 10_000
    cells = browser.execute_script("return document.getElementById('status-map').data[0].z.flat()")
    assert cells.count(3) == 1
    find("#search").send_keys("needle")
    assert find("#cases tbody").text.split() == ["322", "123", "failed", "the", "needle"]


def trace(browser, chart, key, number=0):
    script = f"return document.getElementById('{chart}').data[{number}].{key}"
    return np.array(browser.execute_script(script), dtype=float)


def assert_phase(drawn, exact):
    bright = abs(exact) > 0.02 * abs(exact).max()
    np.testing.assert_allclose(np.exp(1j * drawn[bright]), np.exp(1j * np.angle(exact[bright])), atol=0.015)
    assert np.isnan(drawn[abs(exact) < 0.005 * abs(exact).max()]).all()


@pytest.mark.slow
def test_a_click_shows_a_cases_wave_and_the_slider_moves_it(visit, browser, trapped):
    find = visit(trapped)
    find("#cases tbody tr:last-child").click()
    find("#time").send_keys(Keys.HOME, *[Keys.RIGHT] * 7)
    assert (find("#case-name").text, find("#now").text) == ("shift = 2", "t = 0.7")
    x, t = trace(browser, "wave-density", "x"), trace(browser, "wave-density", "y")[:, None]
    exact = np.exp(-((x - 2 * np.cos(t)) ** 2) / 2 - 1j * (t / 2 + 2 * x * np.sin(t) - np.sin(2 * t)))
    np.testing.assert_allclose(trace(browser, "wave-density", "z"), abs(exact), atol=2e-5)
    np.testing.assert_allclose(trace(browser, "wave-middle", "y"), abs(exact[7]) ** 2, atol=4e-5)
    np.testing.assert_allclose(trace(browser, "wave-middle", "y", 1), x**2 / 2, atol=1e-5)
    assert_phase(trace(browser, "wave-last", "y"), exact[7])

    find("#wave-density .nsewdrag").click()
    WebDriverWait(browser, 10).until(lambda _: find("#now").text == "t = 1")


@pytest.mark.slow
def test_the_page_shows_a_plane(visit, browser, plane_store):
    visit(plane_store)("#time").send_keys(Keys.END)
    x, y = np.meshgrid(*(trace(browser, "wave-density", axis) for axis in "xy"))
    exact = np.exp(-((x - 2) ** 2 + (y + 1) ** 2) / (2 + 2j) + 1j * (2 * x - y - 2.5)) / (1 + 1j)
    np.testing.assert_allclose(trace(browser, "wave-density", "z"), abs(exact), atol=2e-5)
    assert_phase(trace(browser, "wave-middle", "z"), exact)


@pytest.mark.slow
def test_a_click_shows_a_cases_spectra(visit, browser, spectra_store):
    find = visit(spectra_store)
    find("#cases tbody tr:last-child").click()
    assert tdpsf.open(spectra_store).spectrum_message.values[-1] in find("#case-message").text
    k, sure = (trace(browser, "spectrum", axis) for axis in "xy")
    passed, known = sech_transmission(abs(k).clip(1e-9), 3), np.isfinite(sure)
    exact = 4 * np.exp(-4 * (abs(k) - 2) ** 2) * np.where(k > 0, passed, 1 - passed)
    np.testing.assert_allclose(sure[known & (abs(k) > 0.5)], exact[known & (abs(k) > 0.5)], rtol=0.1)
    assert known[[0, 20, 60]].tolist() == [False, True, True]
    assert "Dotted: the error may exceed 10%" in find("#spectra figcaption").text

    Select(find("#spectrum-name")).select_by_visible_text("scattering_transmission")
    energy, passed = (trace(browser, "spectrum", axis) for axis in "xy")
    known = np.isfinite(passed)
    assert known.sum() > 10
    np.testing.assert_allclose(passed[known], sech_transmission(np.sqrt(2 * energy[known]), 3), atol=0.01)

    Select(find("#spectrum-name")).select_by_visible_text("spectrum_tone")
    frequency, power = (trace(browser, "spectrum", axis) for axis in "xy")
    assert (frequency[np.nanargmax(power)], np.nanmax(power)) == pytest.approx((1.5, 100), rel=1e-3)
    assert find("#spectrum .xtitle").text == "angular frequency"
    assert "Hann window" in find("#spectra figcaption").text


@pytest.mark.slow
def test_the_page_shows_a_spectrum_on_a_plane(visit, browser, plane_spectrum_store):
    visit(plane_spectrum_store)
    x, y = np.meshgrid(*(trace(browser, "spectrum", axis) for axis in "xy"))
    exact, sure = np.exp(-((x - 4) ** 2) - (y + 3) ** 2), np.isnan(trace(browser, "spectrum", "z", 1))
    np.testing.assert_allclose(10 ** trace(browser, "spectrum", "z")[sure], exact[sure], rtol=0.1)
    assert sure[exact > 0.5].all()


@pytest.mark.slow
def test_the_page_shows_thresholds_and_a_click_their_probes(visit, browser, search_store):
    find = visit(search_store)
    a, k = (trace(browser, "thresholds", axis, 3) for axis in "xy")
    np.testing.assert_allclose([a, k], [[0.5, 1, 2], [np.nan, *np.arccos([0.5, 0.25]) ** 2]], atol=1e-3)
    for number, sign in enumerate((1, -1)):
        a, k = (trace(browser, "thresholds", axis, number) for axis in "xy")
        assert a.size > 2
        assert (sign * (a * np.cos(np.sqrt(k)) - 0.5) > -1e-5).all()
    assert "1 of 3 found nothing (grey bars). a = 0.5: no_crossing" in find("#searches figcaption").text

    assert "k =" not in find("#curves .legend").text  # A line of probes has tried many values.
    k, centre = (trace(browser, "curves", axis, 2) for axis in "xy")
    assert k.size > 2
    assert (np.diff(k) > 0).all()
    np.testing.assert_allclose(centre, 2 * np.cos(np.sqrt(k)), atol=1e-4)
    assert find("#cases thead").text.split()[:3] == ["a", "probe", "k"]
    assert find("#cases tbody tr:nth-child(2)").text.split()[:3] == ["0.5", "1", "3"]

    ActionChains(browser).move_to_element(find("#thresholds .trace .point")).pause(0.2).click().perform()
    WebDriverWait(browser, 10).until(lambda _: find("#case-name").text == "a = 1, probe = 0, k = 0.5")


@pytest.mark.slow
def test_the_page_does_not_magnify_round_off(visit, browser, trapped):
    find = visit(trapped)
    Select(find("#series-name")).select_by_visible_text("mass")
    for chart, level in (("curves", 1), ("series", np.sqrt(np.pi))):
        shown = browser.execute_script(f"return document.getElementById('{chart}').layout.yaxis.range")
        assert shown == pytest.approx([0.95 * level, 1.05 * level])
    assert trace(browser, "value-map", "zmin") == pytest.approx(0.95)


@pytest.mark.slow
def test_waves_stay_within_their_size_and_the_page_says_what_it_lacks(visit, packet, store, tmp_path):
    axes = {"v": range(1, 81), "equation.potential": "x * t", "output.psi": "samples", "time.samples": 61}
    StoreWriter(store, plan_study(load_study(packet(), axes | {"output.points": 513})))
    group, random = zarr.open_group(store), np.random.default_rng(0)
    group["t"][...], group["end_time"][...] = np.broadcast_to(np.arange(61.0), (80, 61)), 60
    group["psi"][...], group["status"][...] = random.normal(size=(80, 61, 513, 2)) @ [1, 1j], "ok"

    find = visit(store)
    assert (tmp_path / "page.html").stat().st_size < 5.2e6 + 4 / 3 * WAVE_BYTES
    notes = set()
    for row in range(1, 16):
        find(f"#cases tbody tr:nth-child({row})").click()
        notes.add((find("#wave").is_displayed(), find("#wave-note").text.partition(" of 80 cases")[0][:52]))
    assert notes == {
        (True, "Thinned to 51 of 61 samples and 257 of 513 points al"),
        (False, "To stay small, this page holds the waves of 62"),
    }
