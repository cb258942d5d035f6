"""How long whole runs took, in a file beside their stores."""

import csv
import platform
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

FILE_NAME = "times.csv"


class Timing(NamedTuple):
    seconds: float  # By the clock, with second runs and large boxes.
    machine: str


def read_timings(folder: Path) -> dict[str, Timing]:
    """By study. A folder without the file has none."""
    if not (file := folder / FILE_NAME).exists():
        return {}
    with file.open(newline="", encoding="utf-8") as stream:
        return {row["study"]: Timing(float(row["seconds"]), row["machine"]) for row in csv.DictReader(stream)}


@contextmanager
def timed(study: str, folder: Path, workers: int | None) -> Iterator[None]:
    """Record how long the block takes, unless it raises. `workers` is None if they are elsewhere."""
    start = time.perf_counter()
    yield
    machine = f"{workers} worker{'s' * (workers > 1)} on {_processor()}" if workers else "a Dask cluster"
    timings = read_timings(folder) | {study: Timing(round(time.perf_counter() - start, 1), machine)}
    with (folder / FILE_NAME).open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerows([("study", *Timing._fields), *((name, *each) for name, each in timings.items())])


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return named[1] if named else platform.machine()
