"""What comes back to the interior from where a filter acts."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..backend import Real, fft
from ..problem.survey import Line, Survey
from ..space.mesh import round_size
from ..space.windows import step
from .base import Problem
from .drag import dragged_momentum

SAFETY = 1.5
# A stretch of a ray is transformed on at most this many points.
MOST_POINTS = 2**17
# A panel longer than this many widths of the filter holds no wavelength that reflects what is filtered.
SMOOTH_WIDTHS = 16
BORN_ORDERS = 3


def returning_share(problem: Problem, axis: int, centre: float, width: float, momenta: Real) -> Real:
    """The amplitude that would come back, for the right and the left face and each outward momentum.

    Waves are removed from `centre` on, give or take `width`.
    """
    survey, reach = problem.survey, centre + 6 * width + momenta.max() * problem.end / 2
    rays = [] if survey.is_uniform else survey.rays(axis, reach)
    # A vector potential would have carried them back by its quiver, to whatever lies there.
    return backscatter(survey, rays, centre - survey.excursions[axis], width, momenta)


@np.errstate(all="ignore")
def backscatter(survey: Survey, rays: Sequence[Line], centre: float, width: float, momenta: Real) -> Real:
    """As `returning_share`. The positive `momenta` must be evenly spaced and increasing.

    The `rays` are followed outward. A wave returns whole if it cannot climb the potential or is dragged
    back, and otherwise as in the Born series. Gain on its way amplifies it.
    """
    share, outward = np.zeros((2, momenta.size)), momenta > 0
    k = momenta[outward]
    for line in rays if survey.end else ():
        for face, sign in enumerate((1, -1)):
            ray = _Ray(survey, line, sign, centre, width)
            left = k - dragged_momentum(survey, line, sign, centre, k)
            values = 1.0 * (left <= 0)
            if not ray.is_flat:
                # Where the potential is not even finite, nothing can be promised.
                values = np.fmin(np.maximum(ray.turned_back(k, left), ray.reflected(k)), 1.0) * ray.gain(k)
            share[face, outward] = np.maximum(share[face, outward], values)
    return SAFETY * share


@np.errstate(all="ignore")
def falling_speed(problem: Problem, axis: int, inner: float | None = None) -> float:
    """The most speed that a wave can gain by crossing the buffer, or from the seam to `inner`."""
    if problem.survey.is_uniform:
        return 0.0
    mesh, direction = problem.mesh, np.eye(problem.mesh.ndim)[axis]
    depths = np.linspace(inner or problem.core.interior[axis], mesh.half_width[axis], 33)
    energy = problem.survey.line(direction, mesh.half_width[axis]).read(np.append(depths, -depths)).real
    return float(np.fmin(np.sqrt(2 * np.ptp(energy, axis=0).max()), mesh.nyquist[axis]))


class _Stretch(NamedTuple):
    start: float
    end: float
    spacing: float  # at which it must be sampled


class _Ray:
    """The half of a line on the side `sign`, from a little before `centre`. Distances count outward."""

    def __init__(self, survey: Survey, line: Line, sign: int, centre: float, width: float) -> None:
        self._survey, self._line, self._sign = survey, line, sign
        self._centre, self._width = centre, width
        panels, order = line.panels, slice(None, None, sign)
        self._edges = sign * panels.edges[order]
        self._breaks = np.sort(sign * panels.breaks)
        self._scale, self._unresolved = panels.scale[order], panels.remainder[order] > 0
        nearest = max(centre - width, centre / 2)
        self.is_flat = (
            np.isinf(self._scale[self._edges[1:] > centre - 3 * width]).all()
            and not (self._breaks > centre - 3 * width).any()
        )
        if self.is_flat:
            return
        nodes = sign * panels.nodes.ravel()[order]
        self._distances = np.concatenate([[nearest, centre], nodes[nodes > centre]])
        energy = np.vstack([line.read(sign * self._distances[:2]), line.values[order][nodes > centre]])
        energy = _without_nan(energy)
        self._gain = np.maximum(energy.imag.max(axis=1), 0)
        self._field = self._uniform_field(energy.real)
        energy = energy.real - energy.real[1] - np.outer(self._distances - centre, self._field)
        # How far the potential has risen and fallen, and how much it changes in time, up to each distance.
        floor = energy[:2].min(axis=0)
        if len(survey.near) > 1:  # A well can swing round any wave that it is deeper than.
            floor = np.minimum.accumulate(energy)
        self._rise = np.maximum.accumulate((energy - floor).max(axis=1))
        self._fall = np.maximum.accumulate(np.maximum(-energy.min(axis=1), 0))
        spread = np.maximum.accumulate(np.ptp(energy, axis=1))  # Over the times and the densities.
        self._change, self._varies = spread * survey.is_driven, spread > 0
        self._quiver = self._impulse()
        # A vector potential adds up to this to a wave's speed, which matters as far as there is a force.
        self._shaking = math.hypot(*survey.whole.speeds(len(survey.near)))
        gaps = np.maximum(np.abs(np.diff(self._distances)), 1e-6 * width)
        self._force = np.maximum.accumulate(np.append(0, np.abs(np.diff(energy, axis=0)).max(axis=1) / gaps))

    def _uniform_field(self, energy: Real) -> Real:
        """At each instant, the slope of a driven potential that is straight far out, such as a laser's."""
        middle = self._distances.searchsorted(self._distances[-1] / 2)
        slope = (energy[-1] - energy[middle]) / (self._distances[-1] - self._distances[middle])
        rest = energy - np.outer(self._distances, slope)
        straight = np.ptp(rest, axis=0).max() < np.ptp(energy, axis=0).max() / 4
        return np.asarray(slope if straight and self._survey.is_driven else np.zeros_like(slope))

    def _impulse(self) -> float:
        """The most outward momentum that the uniform field takes from a wave, between any two times."""
        if not self._field.any():
            return 0.0
        far = self._distances[-1] * np.array([0.5, 1.0])
        impulse = self._survey.impulse(self._line.points(self._sign * far))[:, 0]
        return float((np.maximum.accumulate(impulse) - impulse).max())

    def _reach(self, momenta: Real) -> Real:
        """How far out a wave can get and still be back before the end."""
        reach = self._centre + (momenta + self._quiver) * self._survey.end / 2
        fall = np.interp(reach, self._distances, np.nan_to_num(self._fall))
        return np.asarray(reach + (np.sqrt(momenta**2 + 2 * fall) - momenta) * self._survey.end / 2)

    def turned_back(self, momenta: Real, left: Real) -> Real:
        """One for the `momenta` that do not escape with what is `left` of them, and else zero."""
        # A barrier that recedes turns back waves of up to twice the speed.
        escape = np.sqrt(2 * self._rise) + np.sqrt(2 * self._change) + self._quiver
        if self._shaking:
            escape += np.fmin(self._shaking + np.sqrt(2 * self._fall), self._force * self._survey.end)
        reach = self._reach(momenta)
        needed = escape[np.minimum(self._distances.searchsorted(reach), escape.size - 1)]
        unknown = self._edges[:-1][self._unresolved & (self._edges[1:] > self._centre)].min(initial=np.inf)
        return np.where((left > needed) & (reach < unknown), 0.0, 1.0)

    def gain(self, momenta: Real) -> Real | float:
        if not self._gain.any():
            return 1.0
        reach, total = self._reach(momenta), np.cumsum(np.diff(self._distances) * self._gain[1:])
        there_and_back = 2 * np.interp(reach, self._distances[1:], total) / momenta
        longest = np.interp(reach, self._distances, np.maximum.accumulate(self._gain)) * self._survey.end
        return np.asarray(np.exp(np.fmin(np.minimum(there_and_back, longest), 30)))

    def reflected(self, momenta: Real) -> Real:
        reach, total = self._reach(momenta), np.zeros(momenta.size)
        for start, end, spacing in self._stretches(float(reach.max())):
            spacing = min(spacing, math.pi / (2.5 * momenta.max()))
            if self._width / spacing > MOST_POINTS / 8:  # Too sharp to sample, as a singularity is.
                total += reach > start
                continue
            if (end - start) / spacing > MOST_POINTS:
                end = start + MOST_POINTS * spacing
                total += reach > end
            total += (reach > start) * self._born(_Stretch(start, end, spacing), momenta)
        return total

    def _stretches(self, farthest: float) -> Iterator[_Stretch]:
        """The filter's own surroundings, and those of whatever is sharp enough to reflect."""
        sharp = self._scale < SMOOTH_WIDTHS * self._width
        gaps = np.diff(self._breaks, append=np.inf)
        features = np.hstack(
            [
                [[self._centre], [self._centre], [np.inf]],
                [self._edges[:-1][sharp], self._edges[1:][sharp], self._scale[sharp] / 12],
                [self._breaks, self._breaks, gaps / 8],
            ]
        )
        features = features[:, (features[1] >= self._centre - 3 * self._width) & (features[0] <= farthest)]
        starts, ends, spacings = features[:, np.argsort(features[0])]
        ends = np.maximum.accumulate(np.clip(ends, self._centre, farthest))
        firsts = np.flatnonzero(np.append(True, starts[1:] > ends[:-1] + 48 * self._width))
        lasts, spacings = np.append(firsts[1:], starts.size) - 1, np.minimum.reduceat(spacings, firsts)
        yield from map(_Stretch, np.maximum(starts[firsts], self._centre), ends[lasts], spacings)

    def _born(self, stretch: _Stretch, momenta: Real) -> Real:
        """The sum over n of |∫(Vⁿ)′ exp(2ikx) dx| / 2k²ⁿ, on one stretch."""
        (start, end, spacing), width = stretch, self._width
        first = max(start - 20 * width, self._centre - 6 * width)
        distances = np.arange(first, end + 20 * width, spacing)
        depth = (distances - self._centre) / width
        window = step((end - distances) / (2 * width) + 5) * step((distances - start) / (2 * width) + 5)
        # The filter's tail must not pick up what the interior holds.
        window *= step(depth) * step(depth + 2)
        energy = _without_nan(self._line.read(self._sign * distances)) - np.outer(distances, self._field)
        energy -= energy[distances.searchsorted(start)]
        here = min(int(self._distances.searchsorted(end)), self._rise.size - 1)
        # Climbing slows a wave down, and falling speeds it up, so other wavelengths reflect it.
        slowest = np.maximum(momenta - math.sqrt(2 * self._rise[here]), 0) - momenta[0] / 2
        fastest = np.sqrt(momenta**2 + 2 * self._fall[here]) + momenta[0] / 2
        points = round_size(max(distances.size, 2 * math.pi / (momenta[0] * spacing)))

        def largest(values: NDArray[Any], low: Real, high: Real) -> Real:
            slopes = np.zeros((points, values.shape[1]), complex)
            slopes[1 : len(values)] = np.diff(values, axis=0) * window[1:, None]
            spectrum = np.abs(fft(slopes, 0, out=slopes)).max(axis=1)
            spectrum = np.maximum(spectrum[1 : points // 2], spectrum[: points // 2 : -1])
            places = np.nan_to_num(np.array([low, high]).T * points * spacing / math.pi - [1, -1])
            bins = places.clip(0, spectrum.size - 1).astype(int)
            return np.asarray(np.maximum.reduceat(spectrum, bins.ravel())[::2])

        total = largest(energy, slowest, fastest) / (2 * momenta**2)
        height = np.abs(energy[window > 1e-3]).max(initial=0)
        for n in range(2, BORN_ORDERS + 1):
            # Where the potential falls far, it is the wave's speed that changes, and no power counts.
            if (
                counts := (height < 2 * momenta**2) & ((height / momenta**2) ** n > self._survey.tolerance)
            ).any():
                total += counts * largest(energy**n, slowest, fastest) / (2 * momenta ** (2 * n))
        upward = momenta / 2, np.full(momenta.size, np.inf)
        if self._varies[here]:
            # A drive can send a wave back at any speed, and so can a nonlinearity, by mixing it with another.
            total += largest(energy - energy[:, :1], *upward) / momenta**2
        # So can a potential that stands still, if the wave quivers, or trades energy with other axes. Half
        # the momentum stops a wave, which may come back from there.
        if len(self._survey.near) > 1:
            total = np.maximum(total, largest(energy, *upward) / momenta**2)
        elif self._shaking:
            kick = np.minimum(2 * momenta * math.hypot(*self._survey.excursions), 1)
            total += kick * largest(energy, *upward) / momenta**2
        return total


def _without_nan(energy: NDArray[Any]) -> NDArray[Any]:
    """A formula such as sinh/cosh overflows far out, where it has long been constant."""
    if not np.isnan(energy).any():
        return energy
    last_number = np.maximum.accumulate(np.where(np.isnan(energy), 0, np.arange(len(energy))[:, None]))
    return np.take_along_axis(energy, last_number, axis=0)
