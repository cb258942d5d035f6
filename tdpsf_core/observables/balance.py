"""The outflow on a line, as the mass beyond each face plus what the rim has taken there.

Unlike the current's integral, it needs the wave only at the samples.
"""

import math
from typing import Any

import numpy as np

from ..backend import Complex, Convolver, irfft, phase_factors, two_masses
from ..boundaries.base import Evolution
from ..boundaries.rim import RimmedBox
from ..solution import Snapshot
from ..space.axis import PARITY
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
        self._copy, k = Convolver(mesh.shape, 1), np.arange(size + 1) * (math.pi / seam)
        self._shift = self._copy.prepare(0, phase_factors(mesh.k[0] * dx / 2))
        starts, ends = np.array([[-seam, axis.faces[1]], [axis.faces[0], seam]])[..., None]
        integrals = (ends - starts) * np.sinc(k * (ends - starts) / (2 * math.pi))
        weights = irfft(integrals * phase_factors(-k * ((starts + ends) / 2 + seam)), 2 * size)
        self._on_points, self._midway = (
            two_masses.bind(self._copy.values, weights[:, first::2].copy()) for first in (0, 1)
        )
        self._scale = volume_factor(mesh) * axis.copies * np.array([end not in PARITY for end in axis.ends])
        self._totals: list[list[float]] = []
        self._first = self._beyond(psi)

    def _beyond(self, psi: Complex) -> list[float]:
        """With what the rim has taken."""
        self._copy.values[...] = psi
        on_points = self._on_points()
        for call in self._shift:
            call()
        return [*map(sum, zip(on_points, self._midway(), self._evolution.absorbed.tolist(), strict=True))]

    def sample(self, snapshot: Snapshot) -> None:
        self._totals.append(self._beyond(snapshot.psi))

    def results(self) -> dict[str, Any]:
        return {"outflow": (np.reshape(self._totals, (-1, 1, 2)) - self._first) * self._scale}
