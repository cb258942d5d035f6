"""The progress of long runs, in files that outlive a worker, and the time that they may take."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tdpsf_core import clock

from ..archive import archive_for, read_archive, write_archive
from ..errors import OutOfTime, out_of_time

# Saves start early and grow apart, so that a job loses a small share of its work whatever its walltime.
FIRST_SECONDS, RISKED_SHARE = 10.0, 0.2
SAVING_SHARE = 0.05


@dataclass(frozen=True)
class Checkpoints:
    """The driver makes `folder`. A worker that cannot see it keeps no checkpoints."""

    folder: Path
    most_seconds: float
    time_limit: float = math.inf

    def of(self, *work: object) -> "CheckpointFile":
        return CheckpointFile(archive_for(self.folder, *work), self.most_seconds, self.time_limit)


class CheckpointFile:
    """At the time limit it saves the run and then stops it, so that a higher limit can go on from there."""

    def __init__(self, path: Path, most_seconds: float, time_limit: float = math.inf) -> None:
        self._path, self._most_seconds, self._time_limit = path, most_seconds, time_limit
        self._began: float | None = None
        self._earlier = self._stretch = 0.0
        self._next = min(FIRST_SECONDS, most_seconds)
        self.written = False
        # How many samples the run is compared on. A state from before its large box was mended lacks them.
        self.compared = 0

    def load(self) -> dict[str, Any] | None:
        if (saved := read_archive(self._path)) is None or saved.get("compared") != self.compared:
            return None
        self._earlier, self.written = saved["seconds"], True
        state: dict[str, Any] = saved["state"]
        return state

    def due(self, t: float) -> bool:
        if self._began is None:
            self._began = clock()  # Only now, after the set-up and the compiling.
        self._stretch = clock() - self._began
        return self._stretch >= self._next or self._earlier + self._stretch > self._time_limit

    def save(self, state: dict[str, Any]) -> None:
        began, seconds = clock(), self._earlier + self._stretch
        self.written |= write_archive(
            self._path, {"state": state, "seconds": seconds, "compared": self.compared}
        )
        if seconds > self._time_limit:
            raise OutOfTime(out_of_time(self._time_limit))
        saving = clock() - began
        wait = max(FIRST_SECONDS, RISKED_SHARE * self._stretch, saving / SAVING_SHARE)
        self._next = self._stretch + saving + min(wait, self._most_seconds)

    def saved_at(self) -> int | None:
        with suppress(OSError):
            return self._path.stat().st_mtime_ns
        return None

    def remove(self) -> None:
        with suppress(OSError):
            self._path.unlink()
