"""The box for an absorbing rim, and whether that is cheaper than nested boxes.

A rim reflects slow waves, but those slower than 2d/T do not get there and back in the run's time T, where d
is its distance. So its width grows as √T, unless no wave is slow.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..backend import Real
from ..boundaries.rim import DENSE_ANGLE, ONSET, THIN, Rim
from ..problem.equation import Equation
from ..problem.survey import Survey
from ..space.aliasing import extent, marginals
from ..space.mesh import Mesh, smooth_size
from ..space.windows import sharpness
from .first_guess import Guess
from .packet import Packet

# The second run's rim is this many times thinner, and must itself meet that share of the tolerance.
THINNER, THINNER_AIM = 1.1, 0.3
# Its box is at least this many times smaller, or the two runs could share an error.
THINNER_BOX = 1.04
# A wave is aliased as easily as one is reflected whose momentum is this share of what it lacks to the limit.
# The second run's limit is that many times lower.
ROOM, COARSER = 0.8, 1.14
# A confined axis has this share of the least rim, over which the initial wave and the estimates taper off.
CONFINED_SHARE = 0.65
# A rim is at most this many times the least. Long before that, nested boxes are cheaper.
MOST_WIDENING = 1e4
# A nested step costs as much as this many on its first box, linear and nonlinear, and as that many points.
NESTED_COST, NONLINEAR_COST, NESTED_OVERHEAD = 1.7, 3.0, 1500


class _Outgoing(NamedTuple):
    """Along one axis: the `shares` of the mass that may reach the rim with these `speeds`."""

    speeds: Real
    shares: Real
    flank: float  # How far out the initial wave reaches, or any wave if the potential holds them all.
    is_confined: bool = False


@dataclass(frozen=True)
class RimPlan:
    rim: Rim
    outgoing: tuple[_Outgoing, ...]
    end: float
    tolerance: float

    @classmethod
    def of(cls, packet: Packet, guess: Guess, equation: Equation, survey: Survey) -> "RimPlan":
        ndim = packet.mesh.ndim
        speeds = 1.15 * packet.typical + equation.speeds(ndim)
        outgoing = tuple(_outgoing(packet, guess, equation, survey, axis) for axis in range(ndim))
        return cls(Rim(tuple(speeds.tolist())), outgoing, survey.end, survey.tolerance)

    def box(self, axis: int, interior: float, core: float, dx: float) -> tuple[float, float]:
        """The core, which is at least `core`, and the half-width."""
        speeds, shares, flank, is_confined = self.outgoing[axis]
        least = self.rim.half_width(0.0, dx, self.tolerance)
        if is_confined:
            return _with_room(core, max(CONFINED_SHARE * least / THINNER, flank - core))
        # On a fine mesh the least rim is thin, but slow waves need as wide a one as ever.
        widest = max(100 * least, 2 * sharpness(self.tolerance) ** 2 * math.sqrt(self.end))
        widths = least * np.exp(np.arange(0, math.log(min(widest / least, MOST_WIDENING)), 0.05))[:, None]
        cores = np.maximum(core, flank - ONSET / THINNER * widths)
        slowest = 2 * (cores - interior + widths / 2) / self.end
        for _ in range(2):
            depth, _ = self.rim.reflection(axis, widths, dx, self.tolerance, slowest)
            slowest = 2 * (cores - interior + depth) / self.end
        room = np.maximum(ROOM * (math.pi / dx / COARSER - speeds), 0.1 / dx)
        momenta = np.minimum(np.maximum(speeds, slowest), np.where(speeds > 0, room, np.inf))
        _, returned = self.rim.reflection(axis, widths, dx, self.tolerance, momenta)
        is_enough = returned**2 @ shares <= (THINNER_AIM * self.tolerance) ** 2
        first = int(is_enough.argmax()) if is_enough.any() else -1
        return _with_room(float(cores[first, 0]), float(widths[first, 0]))


def _with_room(core: float, width: float) -> tuple[float, float]:
    """The core, and a half-width that leaves the second run a rim of this `width`."""
    return core, max(core + THINNER * width, THINNER_BOX * (core + width))


def leaves_dense(packet: Packet, equation: Equation, end: float) -> bool:
    """Whether the wave as a whole sets off for the rim, and is too dense for it, as a soliton is."""
    drift = [abs(k @ power / power.sum()) for k, power in zip(packet.mesh.k, packet.spectra, strict=True)]
    if not any(drift[axis] * end > 2 * packet.reach[axis] for axis in packet.mesh.open_axes):
        return False
    thin, dense = equation.read(
        packet.centre[:, None].repeat(2, 1), np.zeros(1), packet.peak * np.array([THIN, 1])
    )[0]
    return bool(abs(dense - thin) * end > DENSE_ANGLE)


def _outgoing(packet: Packet, guess: Guess, equation: Equation, survey: Survey, axis: int) -> _Outgoing:
    mesh, density = packet.mesh, packet.density
    flank = extent(mesh.x[axis], marginals(density)[axis], (survey.tolerance / 20) ** 2)
    flank += equation.excursions(mesh.ndim)[axis]
    any_speed = _Outgoing(np.zeros(1), np.ones(1), flank)
    if axis not in mesh.open_axes:
        return any_speed
    if axis in survey.confined:
        return _Outgoing(np.zeros(1), np.zeros(1), max(flank, survey.confined[axis]), True)
    rise = 0.0
    if not survey.is_uniform:
        if mesh.ndim > 1:  # A wave may be deflected, and then moves slowly along an axis.
            return any_speed
        line = survey.line(np.ones(1), 2 * guess.core[axis])
        x, energy = line.panels.nodes.ravel(), np.nan_to_num(line.values.real, nan=-np.inf)
        start = energy[np.interp(x, mesh.x[0], density, 0, 0) > survey.tolerance**2 * density.max()]
        rise = float(energy[np.abs(x) > guess.core[axis]].max() - start.min(initial=energy.max()))
    if survey.is_driven or equation.depends_on("rho") or not rise < math.inf:
        return any_speed
    speeds = np.sqrt(np.maximum(mesh.k[axis] ** 2 - 2 * max(rise, 0), 0))
    shares, edges = np.histogram(speeds, 32, (0, packet.top[axis]), weights=packet.spectra[axis])
    return _Outgoing(edges[:-1], shares, flank)


def fitted(mesh: Mesh, half_width: tuple[float, ...], dx: tuple[float, ...]) -> tuple[float, ...]:
    """The spacings at which the box has the next counts of points with quick transforms."""
    return tuple(
        2 * x / smooth_size(2 * x / step, mesh.ndim) if axis in mesh.open_axes else step
        for axis, (x, step) in enumerate(zip(half_width, dx, strict=True))
    )


def is_cheaper(rimmed: Mesh, nested: Mesh, equation: Equation, is_rough: bool, shortfall: float) -> bool:
    """Beside a jump, steps are so short that filtering adds little to them.

    The last attempt's mesh is expected to be `shortfall` times finer than these.
    """
    cost = NONLINEAR_COST if equation.depends_on("rho") else 1 if is_rough else NESTED_COST
    return math.prod(rimmed.shape) < cost * math.prod(nested.shape) + NESTED_OVERHEAD / shortfall
