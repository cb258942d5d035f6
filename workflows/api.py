"""The stages in order: study file, cases, tasks, records, store."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dask.utils import parse_bytes
from distributed import Client

from .cases.plan import Plan, plan_study
from .cases.spectra import warn_if_sparse
from .cases.trial import try_cases
from .dispatch.cluster_file import read_cluster_file
from .dispatch.connect import ExecutionTarget
from .dispatch.supervisor import Limits
from .driver import Options, fill_store
from .errors import StudyError, blame
from .figures.plot_table import check_plot_table
from .search.crossing import Crossing
from .store.layout import check_axis_names
from .store.writer import check_destination
from .study.model import Study, load_study
from .study.source import Source, file_of

if TYPE_CHECKING:
    import xarray as xr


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
    """Run those cases of a study that a store lacks, and open the store.

    Give at most one of `client`, `workers`, `scheduler` and `cluster`.

    Args:
        study: The path of a study file, the name of a bundled study, or a dict of a study's tables.
        store: The Zarr folder to write. If it exists, new values on an axis extend it.
        client: A Dask client to run on. It is left open.
        workers: The number of local processes; by default one for each core.
        scheduler: The address of a Dask scheduler to run on.
        cluster: The path of a file that describes batch jobs to run in.
        overrides: Changes to the study, as in `{"v": [5, 10], "time.samples": 11}`.
        overwrite: Whether to replace the store, instead of going on with it.
        retry_failed: Whether to run failed cases again.
        fail_fast: Whether to stop at the first failed case, and leave the rest pending.
        time_limit: The seconds after which a case fails.
        memory_limit: The bytes above which a case fails, or a text such as "4GB".
        checkpoint_every: The most seconds that a long case goes without saving its progress.
        progress: Whether to show the progress, on standard error.

    Returns:
        The store as `open` gives it. A case that fails does not raise: see its `status`.

    Raises:
        StudyError: For bad input, before any work.

    Example:
        >>> import tdpsf
        >>> study = {
        ...     "parameters": {"v": [1, 2]},
        ...     "equation": {"initial": "exp(-x^2 / 2 + 1j * v * x)"},
        ...     "grid": {"interior": 10},
        ...     "time": {"end": 1, "samples": 3},
        ...     "observables": {"centre": "position(x)"},
        ... }
        >>> results = tdpsf.run(study, "packet.zarr", progress=False)
        >>> results.centre.dims
        ('v', 'sample')
        >>> print(results.centre.isel(sample=-1).values.round(6))
        [1. 2.]
        >>> tdpsf.open("packet.zarr").status.values.tolist()
        ['ok', 'ok']
    """
    target = ExecutionTarget(
        client, workers, scheduler, None if cluster is None else read_cluster_file(cluster)
    )
    limits = Limits(_positive("time_limit", time_limit), _positive("memory_limit", _bytes(memory_limit)))
    every = _positive("checkpoint_every", checkpoint_every)
    plan, path = checked_plan(study, overrides), Path(store).expanduser()
    check_destination(path)
    fill_store(path, plan, target, Options(overwrite, retry_failed, fail_fast, every, limits, progress))
    from .accessor import open_dataset

    return open_dataset(path)


def checked_plan(study: Source, overrides: Mapping[str, Any] | None) -> Plan:
    with blame(file=file_of(study)):
        loaded = load_study(study, overrides)
        with _in_units(loaded, "grid", "time", "boundary"):
            plan = plan_study(loaded)
        check_axis_names(plan)
        check_plot_table(plan)
        if plan.probes:
            Crossing(plan)
        with _in_units(loaded, ""):
            try_cases(plan.places)
    warn_if_sparse(plan.output.spectra, plan.places)
    return plan


@contextmanager
def _in_units(study: Study, *keys: str) -> Iterator[None]:
    """Let an error whose key begins with one of these say what units its numbers are in."""
    try:
        yield
    except StudyError as error:
        if study.units and (error.key or "").startswith(keys):
            error.reason = study.units.noted(error.reason)
        raise


def _positive(key: str, value: float | None) -> float:
    if value is not None and not value > 0:
        raise StudyError(f"must be above 0, not {value:g}", key=key)
    return math.inf if value is None else value


def _bytes(size: float | str | None) -> float | None:
    try:
        return parse_bytes(size) if isinstance(size, str) else size
    except ValueError:
        raise StudyError(f"cannot read '{size}'; write it like 4GB or 500MiB", key="memory_limit") from None
