"""A list of calls that is gone through again and again, as the stages of a step are."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

from .compiled.cycle import compiled_cycle
from .selection import choose

# On more points, Python's share of a call is not worth saving.
COMPILED_POINTS = 2**14
# Recording the calls takes as long as it saves in about this many turns.
PLAIN_TURNS = 8
# Python hears of an interruption only between its calls.
TURNS_AT_ONCE = 256


class Cycle:
    """`calls` work on that many `points`. One whose delay is a number takes the time, that much later.

    The first turn leaves out as many calls as are `skipped`.
    """

    def __init__(
        self, calls: Sequence[tuple[Callable[..., None], float | None]], skipped: int, points: int
    ) -> None:
        self._calls, self._skipped = calls, skipped  # The calls keep their arrays alive.
        self._plain_turns = PLAIN_TURNS if points <= COMPILED_POINTS else math.inf

    @cached_property
    def _compiled(self) -> Callable[..., None] | None:
        calls, delays = [call for call, _ in self._calls], [delay or 0 for _, delay in self._calls]
        return choose(partial(compiled_cycle, calls, delays), lambda: None)

    def __call__(self, t: float, h: float, turns: int) -> None:
        """Each turn is `h` later than the last."""
        self._plain_turns -= turns
        if self._plain_turns < 0 and self._compiled:
            for first in range(0, turns, TURNS_AT_ONCE):
                self._compiled(self._skipped, t, h, first, min(first + TURNS_AT_ONCE, turns))
            return
        for turn in range(turns):
            for call, delay in self._calls[0 if turn else self._skipped :]:
                if delay is None:
                    call()
                else:
                    call(t + turn * h + delay)
