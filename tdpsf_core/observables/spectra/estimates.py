"""Estimates of what the amplitudes of the waves that have left are off by, for each cause."""

import math
from collections.abc import Sequence

import numpy as np

from ...backend import Real
from ...space.mesh import crossed
from .completion import least_speed
from .exterior import Exterior
from .initial import InitialWave, ring_maxima
from .surface import WINDOWS


class Estimates:
    """On the product of the standard momenta `k`, for a run until `end`.

    Attributes:
        potential_share: The share of a wave that the potential outside can change, by Duhamel's formula.
            It leaves out the ringing, which only the method `potential` counts.
    """

    def __init__(self, k: Sequence[Real], exterior: Exterior, wave: InitialWave, end: float) -> None:
        self._k, self._exterior, self._wave, self._end = k, exterior, wave, end
        self._speed = speed = np.sqrt(sum(crossed([each**2 for each in k])))
        excess, slowness = exterior.potential(), 1 / speed.clip(least_speed(exterior))
        self._shares = [np.minimum(each * slowness, 1) for each in excess + exterior.ringing]
        self.potential_share = np.minimum(excess.max() * slowness, 1)
        self._speeds = [speed]  # At the same energy, on each side.
        if np.isfinite(limits := exterior.limits[exterior.axis]).all():
            own = np.where(crossed(k)[exterior.axis] < 0, *limits)
            self._speeds = [np.sqrt(np.maximum(speed**2 + 2 * (own - limit), 0)) for limit in limits]

    def unfinished(self, inside: Real) -> Real:
        """From the norm that is still `inside` at each energy, and the waves that have not yet come in."""
        faces, wave = self._exterior.faces, self._wave
        # The squared norm of a scattering state on the interior, if it dwells no longer than the run lasts.
        state = np.prod(faces / math.pi) * (1 + self._speed * self._end / (2 * faces.max()))
        # A window has no weight at its very end.
        coming = [wave.envelope(v) * wave.farther(v * self._end * (1 - WINDOWS[0] / 2)) for v in self._speeds]
        return np.asarray(inside * np.sqrt(state) + np.max(coming, axis=0))

    def potential(self, out: Real, sideways: float) -> Real:
        """It moves amplitude between the waves of one energy: those that leave, and those that come in.

        Of those that leave, only the mass `sideways` can meet more than what lies along the exterior's axis.
        """
        wave = self._wave
        coming = np.max([wave.envelope(v) * wave.farther(np.zeros(1)) for v in self._speeds], axis=0)
        if len(self._k) == 1:
            alike = [np.interp(sign * v, self._k[0], out) for v in self._speeds for sign in (1, -1)]
        else:
            ring = max(float(np.diff(each).max(initial=0)) for each in self._k) or 1.0
            maxima = ring_maxima(self._speed, out, ring)
            alike = [maxima.take(np.rint(v / ring).astype(int), mode="clip") for v in self._speeds]
        leaving = np.max(alike, axis=0)
        strayed = np.minimum(max(wave.peak, out.max()) * math.sqrt(sideways / wave.mass), leaving)
        anywhere = np.max(self._shares, axis=0) * np.maximum(coming, strayed)
        return np.asarray(np.maximum(anywhere, self._shares[self._exterior.axis] * leaving))

    def nonlinearity(self, out: Real, density: float) -> Real:
        """From the largest `density` on a face. A cubic term spreads a Gaussian spectrum to its cube root."""
        energy = self._exterior.nonlinearity(max(density, self._wave.density_outside))
        return np.asarray(min(energy * self._end, 1) * np.cbrt(out * out.max() ** 2))
