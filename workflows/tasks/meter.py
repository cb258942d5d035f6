"""What a case costs, measured only between samples and after the run, so that measuring adds nothing."""

import gc
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from tdpsf_core import Boundary, Equation, Snapshot
from tdpsf_core.boundaries.base import Evolution, Problem
from tdpsf_core.space.grid import Mesh
from tdpsf_core.stepping.splitting import Flow, Stepper
from tdpsf_core.stepping.wave import Wave

Observers = dict[str, Callable[[Snapshot], Any]]


class Meter:
    """Stands in for a boundary, to get hold of the run's state."""

    def __init__(self, boundary: Boundary) -> None:
        self._boundary = boundary
        self._evolution: Evolution | None = None
        self._resumed = self._cpu_time = 0.0

    def check(self, mesh: Mesh, tolerance: float) -> None:
        self._boundary.check(mesh, tolerance)

    def half_width(self, interior: float, dx: float, tolerance: float) -> float:
        return self._boundary.half_width(interior, dx, tolerance)

    def begin(self, problem: Problem) -> Evolution:
        self._evolution = self._boundary.begin(replace(problem, stepper=_Keeper(problem.stepper)))
        self._resumed = time.process_time()  # A run that goes on from a checkpoint has no first sample.
        return self._evolution

    def around(self, observers: Observers) -> Observers:
        """The clock starts after each attempt's first sample, and stands still while these observers work."""
        return {"pause": self._pause, **observers, "resume": self._resume}

    def _pause(self, snapshot: Snapshot) -> None:
        if snapshot.index > 0:
            self._cpu_time += time.process_time() - self._resumed

    def _resume(self, snapshot: Snapshot) -> None:
        self._resumed = time.process_time()

    def readings(self) -> dict[str, float]:
        return {"cpu_time": self._cpu_time, "memory": array_bytes(self._evolution)}


class _Keeper:
    """A stepper that holds on to its flows, and so to the error estimate's copy of the wave."""

    def __init__(self, stepper: Stepper) -> None:
        self._stepper = stepper
        self._flows: list[Flow] = []
        self.order = stepper.order

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stepper, name)

    def prepare(self, wave: Wave, equation: Equation) -> Flow:
        self._flows.append(self._stepper.prepare(wave, equation))
        return self._flows[-1]


def array_bytes(root: object) -> int:
    """The size of all the arrays that `root` keeps alive. A view counts as the array that it looks into."""
    seen: dict[int, object] = {}
    waiting, total = [root], 0
    while waiting:
        if id(item := waiting.pop()) not in seen:
            seen[id(item)] = item
            waiting += _held_by(item)
            if isinstance(item, np.ndarray) and item.flags.owndata:
                total += item.nbytes
    return total


def _held_by(item: object) -> Iterable[object]:
    if isinstance(item, np.ndarray):
        return [item.base]
    # Code is shared by all runs, and through its globals it leads to the whole process.
    if isinstance(item, FunctionType):
        return [item.__closure__, item.__defaults__]
    if isinstance(item, type | ModuleType | BuiltinFunctionType | Dispatcher):
        return []
    return gc.get_referents(item)
