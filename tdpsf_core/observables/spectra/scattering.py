"""Transmission and reflection on a line, from one packet in a static potential."""

import math

import numpy as np
from numpy.typing import NDArray

from ...backend import Real
from ...solution import Scattering
from .exterior import Exterior
from .initial import InitialWave


class Channels:
    """The momenta on a line that have the energy of one of the standard momenta `asked`, on either side.

    `is_open` says whether the lower and the upper end are the user's, and not a wall's image. `field` is the
    vector potential at the end of the run.

    Attributes:
        k: All of those, in order.
        asked: Where the asked ones are among them.
    """

    def __init__(self, asked: Real, exterior: Exterior, is_open: list[bool], field: float) -> None:
        self._exterior, self._side = exterior, (asked < 0).astype(int)
        limits = np.where(is_open, exterior.limits[0], math.inf)
        self._can_enter = np.isfinite(limits[self._side]) & (asked != 0)
        self._energy = asked**2 / 2 + limits[self._side]
        kinetic, is_through = asked + field, np.isfinite(limits).all()
        fall = np.where(kinetic < 0, 2, -2) * np.diff(limits) if is_through else 0.0
        after, before = (np.sqrt(np.maximum(kinetic**2 + each, 0)) for each in (fall, -fall))
        others = np.outer([1, -1], np.concatenate([kinetic, after, before])).ravel() - field
        self.k = np.union1d(asked, others)
        self.asked, self._back = self.index(asked), self.index(-asked)
        self._through = self.index(np.sign(asked) * after)
        self._after = after * is_through

    def index(self, k: Real) -> NDArray[np.intp]:
        """Where each is among `self.k`, to rounding."""
        return np.searchsorted((self.k[1:] + self.k[:-1]) / 2, k)

    @property
    def needed(self) -> NDArray[np.bool_]:
        """Which of `k` the spectrum and the scattering use."""
        return np.isin(np.arange(self.k.size), [self.asked, self._back, self._through])

    @np.errstate(all="ignore")
    def scattering(
        self, wave: InitialWave, initial: Real, out: Real, errors: Real, noise: float, hbar: float
    ) -> Scattering:
        """From the moduli of the amplitudes at `k`, and the `errors` and the solver's `noise` in `out`."""
        speed, after = np.abs(self.k[self.asked]), self._after
        incoming = np.where(self._can_enter, initial[self.asked], np.nan)
        # The ratio takes the packet to start where the potential is still flat, and to move one way.
        unsure = initial[self._back] + np.choose(
            self._side, [self._overlap(wave, side, speed) for side in (0, 1)]
        )
        shares, bounds = [], []
        for index, factor in ((self._through, np.where(after > 0, speed / after, 0)), (self._back, 1.0)):
            shares.append(factor * (out[index] / incoming) ** 2)
            most = np.sqrt(factor) * (out[index] + errors[index] + noise) + unsure * (index is self._back)
            bounds.append((most / np.maximum(incoming - unsure, 0)) ** 2 - shares[-1])
        energy = np.where(self._can_enter, hbar * self._energy, np.nan)
        through, back = shares
        return Scattering(energy, through, back, np.maximum(*bounds))

    def _overlap(self, wave: InitialWave, side: int, speed: Real) -> Real:
        """By how much the potential changes a plane wave from one side, summed over the packet."""
        passed, weights = 2 * self._exterior.passed(wave.x[0], side), np.abs(wave.psi) * wave.weights[0]
        order = np.argsort(passed)
        passed, weights = passed[order], weights[order]
        # The change is passed/speed, and no more than the wave and its reflection.
        weak = passed.searchsorted(2 * speed)
        below = np.append(0, np.cumsum(passed * weights))[weak] / speed
        above = np.append(0, np.cumsum(weights[::-1]))[::-1][weak]
        return np.asarray((below + 2 * above) / math.sqrt(2 * math.pi))
