"""Where a run's cases go: the user's client or scheduler, batch jobs, or this machine's cores."""

import asyncio
import logging
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, Scheduler, SpecCluster, Worker
from distributed.comm import inproc

from ..errors import StudyError
from ..interrupts import interrupts_deferred
from ..store.location import beside
from .cluster_file import ClusterFile
from .job_scripts import job_cluster
from .jobs import JobPool
from .pool import Pool
from .supervisor import start_processes, stop_processes

CONNECT_SECONDS = 10
# Even without a dashboard, schedulers and workers serve HTTP, by default on every interface.
PRIVATE_HTTP = "127.0.0.1:0"

_SETTINGS = {
    "distributed.admin.tick.interval": "1 s",  # Fifty idle ticks a second would take from the solvers' cores.
    "distributed.admin.tick.limit": "1 day",  # The scheduler shares its process with the store's writer.
    "distributed.scheduler.allowed-failures": 1,  # The backlog has tries of its own.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}
# One worker in the driver has no other to share work with, and nobody to show its statistics to.
_LOCAL_SETTINGS = {
    "distributed.admin.system-monitor.interval": "1 day",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.worker-ttl": None,
}


@dataclass(frozen=True)
class ExecutionTarget:
    client: Client | None = None
    workers: int | None = None
    scheduler: str | None = None
    cluster: ClusterFile | None = None

    def __post_init__(self) -> None:
        if len(given := [name for name, choice in vars(self).items() if choice is not None]) > 1:
            reason = f"give only one of {' and '.join(given)}; workers is the number of local processes"
            raise StudyError(reason)
        if self.workers is not None and self.workers < 1:
            raise StudyError(f"must be at least 1, not {self.workers}", key="workers")

    @contextmanager
    def connect(self, store: Path, units: int, cores_fed: float = math.inf) -> Iterator[Pool]:
        """Yield the workers for so many units of work, and close whatever was started for them.

        `cores_fed` is a first guess at how many cores the driver can keep busy.
        """
        if self.client is not None:
            yield Pool(self.client)
        elif self.scheduler is not None:
            with _remote_client(self.scheduler) as client:
                _overlook_last_timeouts(client)
                yield Pool(client)
        else:
            with dask.config.set(_SETTINGS), ExitStack() as stack:
                with interrupts_deferred():
                    if self.cluster is None:
                        cores = self.workers or CPU_COUNT
                        client = _local_client(stack, min(cores, units))
                        pool = Pool(client, min(cores, CPU_COUNT), is_local=True)
                    else:
                        pool = _job_pool(stack, self.cluster, beside(store, "jobs"))
                _overlook_last_timeouts(pool.client)
                pool.capacity.cores = cores_fed
                pool.tend(units)
                try:
                    yield pool
                finally:
                    with interrupts_deferred():
                        stack.close()


def _overlook_last_timeouts(client: Any) -> None:
    """Dask's senders wait with a timeout. If one expires just as our loop stops, nothing reads it."""

    def handle(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        if loop.is_running() or not isinstance(context.get("exception"), TimeoutError):
            loop.default_exception_handler(context)

    client.loop.asyncio_loop.set_exception_handler(handle)


def _remote_client(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        reason = f"cannot connect to '{address}' ({error}); give the address that `dask scheduler` printed"
        raise StudyError(reason, key="scheduler") from None


def _local_client(stack: ExitStack, processes: int) -> Client:
    """Solver processes do the computing, so one worker inside the driver is enough to feed them all."""
    stack.callback(stop_processes)
    start_processes(processes)
    stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
    # They talk in memory, so no other user can reach them. Dask would seek a route out to name them.
    inproc.global_manager._ip = inproc.global_manager._ip or "127.0.0.1"
    options = {"protocol": "inproc", "dashboard": False, "dashboard_address": PRIVATE_HTTP}
    cluster = SpecCluster(
        scheduler={"cls": Scheduler, "options": options},
        # With no memory limit, as one case may take most of the machine.
        workers={0: {"cls": Worker, "options": options | {"nthreads": processes, "memory_limit": 0}}},
        silence_logs=logging.CRITICAL,
    )
    client: Client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
    return client


def _job_pool(stack: ExitStack, file: ClusterFile, folder: Path) -> JobPool:
    cluster = stack.enter_context(job_cluster(file, folder, PRIVATE_HTTP))
    pool = JobPool(stack.enter_context(Client(cluster, set_as_default=False)), cluster, file)
    stack.callback(pool.cancel_all)
    return pool
