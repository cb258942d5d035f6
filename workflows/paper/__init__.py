"""Soffer and Stucchio's experiments: run the bundled studies, and compare them with the printed figures."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import xarray as xr
from dask.system import CPU_COUNT

from .. import api
from ..dispatch.connect import ExecutionTarget
from ..errors import StudyError
from ..files import refuse_url
from ..store.summary import any_failed, summarise
from ..store.writer import check_destination
from . import calibration
from .findings import Target
from .page import PAGE_MARK, PAGE_NAME
from .report import STUDIES, write_report

__all__ = ["calibrate", "reproduce"]


def reproduce(folder: Path, *, workers: int | None, scheduler: str | None) -> int:
    """Write the stores, figures, tables and page into `folder`, and return the exit status.

    That is 1 if a case failed. Like an alarm, a missed target is a result, which the page reports.
    """
    target = ExecutionTarget(workers=workers, scheduler=scheduler)

    def write(datasets: Mapping[str, xr.Dataset], folder: Path) -> list[Target]:
        return write_report({study: dataset.load() for study, dataset in datasets.items()}, folder)

    return _publish(folder, target, STUDIES, PAGE_NAME, write)


def calibrate(folder: Path, *, workers: int | None, scheduler: str | None) -> int:
    """As `reproduce`, for the studies that measure the error estimate."""
    target = ExecutionTarget(workers=workers, scheduler=scheduler)
    return _publish(folder, target, calibration.studies(), calibration.PAGE_NAME, calibration.write_report)


def _publish(
    folder: Path,
    where: ExecutionTarget,
    studies: Sequence[str],
    page_name: str,
    write: Callable[[Mapping[str, xr.Dataset], Path], list[Target]],
) -> int:
    folder = folder.expanduser()
    stores = {study: folder / f"{study}.zarr" for study in studies}
    _prepare(folder, page_name)
    for store in stores.values():
        check_destination(store)

    datasets = {}
    with where.connect(folder, where.workers or CPU_COUNT) as pool:
        for study, store in stores.items():
            datasets[study] = dataset = api.run(study, store, client=pool.client, overwrite=True)
            if any_failed(dataset):
                print(summarise(dataset))
    for target in write(datasets, folder):
        print(f"{target.verdict}: {target.claim} ({target.measured})")
    print(f"Wrote {folder / page_name}")
    return int(any(any_failed(dataset) for dataset in datasets.values()))


def _prepare(folder: Path, page_name: str) -> None:
    refuse_url(folder)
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
