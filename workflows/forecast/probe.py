"""Run the beginning of a case in a solver process, and extrapolate."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import psutil

from tdpsf_core import Progress

from ..cases.case import Case
from ..cases.output import Output
from ..reference.converged import BEST_OVER_CHECK
from ..reference.reference import BOX_FAILED, BoxRun
from ..reference.run_box import run_box
from ..tasks.run_case import run_case

PROBE_SECONDS = 0.4
# Nested boxes are added early on, so the pace is taken from the end of a probe.
SETTLED_SHARE = 0.5
# The second run that checks a case takes about this share of its time.
CHECK_SHARE = 0.6


class Measurement(NamedTuple):
    seconds: float  # for the whole unit
    warm_up: float  # what only the first such unit of a process pays
    memory: float  # of its process, when the probe ended
    finished: bool
    kept: int  # bytes of a finished large box
    failure: str  # its message, if it failed


class _Enough(BaseException):
    """Not an Exception, which would count as the case's failure."""


class _Stopwatch:
    """Follows a run's progress for `budget` CPU seconds, and then ends it."""

    def __init__(self, budget: float) -> None:
        self._budget = budget
        self._began = math.nan
        self._settled = (0.0, 0.0)
        self.t = self.pace = self.memory = 0.0
        self.attempt = 1

    def __call__(self, progress: Progress) -> None:
        now = time.process_time()
        if math.isnan(self._began):
            self._began = now
        t, restarted = progress.t, progress.attempt > self.attempt
        self.t, self.attempt = t, progress.attempt
        if restarted or now - self._began <= SETTLED_SHARE * self._budget:
            self._settled = (now, t)
        if self._budget and (now - self._began < self._budget or t == self._settled[1]):
            return
        self.pace = (now - self._settled[0]) / (t - self._settled[1]) if self._budget else 0.0
        self.memory = psutil.Process().memory_info().rss
        raise _Enough


@dataclass(frozen=True)
class Prober:
    output: Output
    budget: float = PROBE_SECONDS

    def __call__(self) -> Callable[[Case | BoxRun], Measurement]:
        return self.measure

    def measure(self, unit: Case | BoxRun) -> Measurement:
        warm_up, _, _ = self._run(unit, _Stopwatch(0.0))
        seconds, kept, failure = self._run(unit, watch := _Stopwatch(self.budget))
        if isinstance(unit, Case):
            left = unit.problem.end - watch.t
            if unit.check and watch.attempt == 1:
                left += CHECK_SHARE * unit.problem.end
        else:
            box = unit.box
            end = float(box.problem.times[box.samples - 1])
            left = end - watch.t
            if box.tolerance is not None and watch.attempt == 1:
                left += BEST_OVER_CHECK[box.problem.grid.ndim] * end
        return Measurement(
            seconds + watch.pace * left,
            max(warm_up - seconds, 0.0),
            watch.memory or psutil.Process().memory_info().rss,
            not watch.memory,
            kept,
            failure,
        )

    def _run(self, unit: Case | BoxRun, watch: _Stopwatch) -> tuple[float, int, str]:
        began, kept, failure = time.process_time(), 0, ""
        with suppress(_Enough):
            if isinstance(unit, Case):
                record = run_case(unit, self.output, None, None, progress=watch)
                failure = record.message if record.status in ("failed", "collapsed") else ""
            else:
                box = run_box(unit, None, progress=watch)
                kept, failure = box.psi.nbytes, box.failure and f"{BOX_FAILED}: {box.failure}"
        return time.process_time() - began, kept, failure
