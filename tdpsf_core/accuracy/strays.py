"""Parts of the initial wave that samples miss: those between the points, and those far outside the box."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..backend import Complex, Real, fft
from ..errors import SettingError
from ..problem.survey import find_peaks, radius
from ..space.callables import AXES, Field, arguments, call, finite_part
from ..space.mesh import Mesh, momenta, squared
from ..space.windows import step

# By dimension: the wave's formula is searched out to this many times the interior.
SEARCH_RANGE = {1: 2**14, 2: 2**8, 3: 2**4}
# A packet reaches this many of its half-widths from its peak, and has momenta of as many over its half-width.
WIDTHS = 7
# Its spectrum is read on this many points along each axis.
SPECTRUM_POINTS = 2**13
# Its width is looked for at these shares of its distance.
_OFFSETS = 2.0 ** np.arange(-30, 0, 0.5)


class Stray(NamedTuple):
    """A packet outside. Arrays have an entry for each axis."""

    norm: float
    reach: Real
    top: Real  # the largest momentum
    distance: float  # from the interior
    place: Real
    density: float  # at its peak

    def arrives(self, end: float, gained: float = 0.0) -> bool:
        """Whether it can reach the interior by `end`, if it may gain that much speed."""
        return (math.hypot(*self.top) + gained) * end > self.distance


class Peaks:
    """The places at which the parts of the initial wave's formula peak, and the wave there."""

    def __init__(self, initial: Field, interior: Sequence[float], closed: Sequence[int]) -> None:
        self._initial, self._interior = initial, np.array(interior)
        try:
            places = find_peaks(self._formula, interior, SEARCH_RANGE[len(interior)] * self._interior, closed)
            values = self._read(places)
        except SettingError:  # A table ends.
            places, values = np.empty((len(interior), 0)), np.empty(0, complex)
        present = np.abs(values) > 1e-14 * np.abs(values).max(initial=0)
        self._places, self._values = places[:, present], values[present]
        self._strays: dict[int, Stray | None] = {}

    def _formula(self, space: Mapping[str, Any]) -> Any:
        return call(
            self._initial, {**space, "r": radius(space)} if "r" in arguments(self._initial) else space
        )

    def _read(self, points: Real) -> Complex:
        return finite_part(
            np.full(points.shape[1:], self._formula(dict(zip(AXES, points, strict=False))), complex)
        )

    def unseen(self, core: Mesh, psi: Complex) -> float:
        """A bound on the norm of the peaks in the core that its values `psi` do not show."""
        inside = (np.abs(self._places.T) <= core.interior).all(axis=1)
        largest = 0.0
        for place, value in zip(self._places.T[inside], self._values[inside], strict=True):
            seen: Any = psi
            for x, k, points in zip(place[::-1], core.k[::-1], core.x[::-1], strict=True):
                seen = np.einsum("...j,j", seen, fft(np.exp(1j * k * (x - points[0]))) / k.size)
            largest = max(largest, abs(seen - value))
        return largest * math.sqrt(core.cell)

    @np.errstate(all="ignore")
    def arriving_norm(self, stray: Stray, end: float, gained: float) -> float:
        """The norm of what can reach the interior by `end`, if it may gain that much speed."""
        if stray.arrives(end, gained):
            return stray.norm
        # A chirp or a grating gives it momenta that its peak does not show.
        share, s = 0.0, np.linspace(-1.5, 1.5, SPECTRUM_POINTS)
        for unit, reach in zip(np.eye(stray.place.size), stray.reach - np.abs(stray.place), strict=True):
            try:
                psi = self._read(stray.place[:, None] + np.outer(unit, reach * s))
            except SettingError:  # A table ends.
                continue
            # A far lobe may be so faint that its square underflows.
            psi = psi * step(20 * (1.2 - np.abs(s)))
            power = squared(fft(psi / np.abs(psi).max()))
            speeds = np.abs(momenta(s.size, reach * (s[1] - s[0])))
            share += float(power[(speeds + gained) * end > stray.distance].sum() / power.sum())
        return stray.norm * math.sqrt(np.nan_to_num(share, nan=1.0))

    def beyond(self, half_width: Sequence[float]) -> list[Stray]:
        """The packets whose peaks lie outside ±`half_width`."""
        outside = np.flatnonzero((np.abs(self._places.T) > half_width).any(axis=1)).tolist()
        self._strays |= {i: self._stray(i) for i in outside if i not in self._strays}
        return [stray for i in outside if (stray := self._strays[i])]

    @np.errstate(all="ignore")
    def _stray(self, peak: int) -> Stray | None:
        """None for what is as wide as it is far, which samples do not miss."""
        place, height = self._places[:, peak], abs(self._values[peak])
        offsets = np.abs(place).max() * _OFFSETS
        moves = np.eye(place.size)[:, None, :, None] * np.array([offsets, -offsets])[:, None]
        points = place[:, None] + moves.reshape(place.size, -1)
        ahead, behind = self._read(points).reshape(2, place.size, -1)
        fallen = np.maximum(np.abs(ahead), np.abs(behind)) < height / 2
        if not fallen.any(axis=1).all():
            return None
        widths = offsets[fallen.argmax(axis=1)]
        top = np.abs(np.angle(ahead[:, 0] / behind[:, 0])) / (2 * offsets[0]) + WIDTHS / widths
        reach, norm = np.abs(place) + WIDTHS * widths, height * math.sqrt((3 * widths).prod())
        distance = np.maximum(np.abs(place) - WIDTHS * widths - self._interior, 0)
        return Stray(norm, reach, top, math.hypot(*distance), place, height**2)
