"""The stages in order: study file, cases, tasks, records, store."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr
from dask.utils import parse_bytes
from distributed import Client

from .accessor import open_dataset
from .cases.plan import Plan, plan_study
from .cases.trial import try_cases
from .dispatch.cluster_file import read_cluster_file
from .dispatch.connect import ExecutionTarget
from .dispatch.supervisor import Limits
from .driver import Options, fill_store
from .errors import StudyError, blame
from .figures.choice import check_plot_table
from .store.layout import check_axis_names
from .store.writer import check_destination
from .study.model import load_study
from .study.source import Source, file_of


def run(
    study: Source,
    store: str | Path,
    *,
    client: Client | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    retry_failed: bool = False,
    fail_fast: bool = False,
    time_limit: float | None = None,
    memory_limit: float | str | None = None,
    checkpoint_every: float = 600.0,
    progress: bool = True,
) -> xr.Dataset:
    """Run the cases of `study`, a path, a bundled name or a dict, that the Zarr `store` lacks, and open it.

    Cases run on `client`, on the Dask scheduler at the address `scheduler`, in the batch jobs that the file
    `cluster` describes, or else on `workers` local processes (by default one for each core). `overrides`
    changes the study, as in `{"v": [5, 10], "time.samples": 11}`. New values on an axis extend the store; it
    is replaced only with `overwrite`. A case fails after `time_limit` seconds, or above `memory_limit` bytes
    ("4GB" will do). Long cases save their progress at least every `checkpoint_every` seconds.

    Bad input raises `StudyError` before any work. A case that fails does not raise: see its `status`.
    """
    target = ExecutionTarget(
        client, workers, scheduler, None if cluster is None else read_cluster_file(cluster)
    )
    limits = Limits(_positive("time_limit", time_limit), _positive("memory_limit", _bytes(memory_limit)))
    every = _positive("checkpoint_every", checkpoint_every)
    plan, path = checked_plan(study, overrides), Path(store).expanduser()
    check_destination(path)
    fill_store(path, plan, target, Options(overwrite, retry_failed, fail_fast, every, limits, progress))
    return open_dataset(path)


def checked_plan(study: Source, overrides: Mapping[str, Any] | None) -> Plan:
    with blame(file=file_of(study)):
        plan = plan_study(load_study(study, overrides))
        check_axis_names(plan)
        check_plot_table(plan)
        try_cases(plan.places)
    return plan


def _positive(key: str, value: float | None) -> float:
    if value is not None and not value > 0:
        raise StudyError(f"must be above 0, not {value:g}", key=key)
    return math.inf if value is None else value


def _bytes(size: float | str | None) -> float | None:
    try:
        return parse_bytes(size) if isinstance(size, str) else size
    except ValueError:
        raise StudyError(f"cannot read '{size}'; write it like 4GB or 500MiB", key="memory_limit") from None
