"""The gallery: each bundled study with its picture, its question, its check and its time."""

import os
from pathlib import Path

from dask.system import CPU_COUNT

from .. import api
from ..paper import calibration
from ..paper.folder import prepare_folder
from ..paper.report import FIGURES, STUDIES
from ..paper.timing import read_timings, timed
from ..store.summary import any_failed, summarise
from ..study.source import bundled_studies
from .entry import Entry, read_table
from .page import PAGE_MARK, PAGE_NAME, compose
from .picture import write_picture

__all__ = ["write_gallery"]

PICTURES = "gallery"
FIRST_FIGURES = {study: next(name for name, (of, _) in FIGURES.items() if of == study) for study in STUDIES}


def gallery_studies() -> list[str]:
    return [name for name in bundled_studies() if name not in calibration.studies()]


def write_gallery(folder: Path, stores: Path, results: Path, *, workers: int | None, overwrite: bool) -> int:
    """Write the page and its pictures into `folder`, and return 1 if a case failed.

    The paper's studies are taken from `results`, where `tdpsf reproduce` wrote them. The others run into
    `stores`: whole if they have not been timed there or with `overwrite`, and otherwise only for new cases.
    """
    folder, stores, results = (path.expanduser() for path in (folder, stores, results))
    names, link = gallery_studies(), Path(os.path.relpath(results, folder)).as_posix()
    paper = [
        Entry.of(name, read_table(results / f"{figure}.csv"), f"{link}/{figure}.png", read_timings(results))
        for name, figure in FIRST_FIGURES.items()
    ]
    prepare_folder(folder, PAGE_NAME, PAGE_MARK, "gallery")
    (folder / PICTURES).mkdir(exist_ok=True)
    entries, failed = [], False
    for name in (name for name in names if name not in FIRST_FIGURES):
        store, picture = stores / f"{name}.zarr", f"{PICTURES}/{name}.png"
        if overwrite or name not in read_timings(stores):
            with timed(name, stores, workers or CPU_COUNT):
                dataset = api.run(name, store, workers=workers, overwrite=True)
        else:
            dataset = api.run(name, store, workers=workers)
        if any_failed(dataset):
            failed = True
            print(summarise(dataset))
        entries.append(Entry.of(name, dataset, picture, read_timings(stores)))
        write_picture(dataset, entries[-1].about.picture_of, folder / picture)
    (folder / PAGE_NAME).write_text(compose(entries, paper, link), encoding="utf-8")
    print(f"Wrote {folder / PAGE_NAME}")
    return int(failed)
