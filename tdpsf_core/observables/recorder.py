"""What the time loop asks of anything that measures the wave as the run goes."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar

from ..backend import Complex
from ..checkpoint import Stateful
from ..solution import Snapshot
from ..stepping.schedule import count_steps
from ..stepping.timeline import Piece, Timeline

# The ticks keep their spacing at least this many times, as rules of high order need.
EVEN_TICKS = 8


class Recorder(Stateful):
    """Sees every sample, and with a finite `spacing` also the wave at even ticks between the samples."""

    spacing = math.inf  # The longest time between ticks.
    longest_spacing = math.inf  # The same, where a jump lets `spacing` be exceeded.
    multiple = 1  # The count of ticks from one sample or switch to the next is a multiple of this.
    STANDARD_FORM: ClassVar[bool] = False  # Whether its samples are, like all ticks, or else the user's.

    def tick(self, psi: Complex, t: float, h: float) -> None:
        """The wave on the whole mesh at the time t, which is h after the last tick."""

    def restart(self, psi: Complex, t: float) -> None:
        """The tick just past ends a stretch of the timeline, so the equation may switch there."""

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

    They are `stride` times further apart than the mesh and the step `dt` suggest, where a jump has set those.
    They are never further apart than `limit` says. `pieces` are all those into which the samples and the
    timeline cut the run.
    """

    STATE = ("_done",)

    def __init__(
        self,
        recorders: Sequence[Recorder],
        dt: float,
        stride: float,
        limit: Timeline,
        pieces: Iterable[Piece],
    ) -> None:
        self._dt, self._stride, self._limit = dt, stride, limit
        self.recorders = [recorder for recorder in recorders if recorder.spacing < math.inf]
        self._spacing = min((recorder.spacing for recorder in self.recorders), default=math.inf)
        self._longest = min((recorder.longest_spacing for recorder in self.recorders), default=math.inf)
        self._multiple = math.lcm(*(recorder.multiple for recorder in self.recorders))
        self._repeats = _repeats(pieces) if self.recorders else {}
        self._done = 0

    def count(self, piece: Piece) -> int:
        """The parts into which ticks cut a piece."""
        if not self.recorders:
            return 1
        limit = self._limit.longest[self._limit.stretch_at(piece.start)]
        spacing = min(self._stride * min(self._spacing, self._dt, piece.longest), self._longest, limit)
        least = math.ceil(EVEN_TICKS / (self._multiple * self._repeats[piece.start]))
        return self._multiple * max(count_steps(piece.end - piece.start, self._multiple * spacing), least)

    def spans(self, piece: Piece) -> Iterator[tuple[float, float]]:
        """What is left of a piece, from tick to tick."""
        start, end, count = piece.start, piece.end, self.count(piece)
        if not self.recorders:
            yield start, end
            return
        for tick in range(self._done, count):
            self._done = tick
            following = start + (end - start) * (tick + 1) / count if tick + 1 < count else end
            yield start + (end - start) * tick / count, following
        self._done = 0


def _repeats(pieces: Iterable[Piece]) -> dict[float, int]:
    """By its start, how many pieces in a row have a piece's length and stretch."""
    rows: list[list[Piece]] = []
    for piece in pieces:
        first = rows[-1][0] if rows else None
        is_alike = first and math.isclose(first.end - first.start, piece.end - piece.start)
        if first and is_alike and first.stretch == piece.stretch:
            rows[-1].append(piece)
        else:
            rows.append([piece])
    return {piece.start: len(row) for row in rows for piece in row}
