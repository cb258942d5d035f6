"""The gallery's command, and the page of it that the manual holds."""

import csv
import re
from pathlib import Path

import pytest
from PIL import Image
from typer.testing import CliRunner

import tdpsf
from tdpsf import gallery
from tdpsf.cli import app
from tdpsf.paper.timing import read_timings
from tdpsf.study.model import load_study

ROOT = Path(__file__).parents[2]


def words(page):
    """Without line breaks and Markdown's escapes."""
    return " ".join(page.read_text(encoding="utf-8").replace("\\", "").split())


def test_the_manual_shows_every_study_as_it_now_describes_itself():
    page = words(ROOT / "docs/gallery.md")
    for name in gallery.gallery_studies():
        about = load_study(name).about
        assert about.question, name
        assert about.agreement, name
        entry = " ".join(f"**`{name}`.** {about.question} Checked against {about.checked_against}:".split())
        assert entry in page, f"{name} has changed; run `make gallery`"
    assert "unknown" not in page
    assert sum(file.stat().st_size for file in ROOT.glob("docs/gallery/*")) < 500_000


@pytest.mark.slow
def test_a_study_runs_once_and_its_figures_come_from_its_store(tmp_path, monkeypatch):
    monkeypatch.setattr(gallery, "gallery_studies", lambda: ["bouncer", "cost"])
    monkeypatch.chdir(tmp_path)
    command = ["gallery", "--results", str(ROOT / "results"), "--workers", "1"]
    assert CliRunner().invoke(app, command).exit_code == 0
    page, stores = words(Path("docs/gallery.md")), Path("output/gallery")

    error, seconds = re.search(r"`bouncer`.*? by (\S+) in the wave. It takes (\S+) s", page).groups()
    assert float(error) == pytest.approx(float(tdpsf.open(stores / "bouncer.zarr").error.max()), rel=0.05)
    assert float(seconds) == pytest.approx(read_timings(stores)["bouncer"].seconds, rel=0.05)
    assert len(Image.open("docs/gallery/bouncer.png").getcolors()) > 100

    with (ROOT / "results/cost.csv").open(encoding="utf-8") as file:
        (row,) = (row for row in csv.DictReader(file) if (row["boundary"], row["digits"]) == ("nested", "10"))
    error = re.search(r"`cost`.*? by (\S+) in the wave", page)[1]
    assert float(error) == pytest.approx(float(row["max_error"]), rel=0.05, abs=0)
    assert all(Path("docs", target).exists() for target in re.findall(r"\]\((.*?)\)", page))
    assert not (stores / "cost.zarr").exists()

    cpu_time = tdpsf.open(stores / "bouncer.zarr").cpu_time.values.tolist()
    assert CliRunner().invoke(app, command).exit_code == 0
    assert tdpsf.open(stores / "bouncer.zarr").cpu_time.values.tolist() == cpu_time
    assert words(Path("docs/gallery.md")) == page


def test_bad_folders_are_refused_before_any_run(tmp_path):
    (tmp_path / "gallery.md").write_text("# My pictures\n")
    for results, reason in ((tmp_path, "run `tdpsf reproduce` first"), (ROOT / "results", "never replaced")):
        with pytest.raises(tdpsf.StudyError, match=reason):
            gallery.write_gallery(tmp_path, tmp_path / "stores", results, workers=1, overwrite=False)
    assert [file.name for file in tmp_path.iterdir()] == ["gallery.md"]
