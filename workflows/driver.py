"""One run of a study: find what its store lacks, have that computed, and write it."""

import math
import shutil
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path

from .cases.case import Case
from .cases.plan import Plan
from .dispatch.backlog import Backlog
from .dispatch.capacity import cores_fed
from .dispatch.connect import ExecutionTarget
from .dispatch.dispatcher import Dispatcher
from .dispatch.payload_files import PayloadFiles
from .dispatch.supervisor import Limits
from .interrupts import repeat_lost_interrupt, termination_as_interrupt
from .progress import ProgressReport
from .reference.files import References
from .search.searches import Searches
from .store.activity import Activity, ActivityNote
from .store.location import beside, claimed
from .store.resume import Stored, check_rebuilding, missing_cases, prepare, reconcile
from .store.writer import StoreWriter
from .tasks.checkpoints import Checkpoints
from .tasks.record import Finished
from .tasks.runner import Runner


@dataclass(frozen=True)
class Options:
    overwrite: bool = False
    retry_failed: bool = False
    fail_fast: bool = False
    checkpoint_every: float = math.inf
    limits: Limits = Limits()  # noqa: RUF009  It is frozen.
    progress: bool = True


class Sweep:
    """The work of a study whose cases are all known from the start. `Searches` is its counterpart."""

    def __init__(self, plan: Plan, stored: Stored | None, retry_failed: bool) -> None:
        self.places = missing_cases(plan, stored, retry_failed)
        self.runs_left = sum(map(len, self.places.values()))

    def begin(self, writer: StoreWriter) -> None:
        writer.forget([index for indices in self.places.values() for index in indices])

    def advance(self, finished: Finished, writer: StoreWriter) -> tuple[list[str], list[Case]]:
        """Store what has finished. Return its statuses, and the cases that are to run as well."""
        records = {index: record for case, record in finished for index in self.places[case]}
        self.runs_left -= len(records)
        writer.write(records)
        return [record.status for record in records.values()], []


def fill_store(path: Path, plan: Plan, target: ExecutionTarget, options: Options) -> None:
    with termination_as_interrupt(), claimed(path), ExitStack() as stack:
        plan, stored = (plan, None) if options.overwrite else reconcile(path, plan)
        check_rebuilding(path, plan, stored)
        work = (Searches if plan.probes else Sweep)(plan, stored, options.retry_failed)
        if not (places := work.places):
            prepare(path, plan, stored)
            with StoreWriter(path, plan) as writer:
                work.begin(writer)
            return
        runner = Runner(
            plan.output,
            Checkpoints(beside(path, "checkpoints"), options.checkpoint_every, options.limits.time),
            References(beside(path, "references")),
            beside(path, "results"),
            is_search=bool(plan.probes),
        )
        backlog = Backlog(places, runner.progress)
        units = len(backlog)
        # Before the store is touched, so that a cluster which is refused changes nothing.
        pool = stack.enter_context(target.connect(path, units, cores_fed(backlog.nominal_seconds, units)))
        prepare(path, plan, stored)
        _make_folders(runner, fresh=stored is None, references=units > len(places))
        stack.callback(shutil.rmtree, runner.large_results, ignore_errors=True)
        writer = stack.enter_context(StoreWriter(path, plan))
        work.begin(writer)
        note = stack.enter_context(ActivityNote(path))
        report = stack.enter_context(
            ProgressReport(plan.study.title, work.runs_left, enabled=options.progress)
        )

        def inform() -> None:
            report.show_workers(pool.state())
            note.write(Activity(report.seconds_left, pool.state()))

        shared = pool.check(runner.checkpoints.folder, units, inform)
        payload_files = stack.enter_context(
            closing(PayloadFiles(beside(path, "payloads") if shared else None))
        )
        dispatcher = Dispatcher(
            pool, backlog, runner, options.limits, payload_files, plan.output.nbytes(plan.samples)
        )
        if _run(dispatcher, work, runner, writer, report, inform, options):
            # Otherwise they stay, for the failed cases to go on from.
            writer.flush()
            shutil.rmtree(runner.checkpoints.folder, ignore_errors=True)


def _make_folders(runner: Runner, fresh: bool, references: bool) -> None:
    runner.large_results.mkdir(exist_ok=True)
    for folder, needed in ((runner.checkpoints.folder, True), (runner.references.folder, references)):
        if fresh:
            shutil.rmtree(folder, ignore_errors=True)
        if needed:
            folder.mkdir(exist_ok=True)
            for draft in folder.glob("*.partial"):
                draft.unlink(missing_ok=True)


@cache
def _import_readers() -> None:
    """What opens the store afterwards. It takes half a second, which the first cases need not wait for."""
    for name in ("xarray", "dask.array"):
        import_module(name)


def _run(
    dispatcher: Dispatcher,
    work: Sweep | Searches,
    runner: Runner,
    writer: StoreWriter,
    report: ProgressReport,
    inform: Callable[[], None],
    options: Options,
) -> bool:
    """Whether every case and reference has run without failing."""
    flawless, saved = True, []
    report.start_clock()
    with closing(dispatcher.records()) as batches:
        for finished in batches:
            statuses, more = work.advance(finished, writer)
            dispatcher.backlog.add(more)
            saved += [case for case, record in finished if record.checkpointed]
            if writer.is_up_to_date:
                # Only now is the result safe.
                while saved:
                    runner.checkpoint(saved.pop()).remove()
            # The backlog knows nothing of a search's probes to come.
            share_done = dispatcher.backlog.share_done if isinstance(work, Sweep) else None
            report.advance(statuses, work.runs_left, share_done)
            inform()
            _import_readers()
            repeat_lost_interrupt()
            flawless &= not any(record.worth_retrying for _, record in finished)
            if options.fail_fast and any(record.status == "failed" for _, record in finished):
                break
    return flawless
