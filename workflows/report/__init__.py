"""A store as one HTML page, which holds its data, its scripts and Plotly."""

import base64
import hashlib
from datetime import UTC, datetime
from importlib import resources
from importlib.metadata import version
from pathlib import Path

from ..analysis.cases import as_of_now, counts
from ..files import format_of, require_extra, written_whole
from ..store.activity import read_activity
from ..store.reader import open_store
from ..store.summary import summarise
from .payload import packed, possible_statuses

SCRIPTS = (
    "cases.js",
    "charts.js",
    "maps.js",
    "curves.js",
    "table.js",
    "wave.js",
    "spectra.js",
    "thresholds.js",
    "page.js",
)


def write_report(store: Path, file: Path) -> None:
    format_of(file, (".html", ".htm"))
    require_extra("report", "jinja2", "plotly")
    import jinja2
    from plotly.offline import get_plotlyjs

    dataset = as_of_now(open_store(store))
    scripts = [get_plotlyjs(), "\n".join(map(_asset, SCRIPTS))]
    template = jinja2.Template(_asset("page.html"), autoescape=True, undefined=jinja2.StrictUndefined)
    with written_whole(file, replace=True) as draft:
        page = template.render(
            attrs=dataset.attrs,
            counts={status: counts(dataset)[status] for status in possible_statuses(dataset)},
            summary=summarise(dataset, read_activity(store.expanduser())),
            store=store.resolve().name,
            written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, by tdpsf {version('tdpsf')}",
            payload=packed(dataset),
            style=_asset("page.css"),
            scripts=scripts,
            digests=[base64.b64encode(hashlib.sha256(each.encode()).digest()).decode() for each in scripts],
        )
        draft.write_bytes(page.encode())


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
