"""Ctrl-C, and the SIGTERM that a batch system sends. Only the main thread can receive them."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_DEFAULTS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
_received: list[int] = []


@contextmanager
def _handled(handler: Any, *numbers: int) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        numbers = ()
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


def _interrupt(number: int, frame: object) -> None:
    _received.append(number)
    raise KeyboardInterrupt


@contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """Let SIGTERM unwind as Ctrl-C does, unless the program has a handler of its own."""
    unhandled = [number for number, default in _DEFAULTS.items() if signal.getsignal(number) is default]
    try:
        with _handled(_interrupt, *unhandled):
            yield
    finally:
        _received.clear()


def repeat_lost_interrupt() -> None:
    """Python drops an exception that strikes in a finaliser, and a batch system signals only once."""
    if _received:
        raise KeyboardInterrupt


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Hold both back, as a half-started or half-closed cluster leaves things running."""
    held: list[int] = []
    with _handled(lambda number, _: held.append(number), signal.SIGINT, signal.SIGTERM):
        yield
    if held:
        signal.raise_signal(held[0])
