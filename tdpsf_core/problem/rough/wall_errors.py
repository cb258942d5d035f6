"""The errors that a wave makes beside the soft walls that stand for very high ones."""

import math
from typing import NamedTuple

import numpy as np

from ...backend import Complex, Real, fft, held, ifft, weighted_mass
from ...checkpoint import Stateful
from ...space.aliasing import inner_window
from ...space.mesh import Mesh, crossed
from . import lining
from .walls import SoftWalls

# One momentum stands for all that meet the wall at once, though the fastest err most.
SAFETY = 2.0


class Contact(NamedTuple):
    """The `current` that meets the walls, its `momentum`, the error of its `phase`, and that beside them."""

    current: float
    momentum: float
    phase: float
    layer: float


class WallErrors(Stateful):
    """`_met` is the mass that has met the walls so far, and `_spoilt` that of its errors.

    `_layer` is the largest error beside a wall, which does not add up.
    """

    STATE = ("_met", "_spoilt", "_layer", "_t", "_rates")

    def __init__(self, core: Mesh, soft: SoftWalls, norm: float, t: float = 0.0) -> None:
        self._mesh, self._soft, self._norm, self._t = core, soft, norm, t
        self._kinetic: Real = held(np.asarray(sum(crossed([k**2 / 2 for k in core.k]))))
        unit = lining.unit_mass(soft.lining.read(soft.lining.decay, crossed(core.x)))
        self._weight = held(np.exp(-(soft.distance**2)) * inner_window(core) * (core.cell / unit))
        self._met = self._spoilt = self._layer = 0.0
        self._rates = [0.0, 0.0]

    @property
    def error(self) -> float:
        # The phases of a wave that comes back add up.
        hits = max(self._met / self._norm**2, 1)
        return SAFETY * (math.sqrt(hits * self._spoilt) + self._layer)

    def look(self, psi: Complex, t: float) -> None:
        current, _, phase, layer = self._contact(psi)
        rates = [current, current * phase**2]
        met, spoilt = ((t - self._t) * (a + b) / 2 for a, b in zip(rates, self._rates, strict=True))
        self._met, self._spoilt, self._layer = self._met + met, self._spoilt + spoilt, max(self._layer, layer)
        self._t, self._rates = t, rates

    def of_state(self, psi: Complex) -> float:
        """The error of a stationary wave, whose nodes move with the phase of its reflections."""
        current, momentum, phase, layer = self._contact(psi)
        share = min(4 * current * max(self._mesh.interior) / (momentum * self._norm**2), 1)
        return SAFETY * (share * phase * self._norm + layer)

    def _contact(self, psi: Complex) -> Contact:
        """From the wave's slope and its energy at the walls. Lengths are in units of the softness."""
        walls, softness = self._soft.walls, self._soft.lining.softness
        energy = 2 * softness**2 * (ifft(self._kinetic * fft(psi)) + self._soft.potential * psi)
        slope, bent = (math.sqrt(weighted_mass(each, self._weight)) for each in (psi, energy))
        k = max(math.sqrt(bent / (slope or 1)), softness / max(self._mesh.interior))
        moved = lining.misplacement(walls.cells)
        phase = lining.phase_error(walls.decay / softness) * k**5 + walls.tunnelling
        phase += k * (2 * moved + lining.leak(walls.thickness / softness))
        layer = lining.LAYER_ERROR * bent + (lining.FAINT + 2 * moved) * slope
        return Contact(slope**2 / (4 * k * softness**2), k / softness, min(phase, 2), layer)
