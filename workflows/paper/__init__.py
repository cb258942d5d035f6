"""Soffer and Stucchio's experiments: run the bundled studies, and compare them with the printed figures."""

from pathlib import Path

from dask.system import CPU_COUNT

from .. import api
from ..dispatch.connect import ExecutionTarget
from ..errors import StudyError
from ..store.summary import any_failed, summarise
from ..store.writer import check_destination
from . import calibration
from .page import PAGE_MARK, PAGE_NAME
from .report import STUDIES, write_report

__all__ = ["calibrate", "reproduce"]


def reproduce(folder: Path, *, workers: int | None, scheduler: str | None) -> int:
    """Write the stores, figures, tables and page into `folder`, and return the exit status.

    That is 1 if a case failed. Like an alarm, a missed target is a result, which the page reports.
    """
    folder = folder.expanduser()
    stores = {study: folder / f"{study}.zarr" for study in STUDIES}
    _prepare(folder, PAGE_NAME)
    for store in stores.values():
        check_destination(store)

    datasets = {}
    with ExecutionTarget(workers=workers, scheduler=scheduler).connect(folder, workers or CPU_COUNT) as pool:
        for study, store in stores.items():
            datasets[study] = dataset = api.run(study, store, client=pool.client, overwrite=True).load()
            if any_failed(dataset):
                print(summarise(dataset))
    for target in write_report(datasets, folder):
        print(f"{target.verdict}: {target.claim} ({target.measured})")
    print(f"Wrote {folder / PAGE_NAME}")
    return int(any(any_failed(dataset) for dataset in datasets.values()))


def calibrate(folder: Path, *, workers: int | None, scheduler: str | None) -> int:
    """As `reproduce`, for the study that measures the error estimate."""
    folder = folder.expanduser()
    _prepare(folder, calibration.PAGE_NAME)
    store = folder / f"{calibration.STUDY}.zarr"
    dataset = api.run(calibration.STUDY, store, workers=workers, scheduler=scheduler, overwrite=True).load()
    if any_failed(dataset):
        print(summarise(dataset))
    for target in calibration.write_report(dataset, folder):
        print(f"{target.verdict}: {target.claim} ({target.measured})")
    print(f"Wrote {folder / calibration.PAGE_NAME}")
    return int(any_failed(dataset))


def _prepare(folder: Path, page_name: str) -> None:
    page = folder / page_name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # With `-o .`, the page would otherwise replace the README of whatever project the user is in.
        if page.exists() and not page.read_bytes().startswith(PAGE_MARK.encode()):
            reason = "was not written by `tdpsf reproduce`, so it is never replaced; choose another folder"
            raise StudyError(reason, file=str(page))
    except OSError as error:
        reason = f"cannot write here: {error.strerror}; choose another folder"
        raise StudyError(reason, file=str(folder)) from None
