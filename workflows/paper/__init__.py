"""Soffer and Stucchio's experiments: run the bundled studies, and compare them with the printed figures."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import xarray as xr
from dask.system import CPU_COUNT

from .. import api
from ..dispatch.connect import ExecutionTarget
from ..store.summary import any_failed, summarise
from ..store.writer import check_destination
from . import calibration
from .findings import Target
from .folder import prepare_folder
from .page import PAGE_MARK, PAGE_NAME
from .report import STUDIES, write_report
from .timing import timed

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
    prepare_folder(folder, page_name, PAGE_MARK, "reproduce")
    for store in stores.values():
        check_destination(store)

    datasets = {}
    with where.connect(folder, workers := where.workers or CPU_COUNT) as pool:
        for study, store in stores.items():
            with timed(study, folder, None if where.scheduler else workers):
                datasets[study] = dataset = api.run(study, store, client=pool.client, overwrite=True)
            if any_failed(dataset):
                print(summarise(dataset))
    for target in write(datasets, folder):
        print(f"{target.verdict}: {target.claim} ({target.measured})")
    print(f"Wrote {folder / page_name}")
    return int(any(any_failed(dataset) for dataset in datasets.values()))
