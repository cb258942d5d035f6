"""The workers of a run, and whether they are fit for it."""

import time
import uuid
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import ClassVar

from distributed import Client, KilledWorker

from ..errors import StudyError
from .capacity import Capacity

LOST = "lost the Dask scheduler, or it cancelled the work; the finished cases are in the store"


class Pool:
    # Workers that a walltime ends can only finish a long case if they share its checkpoints.
    NEEDS_SHARED_FOLDER: ClassVar[bool] = False

    def __init__(self, client: Client, cores: int = 1, is_local: bool = False) -> None:
        self.client = client
        self.is_local = is_local  # Its worker lives in this process, and its cases share this machine.
        self.cores = cores  # How many one case may spread over. Only a local run knows that they are idle.
        self.capacity = Capacity()
        self._has_workers = True

    def state(self) -> str:
        """What the user should know of the workers as they were last tended, if anything."""
        return "" if self._has_workers else "waiting for a worker"

    def tend(self, units: int) -> int:
        """Look after the workers while so many units are left, and return the number of their threads."""
        threads = sum(self._threads().values())
        self._has_workers = threads > 0
        return threads

    def _threads(self) -> dict[str, int]:
        if self.client.status != "running":
            raise ConnectionError(LOST)
        try:
            threads: dict[str, int] = self.client.nthreads()
        except OSError as error:
            raise ConnectionError(LOST) from error
        return threads

    def check(self, folder: Path, units: int, waiting: Callable[[], None]) -> bool:
        """Wait for a worker, check that all have this version of tdpsf, and say if they can use `folder`."""
        marker = folder / f"{uuid.uuid4().hex}.check"
        marker.touch()
        try:
            answers = self._ask(marker, units, waiting)
        finally:
            marker.unlink(missing_ok=True)
        for theirs, _ in answers:
            if theirs != version("tdpsf"):
                reason = f"a worker has tdpsf {theirs}, and this is {version('tdpsf')}; install the same one"
                raise StudyError(reason, key="workers")
        if not (all_share := all(shared for _, shared in answers)):
            reason = f"a worker cannot write in {folder.parent}, so it cannot keep checkpoints"
            reason += "; put the store on a file system that all machines mount at the same path"
            if self.NEEDS_SHARED_FOLDER:
                raise StudyError(reason, key="workers")
            warnings.warn(reason, stacklevel=2)
        return all_share

    def _ask(self, marker: Path, units: int, waiting: Callable[[], None]) -> list[tuple[str, bool]]:
        # With no worker yet, a task also prompts an adaptive cluster to start one.
        workers: list[str | None] = [*self._threads()]
        futures = [
            self.client.submit(_inspect, marker, workers=worker, allow_other_workers=bool(worker), pure=False)
            for worker in workers or [None]
        ]
        pause = 0.005
        while not all(future.done() for future in futures):
            self.tend(units)
            waiting()
            time.sleep(pause := min(1.0, 1.5 * pause))
        try:
            return [future.result() for future in futures]
        except KilledWorker:
            return self._ask(marker, units, waiting)
        except Exception as error:
            reason = f"cannot run tdpsf's tasks ({error}); install it for the scheduler and every worker"
            raise StudyError(reason, key="workers") from None


def _inspect(marker: Path) -> tuple[str, bool]:
    try:
        marker.open("r+").close()
    except OSError:
        return version("tdpsf"), False
    return version("tdpsf"), True
