"""In a local run, large cases wait their turn for this machine's memory."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil
from distributed.system import memory_limit

# The rest is for the forecasts' errors, and for other programs.
USABLE_SHARE = 0.85
WAKE_SECONDS = 0.05


def free_memory() -> float:
    """The bytes that can still be had, within the machine's memory and any limit on this process's group."""
    held, driver = 0, psutil.Process()
    for process in (driver, *driver.children()):
        with suppress(psutil.Error):
            held += process.memory_info().rss
    return float(min(psutil.virtual_memory().available, memory_limit() - held))


class Admission:
    """First come, first served, so that smaller cases cannot keep a large one waiting for ever."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue: deque[object] = deque()
        self._granted: list[float] = []
        self._room = 0.0

    @contextmanager
    def granted(self, size: float, wanted: Callable[[], bool]) -> Iterator[None]:
        """Wait until `size` bytes are free, or until not `wanted`. What cannot fit at all runs alone."""
        with self._changed:
            self._queue.append(ticket := object())
            try:
                while wanted() and not (self._queue[0] is ticket and self._fits(size)):
                    self._changed.wait(WAKE_SECONDS)
            finally:
                self._queue.remove(ticket)
            self._granted.append(size)
        try:
            yield
        finally:
            with self._changed:
                self._granted.remove(size)
                self._changed.notify_all()

    def _fits(self, size: float) -> bool:
        if not self._granted:
            # Only now, as cases that are under way have not yet taken all that they will.
            self._room = USABLE_SHARE * free_memory()
            return True
        return sum(self._granted) + size <= self._room


# A local run's worker lives in the driver, so its threads share this.
ADMISSION = Admission()
