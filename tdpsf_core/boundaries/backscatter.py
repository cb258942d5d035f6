"""What comes back to the interior from where a filter acts."""

import math
from collections.abc import Sequence
from itertools import pairwise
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
# A crude bound on what returns will do if it is below this share of the tolerance.
FAINT = 0.03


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
            is_flat = not line.flat_beyond[sign] > centre - 3 * width
            if is_flat and not survey.is_driven:
                continue
            left = k - dragged_momentum(survey, line, sign, centre, k)
            variation = 0.0 if is_flat else _variation(survey, line, sign, centre, width)
            # All the terms of `_Ray._born` add up to less than this.
            crude = 4 * variation / k**2
            if (crude < FAINT * survey.tolerance).all():
                values = np.where(left > 4 * math.sqrt(variation), crude, 1.0)
            else:
                ray = _Ray(survey, line, sign, centre, width, k)
                # Where the potential is not even finite, nothing can be promised.
                values = np.fmin(np.maximum(ray.turned_back(left), ray.reflected()), 1.0) * ray.gain()
            share[face, outward] = np.maximum(share[face, outward], values)
    return SAFETY * share


def _variation(survey: Survey, line: Line, sign: int, centre: float, width: float) -> float:
    """The local energy's total variation, from where a filter acts on; infinite if more than it matters."""
    panels, order = line.panels, slice(None, None, sign)
    if survey.whole.quiver or panels.remainder.any() or (line.values.imag > 0).any():
        return math.inf
    distances = sign * panels.nodes.ravel()[order]
    first = max(int(distances.searchsorted(min(centre - 6 * width, centre / 2))) - 1, 0)
    energy, distances = line.values[order][first:], distances[first + 1 :]
    weights = np.where(distances < max(centre - width, centre / 2), _onset((distances - centre) / width), 1)
    return float((weights @ np.abs(energy[1:] - energy[:-1])).max())


def _onset(depth: Real) -> Real:
    """Of a filter, at so many widths beyond its centre. Its tail must not pick up what the interior holds."""
    return step(depth) * step(depth + 2)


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

    def __init__(
        self, survey: Survey, line: Line, sign: int, centre: float, width: float, momenta: Real
    ) -> None:
        self._survey, self._line, self._sign, self._momenta = survey, line, sign, momenta
        self._centre, self._width = centre, width
        panels, order = line.panels, slice(None, None, sign)
        self._edges = sign * panels.edges[order]
        self._breaks = np.sort(sign * panels.breaks)
        self._scale, self._unresolved = panels.scale[order], panels.remainder[order] > 0
        nearest = max(centre - width, centre / 2)
        nodes = sign * panels.nodes.ravel()[order]
        first = nodes.searchsorted(centre, "right")
        self._distances = np.concatenate([[nearest, centre], nodes[first:]])
        energy = np.concatenate([line.read(sign * self._distances[:2]), line.values[order][first:]])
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
        self._energy, self._reach = energy, self._farthest()

    def _uniform_field(self, energy: Real) -> Real:
        """At each instant, the slope of a driven potential that is straight far out, such as a laser's."""
        if not self._survey.is_driven:
            return np.zeros(energy.shape[1])
        middle = self._distances.searchsorted(self._distances[-1] / 2)
        slope = (energy[-1] - energy[middle]) / (self._distances[-1] - self._distances[middle])
        rest = energy - self._distances[:, None] * slope
        straight = np.ptp(rest, axis=0).max() < np.ptp(energy, axis=0).max() / 4
        return np.asarray(slope if straight else np.zeros_like(slope))

    def _force(self) -> Real:
        """The greatest, up to each distance."""
        gaps = np.maximum(np.abs(np.diff(self._distances)), 1e-6 * self._width)
        return np.maximum.accumulate(np.append(0, np.abs(np.diff(self._energy, axis=0)).max(axis=1) / gaps))

    def _impulse(self) -> float:
        """The most outward momentum that the uniform field takes from a wave, between any two times."""
        if not self._field.any():
            return 0.0
        far = self._distances[-1] * np.array([0.5, 1.0])
        impulse = self._survey.impulse(self._line.points(self._sign * far))[:, 0]
        return float((np.maximum.accumulate(impulse) - impulse).max())

    def _farthest(self) -> Real:
        """How far out a wave can get and still be back before the end."""
        momenta = self._momenta
        reach = self._centre + (momenta + self._quiver) * self._survey.end / 2
        fall = self._fall if math.isfinite(self._fall[-1]) else np.nan_to_num(self._fall)
        fall = np.interp(reach, self._distances, fall)
        return np.asarray(reach + (np.sqrt(momenta**2 + 2 * fall) - momenta) * self._survey.end / 2)

    def turned_back(self, left: Real) -> Real:
        """One for the momenta that do not escape with what is `left` of them, and else zero."""
        # A barrier that recedes turns back waves of up to twice the speed.
        escape = np.sqrt(2 * self._rise) + np.sqrt(2 * self._change) + self._quiver
        if self._shaking:
            escape += np.fmin(self._shaking + np.sqrt(2 * self._fall), self._force() * self._survey.end)
        reach = self._reach
        needed = escape[np.minimum(self._distances.searchsorted(reach), escape.size - 1)]
        unknown = self._edges[:-1][self._unresolved & (self._edges[1:] > self._centre)].min(initial=np.inf)
        return np.where((left > needed) & (reach < unknown), 0.0, 1.0)

    def gain(self) -> Real | float:
        if not self._gain.any():
            return 1.0
        reach, total = self._reach, np.cumsum(np.diff(self._distances) * self._gain[1:])
        there_and_back = 2 * np.interp(reach, self._distances[1:], total) / self._momenta
        longest = np.interp(reach, self._distances, np.maximum.accumulate(self._gain)) * self._survey.end
        return np.asarray(np.exp(np.fmin(np.minimum(there_and_back, longest), 30)))

    def reflected(self) -> Real:
        momenta, reach, total = self._momenta, self._reach, np.zeros(self._momenta.size)
        for start, end, spacing in self._stretches(float(reach.max())):
            spacing = min(spacing, math.pi / (2.5 * momenta.max()))
            if self._width / spacing > MOST_POINTS / 8:  # Too sharp to sample, as a singularity is.
                total += reach > start
                continue
            if (end - start) / spacing > MOST_POINTS:
                end = start + MOST_POINTS * spacing
                total += reach > end
            total += (reach > start) * self._born(_Stretch(start, end, spacing))
        return total

    def _stretches(self, farthest: float) -> list[_Stretch]:
        """The filter's own surroundings, and those of whatever is sharp enough to reflect."""
        centre, nearest, breaks = self._centre, self._centre - 3 * self._width, self._breaks.tolist()
        (sharp,) = ((self._scale < SMOOTH_WIDTHS * self._width) & (self._edges[1:] >= nearest)).nonzero()
        panels = self._edges[sharp], self._edges[sharp + 1], self._scale[sharp] / 12
        features = [(centre, centre, math.inf), *zip(*(each.tolist() for each in panels), strict=True)]
        features += [(x, x, (after - x) / 8) for x, after in pairwise([*breaks, math.inf]) if x >= nearest]
        stretches: list[_Stretch] = []
        for start, end, spacing in sorted(each for each in features if each[0] <= farthest):
            stretch = _Stretch(max(start, centre), min(max(end, centre), farthest), spacing)
            if stretches and start <= stretches[-1].end + 48 * self._width:
                last = stretches.pop()
                stretch = _Stretch(last.start, max(last.end, stretch.end), min(last.spacing, spacing))
            stretches.append(stretch)
        return stretches

    def _born(self, stretch: _Stretch) -> Real:
        """The sum over n of |∫(Vⁿ)′ exp(2ikx) dx| / 2k²ⁿ, on one stretch."""
        (start, end, spacing), width, momenta = stretch, self._width, self._momenta
        first = max(start - 20 * width, self._centre - 6 * width)
        distances = np.arange(first, end + 20 * width, spacing)
        window = step((end - distances) / (2 * width) + 5) * step((distances - start) / (2 * width) + 5)
        window *= _onset((distances - self._centre) / width)
        energy = _without_nan(self._line.read(self._sign * distances)) - distances[:, None] * self._field
        energy -= energy[distances.searchsorted(start)]
        here = min(int(self._distances.searchsorted(end)), self._rise.size - 1)
        points, squares = round_size(max(distances.size, 2 * math.pi / (momenta[0] * spacing))), momenta**2

        def spectrum(values: NDArray[Any]) -> Real:
            """By wave number from the first on, the largest of either sign and of any instant."""
            slopes = np.zeros((values.shape[1], points), values.dtype)
            slopes[:, 1 : len(values)] = (values[1:] - values[:-1]).T * window[1:]
            if (bound := np.abs(slopes).sum(axis=1).max()) < FAINT * self._survey.tolerance * squares[0] / 4:
                return np.full(points // 2 - 1, bound)
            sizes = np.abs(fft(slopes, 1)).max(axis=0)
            return np.asarray(np.maximum(sizes[1 : points // 2], sizes[: points // 2 : -1]))

        def bins(low: Real, high: Real | float) -> NDArray[np.intp]:
            places = np.empty((momenta.size, 2))
            places[:, 0], places[:, 1] = low, high
            places = places * points * spacing / math.pi - (1, -1)
            return np.asarray(np.minimum(np.fmax(places, 0), points // 2 - 2), int).ravel()

        def largest(sizes: Real, ranges: NDArray[np.intp]) -> Real:
            return np.asarray(np.maximum.reduceat(sizes, ranges)[::2])

        # Climbing slows a wave down, and falling speeds it up, so other wavelengths reflect it.
        slowest = np.maximum(momenta - math.sqrt(2 * self._rise[here]), 0) - momenta[0] / 2
        own = bins(slowest, np.sqrt(squares + 2 * self._fall[here]) + momenta[0] / 2)
        linear = spectrum(energy)
        total = largest(linear, own) / (2 * squares)
        height = np.abs(energy[window > 1e-3]).max(initial=0) / squares
        for n in range(2, BORN_ORDERS + 1):
            # Where the potential falls far, it is the wave's speed that changes, and no power counts.
            if (counts := (height < 2) & (height**n > self._survey.tolerance)).any():
                total += counts * largest(spectrum(energy**n), own) / (2 * squares**n)
        upward = bins(momenta / 2, math.inf)
        if self._varies[here]:
            # A drive can send a wave back at any speed, and so can a nonlinearity, by mixing it with another.
            total += largest(spectrum(energy - energy[:, :1]), upward) / squares
        # So can a potential that stands still, if the wave quivers, or trades energy with other axes. Half
        # the momentum stops a wave, which may come back from there.
        if len(self._survey.near) > 1:
            total = np.maximum(total, largest(linear, upward) / squares)
        elif self._shaking:
            kick = np.minimum(2 * momenta * math.hypot(*self._survey.excursions), 1)
            total += kick * largest(linear, upward) / squares
        return total


def _without_nan(energy: NDArray[Any]) -> NDArray[Any]:
    """A formula such as sinh/cosh overflows far out, where it has long been constant."""
    if not np.isnan(energy).any():
        return energy
    last_number = np.maximum.accumulate(np.where(np.isnan(energy), 0, np.arange(len(energy))[:, None]))
    return np.take_along_axis(energy, last_number, axis=0)
