"""The Dask task. It hands a batch to a solver process, so that no case can take its worker down.

Dask is imported only where it is used, so that a command can start a process first.
"""

import atexit
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, SupportsIndex

import psutil

from ..errors import out_of_time
from .child import BATCH_BYTES, Tag, receive, send

# Memory can grow quickly, so it is watched more closely than the rest.
WATCH_SECONDS, MEMORY_WATCH_SECONDS = 0.25, 0.05
# A case stops itself at its time limit. One that cannot is killed this much later, which allows for set-up.
GRACE_SECONDS, GRACE_SHARE = 20.0, 0.1

# Ctrl-C reaches every process of a terminal, and it is for the driver to act on.
_PROGRAM = f"import signal as s; s.signal(s.SIGINT, s.SIG_IGN); from {__package__} import child; child.main()"
# Cases already fill the cores, so BLAS threads would only fight over them.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Or glibc hands each sample's temporary arrays back to the system, and every page of the next costs a fault.
# These are the limits to which it would itself raise them, on seeing large enough arrays.
KEPT_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}


@dataclass(frozen=True)
class Limits:
    """For each case: seconds, and bytes of its process."""

    time: float = math.inf
    memory: float = math.inf


class Done(NamedTuple):
    """The pickled results of as many units as ran, from the first on, and at least one."""

    results: list[bytes]
    seconds: float

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        """Dask then hands large ones over in the buffers in which they arrive, and makes no copies."""
        wrap = pickle.PickleBuffer if int(protocol) >= 5 else bytes
        return Done, (
            [wrap(each) if len(each) > BATCH_BYTES else each for each in self.results],
            self.seconds,
        )


class Stopped(Exception):
    """The first unit of a batch cannot give a result."""


class Died(Stopped):
    """Its process ended, which need not be its fault."""


class _OutOfMemory(Stopped):
    pass


class SolverProcess:
    def __init__(self) -> None:
        environment = KEPT_MEMORY | os.environ | ONE_THREAD
        environment["PYTHONPATH"] = os.pathsep.join(p or "." for p in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            bufsize=2**16,
        )
        self.usage = psutil.Process(self._process.pid)
        self.used = self._ready = False
        # Results bypass the queue: to wake a thread for each would be a tenth of a quick case's cost here.
        self._results: list[bytes] = []
        self._messages: SimpleQueue[tuple[Tag, bytes] | None] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        _started.add(self)

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe:
            while message := receive(pipe):
                if message[0] is Tag.RESULT:
                    self._results.append(message[1])
                else:
                    self._messages.put(message)
        self._messages.put(None)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        assert self._process.stdin is not None
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()
        _started.discard(self)

    def run(self, call: bytes, inputs: Sequence[bytes], limits: Limits, wanted: Callable[[], bool]) -> Done:
        """A unit that is stopped after others have finished is left to be the first of another batch."""
        assert self._process.stdin is not None
        if not self.await_start(wanted):
            raise Died("its process was killed as it started")
        began = time.monotonic()
        try:
            with suppress(OSError, ValueError):  # If it has just ended, its messages say so.
                send(self._process.stdin, Tag.BATCH, pickle.dumps((call, inputs)))
            tag, content = self._next(limits, wanted)
            if tag is Tag.ERROR:
                raise Stopped(content.decode())
        except Stopped:
            self.close()
            if not self._results:
                raise
        results, self._results, self.used = self._results.copy(), [], True
        return Done(results, time.monotonic() - began)

    def await_start(self, wanted: Callable[[], bool]) -> bool:
        """Whether it has imported the solver, and was not killed first."""
        try:
            if not self._ready:
                self._next(Limits(), wanted)
            self._ready = True
        except Stopped:
            self.close()
            if self._process.returncode not in (-signal.SIGTERM, -getattr(signal, "SIGKILL", 0)):
                reason = f"a solver process {self._fate()} as it started; see its message in the worker's log"
                raise ChildProcessError(reason) from None
        return self._ready

    def _next(self, limits: Limits, wanted: Callable[[], bool]) -> tuple[Tag, bytes]:
        """The message that ends a batch, or the start. Each unit has its own time."""
        finished, began = 0, time.monotonic()
        pause = MEMORY_WATCH_SECONDS if limits.memory < math.inf else WATCH_SECONDS
        while True:
            with suppress(Empty):
                if message := self._messages.get(timeout=pause):
                    return message
                self._process.wait()
                raise Died(f"its process {self._fate()}")
            if not wanted():
                raise Died("its task was cancelled")
            if (count := len(self._results)) > finished:
                finished, began = count, time.monotonic()
            if time.monotonic() - began > limits.time * (1 + GRACE_SHARE) + GRACE_SECONDS:
                raise Stopped(out_of_time(limits.time))
            with suppress(psutil.Error):
                if limits.memory < math.inf and self.usage.memory_info().rss > limits.memory:
                    from dask.utils import format_bytes

                    raise _OutOfMemory(
                        f"out of memory: it passed its limit of {format_bytes(int(limits.memory))}; use a "
                        "smaller grid, or give it more with --memory-limit and --retry-failed"
                    )

    def _fate(self) -> str:
        code = self._process.returncode
        if code >= 0:
            return f"exited with status {code}"
        name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
        return f"was killed by {name}" + (", as when memory runs out" if name == "SIGKILL" else "")


# Processes are kept between tasks, with their compiled kernels and FFT plans.
_started: set[SolverProcess] = set()
_idle: SimpleQueue[SolverProcess] = SimpleQueue()


def start_processes(count: int) -> None:
    """Have so many processes import the solver while the driver is still setting up."""
    for _ in range(count - len(_started)):
        _idle.put(SolverProcess())


@atexit.register
def stop_processes() -> None:
    for process in list(_started):
        process.close()


def supervise(call: bytes, limits: Limits, footprint: bytes | None, *inputs: Done) -> Done:
    """`call` holds a function and units. Given the `inputs`, the function returns another that runs a unit.

    All of it stays pickled here, so a worker never imports the solver or runs a user's code.
    `footprint` is a like call that foresees the bytes of a lone unit, which then waits until they are free.
    """
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    if limits.memory == math.inf and worker.memory_manager.memory_limit:
        limits = Limits(limits.time, worker.memory_manager.memory_limit / worker.state.nthreads)

    def wanted() -> bool:
        return task.state != "cancelled" and worker.status.name in ("running", "paused", "closing_gracefully")

    process, results = _take(wanted), [bytes(done.results[0]) for done in inputs]
    try:
        with _room(process, footprint, limits, wanted):
            if footprint and not (process.alive and wanted()):
                raise Died("its task was cancelled")
            try:
                return process.run(call, results, limits, wanted)
            except _OutOfMemory:
                if not process.used:
                    raise
                process = _take(wanted, fresh=True)  # Earlier cases may have left that memory behind.
                return process.run(call, results, limits, wanted)
    finally:
        if process.alive:
            _idle.put(process)


def _room(
    process: SolverProcess, footprint: bytes | None, limits: Limits, wanted: Callable[[], bool]
) -> AbstractContextManager[None]:
    if footprint is None:
        return nullcontext()
    from .admission import ADMISSION

    sizes = process.run(footprint, [], Limits(limits.time), wanted).results
    return ADMISSION.granted(min(sum(map(pickle.loads, sizes)), limits.memory), wanted)


def _take(wanted: Callable[[], bool], fresh: bool = False) -> SolverProcess:
    """A process that is ready. One that ends before it has any work counts against no unit."""
    while wanted():
        try:
            process = SolverProcess() if fresh else _idle.get_nowait()
        except Empty:
            process = SolverProcess()
        if process.alive and process.await_start(wanted):
            return process
        process.close()
    raise Died("its task was cancelled")
