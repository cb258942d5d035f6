"""Feeding cases to Dask, a few at a time."""

from collections import defaultdict, deque
from collections.abc import Generator, Iterable
from threading import Event
from typing import Any

from distributed import Client, Future, KilledWorker

from ..cases.case import Case, LargeBox
from ..cases.output import Output
from .checkpoints import Checkpoints
from .converged import run_converged
from .record import Record, cause
from .reference import Reference, compare_boxes, factors, run_box
from .run_case import run_case

# One task running and one waiting keeps a thread busy, and bounds the results and references in memory.
TASKS_PER_THREAD = 2
HEARTBEAT_SECONDS = 1.0
_LOST = "lost the Dask scheduler, or it cancelled the work; the finished cases are in the store"


def run_cases(
    client: Client, cases: Iterable[Case], output: Output, checkpoints: Checkpoints
) -> Generator[list[tuple[Case, Record]], None, None]:
    """Yield the cases that have finished, at least once a heartbeat even if none has."""
    sharing: dict[LargeBox, list[Case]] = defaultdict(list)
    ready: deque[tuple[Case, Future[Reference] | Reference | None]] = deque()
    for case in cases:
        if isinstance(case.reference, LargeBox):
            sharing[case.reference].append(case)
        else:
            ready.append((case, None))
    boxes = deque(sharing)
    running: dict[Future[Any], Case | LargeBox] = {}
    finished: list[tuple[Case, Record]] = []
    news = Event()

    def watch(future: Future[Any], work: Case | LargeBox) -> None:
        running[future] = work
        future.add_done_callback(lambda _: news.set())

    try:
        while True:
            limit = TASKS_PER_THREAD * max(1, _threads(client))
            # Cases go before further large boxes, so that each reference is soon released.
            while len(running) < limit and (ready or boxes):
                if ready:
                    case, reference = ready.popleft()
                    watch(client.submit(run_case, case, output, reference, checkpoints, pure=False), case)
                else:
                    box = boxes.popleft()
                    watch(_submit_reference(client, box, checkpoints), box)
            yield finished
            if not running:
                return

            finished = []
            news.wait(HEARTBEAT_SECONDS)
            news.clear()
            for future in [future for future in running if future.done()]:
                if future.cancelled():
                    raise ConnectionError(_LOST)
                work = running.pop(future)
                if isinstance(work, LargeBox):
                    # The waves stay on the workers: the cases get the future, not its result.
                    reference = future if future.status == "finished" else Reference.failed(_why(future))
                    ready.extend((case, reference) for case in sharing[work])
                else:
                    finished.append((work, _record(future)))
    finally:
        if running and client.status == "running":
            client.cancel(list(running))


def _submit_reference(client: Client, box: LargeBox, checkpoints: Checkpoints) -> Future[Reference]:
    reference: Future[Reference]
    if box.tolerance is not None:
        reference = client.submit(run_converged, box, pure=False)
    else:
        # The two runs are released as soon as they have been compared.
        runs = [client.submit(run_box, box, factor, checkpoints, pure=False) for factor in factors(box)]
        reference = client.submit(compare_boxes, *runs, pure=False)
    return reference


def _threads(client: Client) -> int:
    """Asked anew each time, as workers come and go."""
    if client.status != "running":
        raise ConnectionError(_LOST)
    try:
        return sum(client.nthreads().values())
    except OSError as error:
        raise ConnectionError(_LOST) from error


def _record(future: Future[Record]) -> Record:
    if future.status == "error":
        return Record("failed", _why(future))
    record: Record = future.result()
    return record


def _why(future: Future[Any]) -> str:
    error = future.exception()
    if isinstance(error, KilledWorker):
        return "its worker died, as when memory runs out; use a smaller grid or fewer workers"
    return cause(error)
