"""The stages in order: study file, cases, tasks, records, store."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import xarray as xr
from distributed import Client

from .cases.plan import plan_study
from .cases.trial import try_cases
from .errors import blame
from .figures.choice import check_plot_table
from .progress import ProgressReport
from .store.layout import check_axis_names
from .store.reader import open_store
from .store.writer import StoreWriter, check_destination
from .study.model import load_study
from .tasks.cluster import connect, leave_if_spawning
from .tasks.schedule import run_cases


def run(
    study: str | Path,
    store: str | Path,
    *,
    client: Client | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Run every case of `study`, a path or a bundled name, into the Zarr `store`, and open that.

    Cases run on `client`, on the Dask scheduler at the address `scheduler`, or else on `workers` local
    processes (by default one for each core). `overrides` changes the study, as in
    `{"v": [5, 10], "time.samples": 11}`. An existing store is replaced only with `overwrite`.

    Bad input raises `StudyError` before any work. A case that fails does not raise: see its `status`.
    """
    leave_if_spawning()
    with blame(file=str(study)):
        plan = plan_study(load_study(study, overrides))
        check_axis_names(plan)
        check_plot_table(plan)
        try_cases(plan.places)
    path = Path(store).expanduser()
    check_destination(path, overwrite)

    total = sum(map(len, plan.places.values()))
    # A large box and its check keep two workers busy, even for one case.
    tasks = len(plan.places) * (2 if plan.study.reference.large_box else 1)
    with (
        connect(client, workers, scheduler, tasks=tasks) as connected,
        StoreWriter(path, plan, overwrite) as writer,
        ProgressReport(plan.study.title, total, enabled=progress) as report,
        closing(run_cases(connected, plan.places, plan.output)) as batches,
    ):
        for finished in batches:
            records = {index: record for case, record in finished for index in plan.places[case]}
            writer.write(records)
            report.advance(record.status for record in records.values())
    return open_store(path)


def open(store: str | Path) -> xr.Dataset:
    """Open a store lazily. Cases that have not run yet have the status `pending`, and read as NaN."""
    return open_store(store)
