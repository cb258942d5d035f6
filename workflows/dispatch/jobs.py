"""Keep batch jobs going. dask-jobqueue writes and submits them, but neither replaces them nor reports."""

import itertools
import math
import re
import time
import warnings
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Client

from ..errors import StudyError
from .batch_commands import NO_COMMAND, cancel_jobs, job_states, with_reasons
from .cluster_file import ClusterFile
from .job_scripts import new_job
from .pool import Pool

# Batch systems are shared, so they are asked no more often than this, and only about jobs without a worker.
POLL_SECONDS = 10.0
FALSE_STARTS = 3
# Some sites hold every new job for a moment, so a job must look stuck for this long to be given up.
STUCK_SECONDS = 60.0
# Once a run is under way, a batch system may refuse jobs for this long, as when its controller restarts.
PATIENCE_SECONDS = 900.0
LOG_LINES = 8
# What the driver can feed is a noisy figure, so jobs keep their places up to this multiple of it.
SPARE_JOBS = 2

_FALSE_START = (
    "jobs end before their workers join. The nodes must see this Python and the store's folder at the same "
    "paths, and reach this machine through the cluster file's `interface`"
)


@dataclass
class _Job:
    handle: Any
    joined: bool = False
    unlisted: bool = False
    state: str = "submitted"
    stuck_since: float = math.inf

    @property
    def id(self) -> str:
        return str(self.handle.job_id)


class JobPool(Pool):
    NEEDS_SHARED_FOLDER = True

    def __init__(self, client: Client, cluster: Any, file: ClusterFile) -> None:
        super().__init__(client)
        self._cluster, self._file = cluster, file
        self._jobs: dict[str, _Job] = {}
        self._uncancelled: list[_Job] = []
        self._numbers = itertools.count(1)
        self._false_starts = 0
        self._polled_at = self._refused_at = -math.inf
        self._had_jobs_at: float | None = None
        self._refusal = self._shortfall = ""

    def state(self) -> str:
        states = Counter(job.state for job in self._jobs.values())
        listed = ", ".join(f"{count} {state}" for state, count in states.items()) or "none"
        return f"jobs: {listed}{self._shortfall}"

    def tend(self, units: int) -> int:
        threads = super().tend(units)
        workers = self.client.scheduler_info(n_workers=-1)["workers"]
        addresses = {worker["name"]: address for address, worker in workers.items()}
        for name, job in list(self._jobs.items()):
            if name in addresses:
                if not job.joined:
                    job.joined, job.state, job.stuck_since, self._false_starts = True, "at work", math.inf, 0
            elif job.joined:
                self._cancel([name])  # Its walltime or its node has ended, or it was cancelled.
        useful = min(self._file.jobs, math.ceil(units / self._file.cores))
        fed = self.capacity.cores / self._file.cores
        wanted, kept = (max(1, math.floor(min(useful, share * fed))) for share in (1, SPARE_JOBS))
        self._shortfall = f"; the driver can feed only {wanted} of {useful} jobs" * (wanted < useful)
        if time.monotonic() - self._polled_at >= POLL_SECONDS:
            self._poll()
            self._shed(len(self._jobs) - kept, addresses)
            self._polled_at = time.monotonic()
        while len(self._jobs) < wanted and time.monotonic() - self._refused_at >= POLL_SECONDS:
            self._submit()
        if self._jobs:
            self._had_jobs_at = time.monotonic()
        # So that the jobs beyond those fall idle, and can be given back.
        return min(threads, kept * self._file.cores) if kept < useful else threads

    def cancel_all(self) -> None:
        self._cancel(list(self._jobs), again=True)

    def _cancel(self, names: Iterable[str], again: bool = False) -> None:
        """With `again`, also try the jobs whose cancelling has failed before."""
        names = list(names)
        jobs = [self._jobs[name] for name in names] + self._uncancelled * again
        if jobs := [job for job in jobs if job.handle.job_id]:
            left = cancel_jobs(self._file, jobs[0].handle.cancel_command, [job.id for job in jobs])
            self._uncancelled += [job for job in jobs if job.id in left]
        for name in names:  # Only now, so that after an interrupt they are still known.
            del self._jobs[name]

    def _submit(self) -> None:
        name = f"job{next(self._numbers)}"
        handle = new_job(self._cluster, name)
        self._jobs[name] = _Job(handle)  # Now, so that an interrupt during its submission still cancels it.
        try:
            self._cluster.sync(handle.start)
        except (RuntimeError, ValueError, OSError) as error:
            del self._jobs[name]
            self._refused(f"{type(handle).submit_command} refused a job: {_complaint(error)}")

    def _refused(self, reason: str) -> None:
        self._refused_at = time.monotonic()
        if not self._jobs:
            if self._had_jobs_at is None:
                raise StudyError(f"{reason}; correct the cluster file", file=self._file.path)
            if self._refused_at - self._had_jobs_at > PATIENCE_SECONDS:
                raise ConnectionError(reason)
        if reason != self._refusal:
            self._refusal = reason
            warnings.warn(f"{reason}; the run goes on, and tries again", stacklevel=2)

    def _poll(self) -> None:
        """Ask after the jobs whose workers have not joined, of which Dask knows nothing."""
        waiting = {name: job for name, job in self._jobs.items() if not job.joined}
        if not waiting or (states := job_states(self._file, [job.id for job in waiting.values()])) is None:
            return
        states, now = with_reasons(self._file, states), time.monotonic()
        for name, job in waiting.items():
            # Twice, as a new job may not be listed yet.
            missing, job.unlisted = job.unlisted, job.id not in states
            job.state = states.get(job.id, "not listed")
            job.stuck_since = min(job.stuck_since, now) if self._file.system.is_stuck(job.state) else math.inf
            if missing and job.unlisted:
                self._drop_false_start(name)
        if self._jobs and all(now - job.stuck_since >= STUCK_SECONDS for job in self._jobs.values()):
            raise ConnectionError(
                f"no job can ever start ({self.state()}), so they are cancelled. Check what {self._file.path}"
                " asks for against your site's limits, or ask the site why its jobs are held"
            )

    def _drop_false_start(self, name: str) -> None:
        handle = self._jobs[name].handle
        self._cancel([name])
        self._false_starts += 1
        if self._false_starts >= FALSE_STARTS and not any(job.joined for job in self._jobs.values()):
            raise ConnectionError(f"{_FALSE_START}. {_log_of(handle)}")

    def _shed(self, count: int, addresses: dict[str, str]) -> None:
        """Give back stuck, queued and idle jobs, in that order, when there is too little work for them."""
        if count > 0:
            tasks, data = self.client.processing(), self.client.has_what()
            busy = {name for name, address in addresses.items() if tasks.get(address) or data.get(address)}
            idle = {
                name: (job.joined, job.stuck_since) for name, job in self._jobs.items() if name not in busy
            }
            self._cancel(sorted(idle, key=idle.__getitem__)[:count])


def _complaint(error: Exception) -> str:
    """What the command printed, out of dask-jobqueue's message. Some complain on standard output."""
    if isinstance(error, FileNotFoundError):
        return NO_COMMAND
    printed = re.search(r"\nstdout:\n(.*)\nstderr:\n(.*)", str(error), re.DOTALL)
    return " ".join(f"{printed[2]} {printed[1]}".split() if printed else ()) or str(error)


def _log_of(job: Any) -> str:
    with suppress(OSError):
        for log in sorted(Path(job.log_directory).glob(f"*[!0-9]{job.job_id}*")):
            if lines := log.read_text(errors="replace").strip().splitlines():
                return "\n".join([f"{log} ends with:", *lines[-LOG_LINES:]])
    return f"Job {job.job_id} left no log in {job.log_directory}"
