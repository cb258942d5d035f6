"""Counts and time left, on standard error: a bar on a terminal, plain lines in a log."""

import sys
import time
from collections import Counter
from collections.abc import Iterable

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Column

from .store.summary import duration, tally

LINE_SECONDS = 10.0


class ProgressReport:
    def __init__(self, title: str, total: int, enabled: bool) -> None:
        console = Console(stderr=True)
        drawable = console.is_interactive or console.is_jupyter
        self._title = title
        self._total = total
        self._counts: Counter[str] = Counter()
        self._workers = ""
        self._plain = enabled and not drawable
        self._started_at = self._working_since = self._printed_at = time.monotonic()
        self.seconds_left: float | None = None
        self._bar = Progress(
            BarColumn(bar_width=24),
            TextColumn("{task.description}", markup=False, table_column=Column(overflow="fold")),
            console=console,
            refresh_per_second=2,
            disable=not (enabled and drawable),
        )
        self._task = self._bar.add_task(self._state(), total=total)

    def __enter__(self) -> "ProgressReport":
        if not self._bar.disable:
            self._bar.start()
        self._print()
        return self

    def __exit__(self, *exception: object) -> None:
        if not self._bar.disable:
            self._bar.stop()
        self._print()

    def show_workers(self, state: str) -> None:
        """Keep the workers' state in view, also while no case finishes. A change is printed at once."""
        changed, self._workers = state != self._workers, state
        self._refresh(at_once=changed and bool(state))

    def start_clock(self) -> None:
        """The wait for a first worker says nothing about the time left."""
        self._working_since = time.monotonic()

    def advance(self, statuses: Iterable[str], left: int, share_done: float | None) -> None:
        """The longest cases run first, so the time left follows the share of the work, if that is known."""
        self._counts.update(statuses)
        self._total = self._counts.total() + left  # A search can only guess what is left.
        if share_done is None:
            share_done = self._counts.total() / self._total
        if share_done > 0:
            self.seconds_left = (time.monotonic() - self._working_since) * (1 / share_done - 1)
        self._refresh()

    def _refresh(self, at_once: bool = False) -> None:
        done = self._counts.total()
        self._bar.update(self._task, total=self._total, completed=done, description=self._state())
        if done < self._total and (at_once or time.monotonic() - self._printed_at >= LINE_SECONDS):
            self._print()

    def _print(self) -> None:
        if self._plain:
            print(f"{self._title}: {self._state()}", file=sys.stderr, flush=True)
            self._printed_at = time.monotonic()

    def _state(self) -> str:
        done, elapsed = self._counts.total(), time.monotonic() - self._started_at
        parts = [f"{done}/{self._total} cases", tally(self._counts), f"{duration(elapsed)} elapsed"]
        if self.seconds_left is not None and done < self._total:
            parts.append(f"about {duration(self.seconds_left)} left")
        workers = f"; {self._workers}" if self._workers and done < self._total else ""
        return ", ".join(part for part in parts if part) + workers
