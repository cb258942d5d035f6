"""Which work goes next, in what batches, and when a case is given up."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable

from ..cases.case import Case, LargeBox
from ..reference.reference import BoxRun, box_runs
from .size import size

Unit = Case | BoxRun

BATCH_SECONDS = 1.0  # Each batch costs the driver as much as dozens of results do.
# A unit whose process or worker dies is tried again, and the last time with nothing beside it.
TRIES = 3


class Backlog:
    """`progress` gives a mark that changes whenever a unit has saved a checkpoint."""

    def __init__(self, cases: Iterable[Case], progress: Callable[[Unit], object]) -> None:
        self._progress = progress
        self._waiting: dict[LargeBox, list[Case]] = {}
        self._sizes: dict[Unit, float] = {}
        self._queue: deque[Unit] = deque()
        self._suspects: deque[Unit] = deque()
        self._deaths: Counter[Unit] = Counter()
        self._marks: dict[Unit, object] = {}
        self._users: Counter[LargeBox] = Counter()
        self._total = self._left = 0.0
        self._pace: float | None = None  # measured seconds for each nominal one
        self.add(cases)

    def add(self, cases: Iterable[Case]) -> None:
        """Queue cases that it does not hold yet, behind the others."""
        sizes: dict[Unit, float] = {}
        paths: list[tuple[Unit, float]] = []
        boxes: dict[LargeBox, list[Case]] = defaultdict(list)
        for case in cases:
            sizes[case] = seconds = size(case)
            if box := box_of(case):
                boxes[box].append(case)
            else:
                paths.append((case, seconds))
        for box, sharing in boxes.items():
            sharing.sort(key=sizes.__getitem__, reverse=True)
            if box in self._waiting:
                self._waiting[box] += sharing
            elif self.needs(box):  # It has run, and the workers still hold it.
                paths += [(case, sizes[case]) for case in sharing]
            else:
                self._waiting[box] = sharing
                sizes |= {run: size(run) for run in box_runs(box)}
                paths += [(run, sizes[box_runs(box)[0]] + sizes[sharing[0]]) for run in box_runs(box)]
            self._users[box] += len(sharing)
        # Longest first, but only to a factor of √2, so that neighbours in the store still finish together.
        paths.sort(key=lambda path: -round(2 * math.log2(path[1])))
        self._queue.extend(unit for unit, _ in paths)
        self._sizes |= sizes
        self._total += (added := sum(sizes.values()))
        self._left += added

    def __len__(self) -> int:
        return len(self._sizes)

    @property
    def share_done(self) -> float:
        return 1 - self._left / self._total

    @property
    def nominal_seconds(self) -> float:
        return self._total

    def needs(self, box: LargeBox) -> bool:
        return self._users[box] > 0

    def is_suspect(self, unit: Unit) -> bool:
        return self._deaths.get(unit, 0) >= TRIES - 1

    def take(self, running: int, threads: int) -> list[Unit]:
        """The next batch, or none for now. Its units are cases of one reference, or one run of a box."""
        if not self._queue:
            return [self._suspects.popleft()] if self._suspects and not running else []
        first, pace = self._queue[0], self._pace or 1.0
        # A quick batch may wait behind another, to keep a thread busy. A long one waits for a free thread.
        if running >= threads * (2 if self._pace and pace * self._sizes[first] < BATCH_SECONDS else 1):
            return []
        batch = [self._queue.popleft()]
        if self._pace is None or isinstance(first, BoxRun) or first in self._deaths:
            return batch
        room = min(BATCH_SECONDS / pace, self._left / (2 * threads)) - self._sizes[first]
        while self._queue and isinstance(case := self._queue[0], Case) and box_of(case) == box_of(first):
            if (room := room - self._sizes[case]) < 0 or case in self._deaths:
                break
            batch.append(self._queue.popleft())
        return batch

    def put_back(self, units: list[Unit]) -> None:
        self._queue.extendleft(reversed(units))

    def finish(self, units: list[Unit], seconds: float = 0.0) -> None:
        nominal = sum(self._sizes.pop(unit) for unit in units)
        self._left -= nominal
        if seconds and nominal:
            self._pace = seconds / nominal
        for unit in units:
            if isinstance(unit, Case):
                if box := box_of(unit):
                    self._users[box] -= 1
            elif not any(run in self._sizes for run in box_runs(unit.box)):
                # Its cases go before further boxes, so that the workers can soon let go of it.
                self.put_back([*self._waiting.pop(unit.box, ())])

    def retry(self, unit: Unit) -> bool:
        """Queue a unit again after a death, unless it has had its tries. Progress earns it new ones."""
        if (mark := self._progress(unit)) != self._marks.get(unit):
            self._marks[unit], self._deaths[unit] = mark, 0
        self._deaths[unit] += 1
        if self._deaths[unit] >= TRIES:
            return False
        if self.is_suspect(unit):
            self._suspects.append(unit)
        else:
            self.put_back([unit])
        return True


def box_of(case: Case) -> LargeBox | None:
    return case.reference if isinstance(case.reference, LargeBox) else None


def runs_for(cases: Iterable[Case]) -> list[BoxRun]:
    return [run for box in dict.fromkeys(map(box_of, cases)) if box for run in box_runs(box)]
