"""A note beside a store, by which its driver tells `tdpsf status` how the run is going."""

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .location import beside

NOTE_SECONDS = 2.0
# A killed driver leaves its note behind.
STALE_SECONDS = 60.0


class Activity(NamedTuple):
    seconds_left: float | None
    workers: str = ""  # Such as the states of the batch jobs.


class ActivityNote:
    def __init__(self, store: Path) -> None:
        self._path = beside(store, "running")
        self._written_at = -NOTE_SECONDS

    def __enter__(self) -> "ActivityNote":
        self.write(Activity(None))
        return self

    def __exit__(self, *exception: object) -> None:
        self._path.unlink(missing_ok=True)

    def write(self, activity: Activity) -> None:
        if time.monotonic() - self._written_at >= NOTE_SECONDS:
            self._written_at = time.monotonic()
            with suppress(OSError):  # The store's writer reports a full disk.
                draft = self._path.with_name(f"{self._path.name}.partial")
                draft.write_text(json.dumps(activity))
                draft.replace(self._path)


def read_activity(store: Path) -> Activity | None:
    """None if no driver is at work."""
    path = beside(store, "running")
    with suppress(OSError, ValueError, TypeError):
        if time.time() - path.stat().st_mtime < STALE_SECONDS:
            return Activity(*json.loads(path.read_text()))
    return None
