"""What comes back to the interior from where a filter acts."""

import math
from functools import lru_cache

import numpy as np

from ..backend import Real, rfft
from ..space.windows import step
from .base import Problem

SAFETY = 1.5
RAY_POINTS = 2**13
# A driven potential is read this often at this many distances, and that often along whole rays.
DRIVE_TIMES, DRIVE_DISTANCES, RAY_TIMES = 1024, 48, 3


@np.errstate(all="ignore")
def returning_share(problem: Problem, axis: int, centre: float, width: float, momenta: Real) -> Real:
    """The amplitude that would come back, for the right and the left face and each outward momentum.

    Waves are removed from `centre` on, give or take `width`. The potential is read along a few rays from
    there: a wave returns whole if it cannot climb it, and otherwise as in the Born approximation.
    """
    share = np.zeros((2, momenta.size))
    if problem.equation.potential is None or problem.end == 0:
        return share
    outward = momenta > 0
    for face, sign in enumerate((1, -1)):
        for offsets in _ray_offsets(problem, axis):
            ray = _Ray(problem, axis, sign, offsets, centre)
            values = np.maximum(
                ray.turned_back(momenta[outward], width), ray.reflected(momenta[outward], width)
            )
            share[face, outward] = np.maximum(share[face, outward], values)
    # Where the potential is not even finite, nothing can be promised.
    return SAFETY * np.minimum(np.nan_to_num(share, nan=1.0), 1.0)


@np.errstate(all="ignore")
def falling_speed(problem: Problem, axis: int) -> float:
    """The most speed that a wave can gain by crossing the buffer."""
    if problem.equation.potential is None:
        return 0.0
    mesh, direction = problem.mesh, np.eye(problem.mesh.ndim)[axis]
    depths = np.linspace(problem.core.interior[axis], mesh.half_width[axis], 33)
    points = np.outer(direction, np.concatenate([depths, -depths]))
    energy = problem.equation.read(points, np.linspace(0, problem.end, 2 * RAY_TIMES), rho=0.0).real
    return float(np.fmin(np.sqrt(2 * np.ptp(energy)), mesh.nyquist[axis]))


def _ray_offsets(problem: Problem, axis: int) -> list[Real]:
    """One ray leaves through the middle of the face, and the others fan out through its edges."""
    offsets: list[Real] = [np.zeros(problem.mesh.ndim)]
    for other, interior in enumerate(problem.core.interior):
        if other != axis:
            offsets += [sign * interior * np.eye(problem.mesh.ndim)[other] for sign in (1, -1)]
    return offsets


class _Ray:
    def __init__(self, problem: Problem, axis: int, sign: int, offsets: Real, centre: float) -> None:
        self._problem = problem
        self._centre = centre
        self._direction = offsets / problem.core.interior[axis]
        self._direction[axis] = sign
        self._spacing = problem.mesh.dx[axis] / 2
        self._driven = problem.equation.depends_on("t")

    def _energy(self, distances: Real, times: Real) -> Real:
        energy = self._problem.equation.read(np.outer(self._direction, distances), times, rho=0.0).real
        if not np.isnan(energy).any():
            return energy
        # A formula such as sinh/cosh overflows far out, where it has long been constant.
        last_number = np.maximum.accumulate(np.where(np.isnan(energy), 0, np.arange(distances.size)), axis=1)
        return np.take_along_axis(energy, last_number, axis=1)

    def _reach(self, momenta: Real, fall: float) -> Real:
        """How far out a wave can get and still be back before the end."""
        return np.asarray(self._centre + np.sqrt(momenta**2 + 2 * max(fall, 0.0)) * self._problem.end / 2)

    def turned_back(self, momenta: Real, width: float) -> Real:
        end, nearest = self._problem.end, max(self._centre - width, self._centre / 2)
        farthest = self._centre + momenta.max() * end / 2
        times = np.linspace(0, end, DRIVE_TIMES if self._driven else 1)
        distances = np.geomspace(nearest, farthest, DRIVE_DISTANCES if self._driven else RAY_POINTS // 8)
        energy = self._energy(distances, times)
        mean = energy.mean(axis=0)
        # The oscillating part of the force can take this much momentum from a wave.
        force = np.diff(energy - mean) / np.diff(distances)
        quiver = np.maximum.accumulate(np.ptp(np.cumsum(force, axis=0), axis=0)) * end / times.size
        barrier = np.maximum.accumulate(mean[1:] - mean[distances <= self._centre].min())
        escape = np.sqrt(2 * np.maximum(barrier, 0)) + quiver
        needed = np.interp(self._reach(momenta, mean[0] - mean.min()), distances[1:], escape)
        return np.where(momenta > needed, 0.0, 1.0)

    def reflected(self, momenta: Real, width: float) -> Real:
        """|∫V′ exp(2ikx) dx| / 2k², over the stretch that a wave could come back from."""
        times = self._problem.end * (np.arange(RAY_TIMES if self._driven else 1) + 0.382) / RAY_TIMES
        farthest = float(self._reach(momenta.max(), 0.0))
        distances, window = _stretch(self._centre, width, self._spacing, farthest)
        energy = self._energy(distances, times)
        slope = np.diff(energy, prepend=energy[:, :1]) * window
        spectrum = np.abs(rfft(slope)).max(axis=0)
        resolution = math.pi / (RAY_POINTS * self._spacing)
        # Each momentum stands for all those nearer to it than to its neighbours.
        band, places = 1 + math.ceil(momenta.min() / resolution), momenta / resolution
        bins = places.astype(int) + np.arange(2)[:, None]
        below, above = spectrum.take(bins[..., None] + np.arange(band) - band // 2, mode="clip").max(axis=-1)
        return np.asarray((below + (above - below) * (places % 1)) / (2 * momenta**2))


@lru_cache(maxsize=16)  # All the rays along an axis share it.
def _stretch(centre: float, width: float, spacing: float, farthest: float) -> tuple[Real, Real]:
    """Distances along a ray, and a window on those from `centre` to `farthest`."""
    distances = centre - 6 * width + spacing * np.arange(RAY_POINTS)
    fade = (distances[-1] - centre) / 12
    window = step((distances - centre) / width) * step((centre + 6 * fade - distances) / fade)
    window *= step((farthest - distances) / (4 * width) + 2)
    # The window's tail must not pick up what the interior holds.
    return distances, window * step((distances - centre) / width + 2)
