"""A clock for the time spent propagating."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Untimed(threading.local):
    seconds = 0.0


_untimed = _Untimed()


def clock() -> float:
    """Seconds, as `time.perf_counter` gives them, but standing still while this thread plans or compiles."""
    return time.perf_counter() - _untimed.seconds


@contextmanager
def untimed() -> Iterator[None]:
    began = clock()
    try:
        yield
    finally:
        _untimed.seconds += clock() - began
