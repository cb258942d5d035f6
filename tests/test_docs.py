"""The manual's examples run."""

import re
import shlex
import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from exact import sech_transmission
from typer.testing import CliRunner

import tdpsf
from tdpsf.api import checked_plan
from tdpsf.cli import app

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("page", "index", "printed"),
    [
        ("docs/solver.md", 0, r"ok \(11, "),
        ("docs/solver.md", 1, r"0\.(500|499)"),
        ("docs/variables.md", 0, r"\(\(1.0, 3.0\),\) (1.0|0.9999)"),
        ("docs/backend.md", 0, r"0 The nonlinearity could not be compiled: it uses mean, which has no"),
        ("docs/python.md", 0, r"\[0\.5\d 0\.\d+ +0\.99\]"),
        ("docs/results.md", 0, r"0\.57911"),
    ],
)
def test_python_examples(page, index, printed, capsys, client, monkeypatch):
    monkeypatch.setattr(tdpsf, "run", partial(tdpsf.run, client=client), raising=False)
    exec(blocks(page, "python")[index], {})
    assert re.match(printed, capsys.readouterr().out)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "name", "fewer", "made"),
    [
        ("README.md", "tunnel", ["--set", "v=[1, 4]"], ["tunnel.png"]),
        ("docs/first-study.md", "capture", [], ["capture.png", "one.png", "capture.csv", "capture.html"]),
        ("docs/thresholds.md", "half", [], ["half.csv"]),
    ],
)
def test_a_study_and_its_commands(page, name, fewer, made, client):
    Path(f"{name}.toml").write_text(blocks(page, "toml")[0], encoding="utf-8")
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "tdpsf":
            shared = ["--scheduler", client.scheduler.address, *fewer] * (words[0] == "run")
            assert CliRunner().invoke(app, words + shared).exit_code == 0, line
    for results in map(tdpsf.open, Path().glob("*.zarr")):
        assert set(results.status.values.flat) - {"unused"} == {"ok"}
        assert "search_status" not in results or (results.search_status == "found").all()
        if "spectrum_out" in results:
            shares = results.tdpsf.transmission().sel(momentum=slice(2.5, 4))
            np.testing.assert_allclose(shares["T"] + shares.R, 1, atol=2e-3)
    assert all(Path(file).stat().st_size for file in [f"{name}.zarr", *made])


@pytest.mark.slow
def test_one_packet_gives_the_transmission(capsys, client, monkeypatch):
    monkeypatch.setattr(tdpsf, "run", partial(tdpsf.run, client=client), raising=False)
    Path("packet.toml").write_text(blocks("docs/spectra.md", "toml")[0], encoding="utf-8")
    exec(blocks("docs/spectra.md", "python")[0], {})
    printed = np.array(capsys.readouterr().out.splitlines()[-1].strip("[]").split(), float)
    np.testing.assert_allclose(printed, sech_transmission(np.array([1.5, 2, 2.5]), 2), atol=1e-5)


@pytest.mark.parametrize(
    "block",
    blocks("docs/study-files.md", "toml") + blocks("docs/physics.md", "toml"),
    ids=lambda block: block.split()[0],
)
def test_each_fragment_of_the_reference_completes_a_study(block):
    x = np.linspace(-10, 10, 201)
    np.savetxt("well.csv", np.c_[x, -np.exp(-(x**2))], delimiter=",")
    np.save("start.npy", np.exp(-(x**2) + 1j * x))
    least = {"equation": {"initial": "exp(-x^2)"}, "grid": {"interior": 10}, "time": {"end": 1}}
    assert checked_plan(least | tomllib.loads(block), {}).places


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("results/*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
