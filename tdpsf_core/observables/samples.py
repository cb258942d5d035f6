"""Recorders that look at the samples alone."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..solution import Snapshot
from ..space.mesh import Mesh
from .recorder import Recorder

Observers = Mapping[str, Callable[[Snapshot], Any]]


class InteriorWaves(Recorder):
    STATE = ("_psi", "_count")

    def __init__(self, mesh: Mesh, samples: int) -> None:
        self._psi = np.zeros((samples, *(x.size for x in mesh.interior_x)), complex)
        self._count = 0

    def sample(self, snapshot: Snapshot) -> None:
        self._psi[snapshot.index] = snapshot.interior
        self._count += 1

    def results(self) -> dict[str, Any]:
        return {"psi": self._psi[: self._count]}


class Observations(Recorder):
    """What the user's observers return."""

    STATE = ("_observed",)

    def __init__(self, observers: Observers) -> None:
        self._observers = observers
        self._observed: dict[str, list[Any]] = {name: [] for name in observers}

    def sample(self, snapshot: Snapshot) -> None:
        for name, observer in self._observers.items():
            self._observed[name].append(observer(snapshot))

    def results(self) -> dict[str, Any]:
        return {"observed": self._observed}
