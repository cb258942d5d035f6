"""What the time loop asks of anything that measures the wave as the run goes."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from ..backend import Complex
from ..checkpoint import Stateful
from ..solution import Snapshot
from ..stepping.schedule import count_steps


class Recorder(Stateful):
    """Sees every sample, and with a finite `spacing` also the wave at even ticks between the samples."""

    spacing = math.inf  # The longest time between ticks.
    longest_spacing = math.inf  # The same, where a jump lets `spacing` be exceeded.
    TICKS: ClassVar[int] = (
        1  # The count of ticks from one sample or switch to the next is a multiple of this.
    )
    STANDARD_FORM: ClassVar[bool] = False  # Whether its samples are, like all ticks, or else the user's.

    def tick(self, psi: Complex, h: float) -> None:
        """The wave on the whole mesh, a time h after the last tick."""

    def sample(self, snapshot: Snapshot) -> None:
        raise NotImplementedError

    def error_terms(self) -> dict[str, float]:
        """The size so far of the recorder's own errors, in the units of the tolerance."""
        return {}

    def results(self) -> dict[str, Any]:
        """The fields of the solution that this recorder fills."""
        raise NotImplementedError


class Ticks(Stateful):
    """The times between two samples at which some recorders need the wave.

    They are `stride` times further apart than the mesh and the step suggest, where a jump has set those.
    """

    STATE = ("_done",)

    def __init__(self, recorders: Sequence[Recorder], stride: float = 1.0) -> None:
        self._stride = stride
        self.recorders = [recorder for recorder in recorders if recorder.spacing < math.inf]
        self._spacing = min((recorder.spacing for recorder in self.recorders), default=math.inf)
        self._longest = min((recorder.longest_spacing for recorder in self.recorders), default=math.inf)
        self._multiple = math.lcm(*(recorder.TICKS for recorder in self.recorders))
        self._done = 0

    def count(self, span: float, dt: float) -> int:
        """The parts into which ticks cut a `span` of time, if steps are at most `dt` long."""
        if not self.recorders:
            return 1
        spacing = min(self._stride * min(self._spacing, dt), self._longest)
        return self._multiple * count_steps(span, self._multiple * spacing)

    def spans(self, start: float, end: float, dt: float) -> Iterator[tuple[float, float]]:
        """What is left of the way from `start` to `end`, from tick to tick. Steps are at most `dt` long."""
        if not self.recorders:
            yield start, end
            return
        count = self.count(end - start, dt)
        for tick in range(self._done, count):
            self._done = tick
            yield start + (end - start) * tick / count, start + (end - start) * (tick + 1) / count
        self._done = 0
