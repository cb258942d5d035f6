"""Feeding batches to Dask, a few at a time, and collecting their records."""

from __future__ import annotations  # Before distributed 2025.11, Future takes no type argument.

import asyncio
import pickle
import time
import uuid
from collections import Counter
from collections.abc import Generator, Iterable
from concurrent.futures import Future as Download
from dataclasses import dataclass, field, replace
from threading import Event
from typing import Any

from distributed import Future, KilledWorker

from ..cases.case import Case, LargeBox
from ..errors import cause
from ..reference.reference import BoxRun, Reference, box_runs
from ..tasks.footprint import Footprints
from ..tasks.record import Record
from ..tasks.runner import Runner
from .backlog import TRIES, Backlog, Unit, box_of
from .child import BATCH_BYTES
from .payload_files import PayloadFiles
from .pool import LOST, Pool
from .size import may_be_large
from .supervisor import Died, Done, Limits, Stopped, supervise

HEARTBEAT_SECONDS = 1.0
# Results stay on the workers until the driver has room for them: so many batches, or one of large waves.
DOWNLOADS = 4


@dataclass
class _Batch:
    units: list[Unit]
    inputs: dict[BoxRun, Future[Done] | Done]
    future: Future[Done]
    download: Download[Any] | None = None
    sent: float = field(default_factory=time.monotonic)


class Dispatcher:
    def __init__(
        self,
        pool: Pool,
        backlog: Backlog,
        runner: Runner,
        limits: Limits,
        payload_files: PayloadFiles,
        wave_bytes: int,
    ) -> None:
        self._pool, self._runner, self._limits, self._payload_files = pool, runner, limits, payload_files
        self.backlog = backlog
        self._capacity = pool.capacity
        self._running: list[_Batch] = []
        # The waves stay on the workers: cases get the futures of a box's runs, not their results.
        self._runs: dict[BoxRun, Future[Done] | Done] = {}
        self._losses: Counter[BoxRun] = Counter()
        self._finished: list[tuple[Case, Record]] = []
        self._news = Event()
        self._downloads = 1 if wave_bytes > BATCH_BYTES else DOWNLOADS

    def records(self) -> Generator[list[tuple[Case, Record]], None, None]:
        """Yield the cases that have finished, once work is under way and then at least every heartbeat.

        The list is emptied once the caller asks for the next.
        """
        threads, counted_at = 1, -HEARTBEAT_SECONDS
        self._news.set()
        try:
            while self.backlog:
                if time.monotonic() - counted_at >= HEARTBEAT_SECONDS:
                    threads, counted_at = self._tend(), time.monotonic()
                self._fill(threads)
                self._news.wait(HEARTBEAT_SECONDS)
                self._news.clear()
                self._running = [batch for batch in self._running if not self._collect(batch)]
                self._fill(threads)
                with self._capacity.storing():
                    yield self._finished
                self._finished.clear()  # Before the next download, to make room for it.
                self._download()
        finally:
            for batch in self._running:
                if batch.download:
                    batch.download.cancel()
            if self._running and self._pool.client.status == "running":
                self._pool.client.cancel([batch.future for batch in self._running])

    def _tend(self) -> int:
        """The number of threads to feed."""
        if threads := self._pool.tend(len(self.backlog)):
            began = self._capacity.began
            unfinished = sum(
                b.sent < began + HEARTBEAT_SECONDS and not b.future.done() for b in self._running
            )
            self._capacity.measure(min(unfinished, threads))
        else:
            self._capacity.restart()
        return max(1, threads)

    def _fill(self, threads: int) -> None:
        if self._running and self.backlog.is_suspect(self._running[0].units[0]):
            return
        while units := self.backlog.take(len(self._running), threads):
            footprint = self._footprint(units) if self._pool.is_local and threads > 1 else None
            self._running.append(self._submit(units, footprint))

    def _submit(self, units: list[Unit], footprint: bytes | None = None) -> _Batch:
        runner = replace(self._runner, threads=max(1, self._pool.cores // len(self.backlog)))
        call, inputs = self._payload_files.dumps((runner, units)), self._inputs(units[0])
        # Dask learns how long tasks take by the first word of their keys.
        key = f"{'cases' if isinstance(units[0], Case) else 'reference'}-{uuid.uuid4().hex}"
        future = self._pool.client.submit(supervise, call, self._limits, footprint, *inputs.values(), key=key)
        future.add_done_callback(lambda _: self._news.set())
        return _Batch(units, inputs, future)

    def _footprint(self, units: list[Unit]) -> bytes | None:
        """The call that foresees a batch's memory, unless that is surely small, as it is for quick cases."""
        if len(units) > 1 or not may_be_large(units[0]):
            return None
        return self._payload_files.dumps((Footprints(self._runner.output), units))

    def _inputs(self, unit: Unit) -> dict[BoxRun, Future[Done] | Done]:
        box = box_of(unit) if isinstance(unit, Case) else None
        return {run: self._runs[run] for run in box_runs(box)} if box else {}

    def _download(self) -> None:
        """Straight from the workers, and in the background: a result that is lost is computed again."""
        client: Any = self._pool.client

        async def fetch(future: Future[Done]) -> Any:
            return await client.gather(future, direct=True, asynchronous=True)

        ready = [b for b in self._running if b.future.status == "finished" and isinstance(b.units[0], Case)]
        room = self._downloads - sum(batch.download is not None for batch in ready)
        for batch in [batch for batch in ready if batch.download is None][: max(room, 0)]:
            batch.download = asyncio.run_coroutine_threadsafe(fetch(batch.future), client.loop.asyncio_loop)
            batch.download.add_done_callback(lambda _: self._news.set())

    def _collect(self, batch: _Batch) -> bool:
        """Act on a batch that has ended, and say whether it has."""
        first, future = batch.units[0], batch.future
        # Before the status, as a download also ends when its task fails.
        download = batch.download if batch.download and batch.download.done() else None
        if future.cancelled():
            raise ConnectionError(LOST)
        if future.status == "error":
            self._recover(batch, future.exception())
        elif isinstance(first, BoxRun):
            if future.status != "finished":
                return False
            self._runs[first] = future
            self.backlog.finish([first])
        elif download is None:
            return False
        else:
            done: Done = download.result()
            # Else a worker's death could have Dask run the batch again, with the units that are put back.
            future.release()
            count = len(done.results)
            self.backlog.put_back(batch.units[count:])
            self._record(batch.units[:count], map(pickle.loads, done.results), done.seconds)
        return True

    def _record(self, units: list[Unit], records: Iterable[Record], seconds: float = 0.0) -> None:
        self.backlog.finish(units, seconds)
        self._capacity.collected(len(units), seconds)
        for unit, record in zip(units, records, strict=True):
            assert isinstance(unit, Case)
            self._finished.append((unit, record))
            if (box := box_of(unit)) and not self.backlog.needs(box):
                self._release(box)

    def _release(self, box: LargeBox) -> None:
        for run in box_runs(box):
            self._runs.pop(run, None)

    def _recover(self, batch: _Batch, error: BaseException) -> None:
        units, inputs = batch.units, batch.inputs.items()
        if lost := [run for run, done in inputs if isinstance(done, Future) and done.status == "error"]:
            # The box went with its worker, and Dask failed to compute it again. Its cases are not to blame.
            for run in lost:
                if self._runs[run] is batch.inputs[run]:  # No other batch has told of it yet.
                    self._losses[run] += 1
                    again = self._losses[run] < TRIES
                    self._runs[run] = self._submit([run]).future if again else _failed_run(cause(error))
            self.backlog.put_back(units)
        elif isinstance(error, KilledWorker):
            # Dask blames every task that the worker had been given.
            for unit in reversed(units):
                self._retry(unit, "its worker died, as when a job runs out of memory")
        elif isinstance(error, Stopped):
            self.backlog.put_back(units[1:])
            if isinstance(error, Died):
                self._retry(units[0], str(error))
            else:
                self._fail(units[0], str(error))
        else:
            raise ChildProcessError(f"a worker cannot run cases: {cause(error)}") from error

    def _retry(self, unit: Unit, fate: str) -> None:
        if not self.backlog.retry(unit):
            self._fail(unit, f"crashed: {fate}, also when it ran alone; check its size and its callables")

    def _fail(self, unit: Unit, message: str) -> None:
        if isinstance(unit, Case):
            self._record([unit], [Record("failed", message)])
        else:
            self._runs[unit] = _failed_run(message)
            self.backlog.finish([unit])


def _failed_run(message: str) -> Done:
    return Done([pickle.dumps(Reference.failed(message))], 0.0)
