"""The manual's examples run."""

import re
from pathlib import Path

import pytest

import tdpsf

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    ("page", "index", "printed"),
    [
        ("README.md", 0, r"ok \[1\.583"),
        ("docs/solver.md", 0, r"ok \(11, "),
        ("docs/solver.md", 1, r"0\.(500|499)"),
    ],
)
def test_python_examples(page, index, printed, capsys):
    exec(blocks(page, "python")[index], {})
    assert re.match(printed, capsys.readouterr().out)


def test_the_readmes_study_meets_its_tolerance(tmp_path, client):
    study = tmp_path / "barrier.toml"
    study.write_text(blocks("README.md", "toml")[0], encoding="utf-8")
    overrides = {"height": 2, "v": [0.5, 3]}
    dataset = tdpsf.run(study, tmp_path / "barrier.zarr", client=client, overrides=overrides, progress=False)
    assert (dataset.status == "ok").all()


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("results/*.md")]:
        for target in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
