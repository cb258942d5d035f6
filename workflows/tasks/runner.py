"""What a solver process is sent along with a batch."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..cases.case import Case
from ..cases.output import Output
from ..reference.files import References
from ..reference.reference import BoxRun, Reference, combine
from ..reference.run_box import run_box
from .checkpoints import CheckpointFile, Checkpoints
from .record import Record
from .run_case import run_case


@dataclass(frozen=True)
class Runner:
    output: Output
    checkpoints: Checkpoints
    references: References
    threads: int = 1

    def __call__(self, *runs: Reference) -> Callable[[Case | BoxRun], Record | Reference]:
        """The function that runs each unit of a batch. `runs` are those of its cases' large box."""
        reference = combine(*runs) if runs else None

        def run(unit: Case | BoxRun) -> Record | Reference:
            checkpoint = self.checkpoint(unit)
            if isinstance(unit, Case):
                checkpoint.compared = len(reference.psi) if reference else 0
                record = run_case(unit, self.output, reference, checkpoint, self.threads)
                return replace(record, checkpointed=checkpoint.written and record.status != "failed")
            if (found := self.references.load(unit)) is None:
                found = run_box(unit, checkpoint, self.threads)
                if self.references.keep(unit, found):
                    checkpoint.remove()
            return found

        return run

    def checkpoint(self, unit: Case | BoxRun) -> CheckpointFile:
        if isinstance(unit, BoxRun):
            return self.checkpoints.of(unit)
        return self.checkpoints.of(
            unit, self.output.psi, [(x.size, float(x[0]), float(x[-1])) for x in self.output.points]
        )

    def progress(self, unit: Case | BoxRun) -> int | None:
        return self.checkpoint(unit).saved_at()
