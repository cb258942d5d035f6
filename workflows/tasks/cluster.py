"""The Dask client that a run uses: the user's own, or one on a private local cluster."""

import logging
import multiprocessing
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from ..errors import StudyError

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 10
GRACE_SECONDS = 0.5


def leave_if_spawning() -> None:
    """End a new worker that is re-running the user's unguarded script, before it touches the store."""
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        raise SystemExit(1)


@contextmanager
def connect(
    client: Client | None, workers: int | None, scheduler: str | None, tasks: int
) -> Iterator[Client]:
    """Yield a client, and close whatever was started for it."""
    if sum(choice is not None for choice in (client, workers, scheduler)) > 1:
        raise StudyError("give only one of workers, scheduler and client; workers sizes the local cluster")
    if client is not None:
        yield client
    elif scheduler is not None:
        with _remote_client(scheduler) as remote:
            yield remote
    elif workers is not None and workers < 1:
        raise StudyError(f"must be at least 1, not {workers}", key="workers")
    else:
        with _local_client(min(workers or CPU_COUNT, tasks)) as local:
            yield local


def _remote_client(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        reason = f"cannot connect to '{address}' ({error}); give the address that `dask scheduler` printed"
        raise StudyError(reason, key="scheduler") from None


@contextmanager
def _local_client(workers: int) -> Iterator[Client]:
    _check_main_guard()
    settings = {
        # A long compiled step holds the GIL, which Dask would take for a dead worker.
        "distributed.scheduler.worker-ttl": None,
        "distributed.admin.tick.limit": "1 day",
        "distributed.worker.profile.enabled": False,
    }
    with dask.config.set(settings), ExitStack() as stack:
        with _interrupts_deferred():
            cluster = stack.enter_context(_local_cluster(workers))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        try:
            yield client
        except BaseException:
            # Dask would give every busy worker five seconds to finish a result that nobody will read.
            for nanny in list(cluster.workers.values()):
                cluster.sync(nanny.close, timeout=GRACE_SECONDS)
            raise


def _local_cluster(workers: int) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host=LOOPBACK,
        dashboard_address=None,
        # Even without a dashboard the scheduler serves HTTP, by default on a fixed port.
        scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},
        memory_limit=0,  # A worker that Dask paused for its memory would never resume.
        silence_logs=logging.CRITICAL,
    )


def _check_main_guard() -> None:
    """Workers import the user's script, as this trial process does; Dask would retry them for ever."""
    trial = multiprocessing.get_context("spawn").Process(target=int)
    trial.start()
    trial.join()
    if trial.exitcode:
        raise StudyError(
            "worker processes import your script, and that failed or started the study again; "
            'keep the script in a file, and call tdpsf.run under `if __name__ == "__main__":`'
        )


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Hold Ctrl-C back, as a half-started cluster cannot be closed.

    Workers started meanwhile inherit the blocked signal for good, so that only the driver stops them.
    """
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    interrupted = threading.Event()
    handler = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
    if interrupted.is_set():
        signal.raise_signal(signal.SIGINT)
