"""The outflow on a line, as the mass beyond each face plus what the rim has taken there.

Unlike the current's integral, it needs the wave only at the samples.
"""

import math
from typing import Any

import numpy as np

from ..backend import Complex, Convolver, Real, fft, phase_factors
from ..boundaries.base import Evolution
from ..boundaries.rim import RimmedBox
from ..solution import Snapshot
from ..space.axis import PARITY
from ..space.mesh import momenta, squared
from ..space.placed import volume_factor
from .recorder import Recorder


def has_balance(evolution: Evolution) -> bool:
    problem = evolution.problem
    return isinstance(evolution, RimmedBox) and problem.mesh.ndim == 1 and problem.survey.is_real


class Balance(Recorder):
    """Gives the same totals as `Outflow`."""

    STATE = ("_totals",)
    STANDARD_FORM = True

    def __init__(self, evolution: Evolution, psi: Complex) -> None:
        assert isinstance(evolution, RimmedBox)
        self._evolution, mesh = evolution, evolution.problem.mesh
        (axis,), (size,), (dx,), (seam,) = mesh.stated, mesh.shape, mesh.dx, mesh.half_width
        # The density has twice the wave's momenta, so it is also read midway between the points.
        self._midway, k = Convolver(mesh.shape, 1), momenta(2 * size, dx / 2)[:, None]
        self._shift = self._midway.prepare(0, phase_factors(mesh.k[0] * dx / 2))
        starts, ends = np.array([[-seam, axis.faces[1]], [axis.faces[0], seam]])
        integrals = np.exp(0.5j * k * (starts + ends + 2 * seam)) * np.sinc(
            k * (ends - starts) / (2 * math.pi)
        )
        weights = fft(integrals * (ends - starts), 0).real.T / (2 * size)
        self._weights = weights[:, ::2].copy(), weights[:, 1::2].copy()
        self._scale = volume_factor(mesh) * axis.copies * np.array([end not in PARITY for end in axis.ends])
        self._totals: list[Real] = []
        self._first = self._beyond(psi)

    def _beyond(self, psi: Complex) -> Real:
        self._midway.values[...] = psi
        for call in self._shift:
            call()
        on_points, between = self._weights
        return np.asarray(on_points @ squared(psi) + between @ squared(self._midway.values))

    def sample(self, snapshot: Snapshot) -> None:
        self._totals.append(self._beyond(snapshot.psi) + self._evolution.absorbed)

    def results(self) -> dict[str, Any]:
        return {"outflow": (np.reshape(self._totals, (-1, 1, 2)) - self._first) * self._scale}
