"""The gallery's page."""

import math
import re
import textwrap
from collections.abc import Sequence

from ..paper.findings import markdown_table
from .entry import Entry

PAGE_NAME = "gallery.md"
PAGE_MARK = "<!-- Written by `tdpsf gallery` from each study's [about] table. It replaces this file. -->"
WIDTH = 120
THUMBNAIL = 280

INTRODUCTION = """\
`tdpsf run NAME` runs a bundled study, `tdpsf plot NAME.zarr` draws it, and `tdpsf new NAME` copies it for you
to edit. `make gallery` runs them and writes this page. A difference is the largest over the cases; one in
the wave is relative to its initial norm. A time is that of the whole run, with its start-up and its checks,
for {machines}."""
PAPER = """\
`tdpsf reproduce` runs these, and [sets them beside the paper]({results}/README.md). They compare boundaries
at given settings, so most of their cases are meant to alarm. {times} The studies whose names begin with
`calibration` [test the error estimate on random problems]({results}/calibration.md)."""


def compose(entries: Sequence[Entry], paper: Sequence[Entry], results: str) -> str:
    """`results` is the folder of the `paper`'s figures, from the page's."""
    parts = [PAGE_MARK, "# Gallery", _wrapped(INTRODUCTION.format(machines=_machines(entries)))]
    for entry in entries:
        facts = f"**`{entry.name}`.** {_description(entry)} Cases: {entry.cases}."
        parts += [f"## {_text(entry.title)}", _wrapped(facts), f"![{_text(entry.title)}]({entry.picture})"]
    machines = _machines(paper)
    times = f"Its times are for {machines}." if machines else "It has recorded no times there yet."
    rows = [[_thumbnail(entry), f"**`{entry.name}`.** {_description(entry)}"] for entry in paper]
    parts += ["## The paper's problems", _wrapped(PAPER.format(results=results, times=times))]
    return "\n\n".join([*parts, markdown_table(["Picture", "Study"], rows)]) + "\n"


def _machines(entries: Sequence[Entry]) -> str:
    return " or ".join(dict.fromkeys(_text(entry.timing.machine) for entry in entries if entry.timing))


def _description(entry: Entry) -> str:
    figures = [
        f"{_brief(value) if math.isfinite(value) else '**an unknown amount**'} {_text(words)}"
        for words, value in entry.agreement.items()
    ]
    check = f"Checked against {_text(entry.about.checked_against)}"
    check += f": it differs by {', and by '.join(figures)}." if figures else "."
    time = f" It takes {float(f'{entry.timing.seconds:.2g}'):g}\N{NO-BREAK SPACE}s." if entry.timing else ""
    return f"{_text(entry.about.question)} {check}{time}"


def _brief(value: float) -> str:
    return f"{value:.1e}".replace("e-0", "e-")


def _thumbnail(entry: Entry) -> str:
    image = f'<img src="{entry.picture}" width="{THUMBNAIL}" alt="The figure of {entry.name}">'
    return f"[{image}]({entry.picture})"


def _text(words: str) -> str:
    return re.sub(r"([\\`*_\[\]<|])", r"\\\1", " ".join(words.split()))


def _wrapped(paragraph: str) -> str:
    return textwrap.fill(paragraph, WIDTH, break_long_words=False, break_on_hyphens=False)
