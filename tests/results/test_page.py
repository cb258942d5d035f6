"""The report, in headless Chromium."""

import os
import shutil

import numpy as np
import pytest
import zarr
from selenium import webdriver
from selenium.webdriver.support.ui import Select, WebDriverWait

import tdpsf
from tdpsf.cases.plan import plan_study
from tdpsf.report import write_report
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
