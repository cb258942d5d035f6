"""What a solver process is sent along with a batch."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from tdpsf_core import Progress

from ..cases.case import Case
from ..cases.output import Output
from ..reference.files import References
from ..reference.reference import BoxRun, Reference, combine
from ..reference.run_box import run_box
from .array_file import filed_if_large
from .checkpoints import CheckpointFile, Checkpoints
from .collapse import MOST, confirmed
from .record import Record
from .run_case import run_case


@dataclass(frozen=True)
class Runner:
    output: Output
    checkpoints: Checkpoints
    references: References
    large_results: Path  # The folder in which they wait for the driver.
    threads: int = 1
    is_search: bool = False  # Then a collapse is a result, and must be confirmed.

    def __call__(self, *runs: Reference) -> Callable[[Case | BoxRun], Record | Reference]:
        """The function that runs each unit of a batch. `runs` are those of its cases' large box."""
        reference = combine(*runs) if runs else None

        def run(unit: Case | BoxRun) -> Record | Reference:
            if isinstance(unit, Case):
                attempt = partial(self._run_case, unit, reference)
                record = confirmed(unit, attempt) if self.is_search else attempt(unit)
                values = {name: filed_if_large(v, self.large_results) for name, v in record.values.items()}
                return replace(record, values=values)
            checkpoint = self.checkpoint(unit)
            if (found := self.references.load(unit)) is None:
                found = run_box(unit, checkpoint, self.threads)
                if self.references.keep(unit, found):
                    checkpoint.remove()
            return found

        return run

    def _run_case(
        self,
        asked: Case,
        reference: Reference | None,
        case: Case,
        halvings: int = 0,
        progress: Callable[[Progress], None] | None = None,
    ) -> Record:
        """`case` is the one that was `asked` for, after so many halvings of its spacing."""
        checkpoint = self.checkpoint(asked, halvings)
        checkpoint.compared = len(reference.psi) if reference else 0
        output = replace(self.output, on_mesh=False) if halvings else self.output
        record = run_case(case, output, reference, checkpoint, self.threads, progress)
        status = "failed" if record.status == "collapsed" and not self.is_search else record.status
        return replace(record, status=status, checkpointed=checkpoint.written and status != "failed")

    def checkpoint(self, unit: Case | BoxRun, halvings: int = 0) -> CheckpointFile:
        if isinstance(unit, BoxRun):
            return self.checkpoints.of(unit)
        points = [(x.size, float(x[0]), float(x[-1])) for x in self.output.points]
        return self.checkpoints.of(unit, self.output.psi, points, *[halvings] * bool(halvings))

    def progress(self, unit: Case | BoxRun) -> int | None:
        saved = (self.checkpoint(unit, halvings).saved_at() for halvings in range(1 + MOST * self.is_search))
        return max(filter(None, saved), default=None)
