"""Whether solitons that have left can be cut out of the wave, and what error that makes on the interior.

Everything here is written for the right face. The left is its mirror image.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...backend import Complex, Real, fft
from ...errors import SettingError
from ...space.mesh import momenta
from ...space.windows import sharpness, step
from ..backscatter import returning_share
from ..base import Problem
from .solitons import THIN, Soliton, focusing

# A cut's edge is tried at these shares of the gap behind the soliton, and this much sharper than it must be.
CLEARANCES, SHARPENINGS = (0.35, 0.5, 0.7), (1.1, 1.3, 1.7, 2.4)
SAFETY = 1.5
# On a line, the solitons of −ρᵖ are unstable from p = 2 on (Vakhitov and Kolokolov, Radiophys. Quantum
# Electron. 16 (1973) 783).
STABLE_POWER = 1.9
# A soliton at the speed v sheds nothing backward unless the potential reflects momenta from v/4 on.
SLOWEST_SHARE = 0.25
MOST_MOMENTA = 2**13
# Solitons this many decay lengths apart no longer feel each other.
APART = 16


class Cut(NamedTuple):
    """All from `start` to `stop` is deleted, with smooth edges of this `width`."""

    start: float
    stop: float
    width: float

    def kept(self, x: Real) -> Real:
        return step((self.start - x) / self.width) + step((x - self.stop) / self.width)

    def edges(self, x: Real) -> Real:
        """Gaussians with the position, the width and hence the blur of the edges."""
        return np.asarray(sum(np.exp(-(((x - edge) / self.width) ** 2)) for edge in (self.start, self.stop)))

    def mirrored(self) -> "Cut":
        return Cut(-self.stop, -self.start, self.width)


class Release(NamedTuple):
    """The `cut` takes out that many of the outermost `solitons`."""

    error: float
    cut: Cut
    solitons: int


class Face:
    """The whole wave `psi` at the time `t`, on the points `x`, with its `solitons`, seen from one `side`."""

    def __init__(
        self, problem: Problem, x: Real, psi: Complex, solitons: Sequence[Soliton], t: float, side: int
    ) -> None:
        self._problem, self._x, self._t, self._side = problem, x, t, side
        self._psi: Complex = psi if side > 0 else np.roll(psi[::-1], 1)
        self._solitons = list(solitons) if side > 0 else [each.mirrored() for each in reversed(solitons)]
        self._k = momenta(x.size, problem.mesh.dx[0])
        self._remaining = problem.end - t

    def releases(self) -> Iterator[Release]:
        """The best cut for the outermost soliton, for the two outermost, and so on."""
        for first in reversed(range(len(self._solitons))):
            group, rest = self._solitons[first:], self._solitons[:first]
            if not self._has_left(group[0]):
                return
            gap = group[0].position - max([self._problem.core.interior[0], *(s.position for s in rest[-1:])])
            least = sharpness(self._problem.tolerance)
            cuts = [
                Cut(
                    group[0].position - share * gap, group[-1].position + share * gap, share * gap / least / s
                )
                for share, s in product(CLEARANCES, SHARPENINGS)
            ]
            # A narrower Gaussian would not see all of the tail that is left behind.
            if cuts := [cut for cut in cuts if cut.width * min(each.decay for each in group) >= 1]:
                cut = min(cuts, key=lambda cut: self._blur(cut, 0.0))
                yield Release(min(self._error(cut, group, rest), _norm(group)), cut, len(group))

    def _has_left(self, soliton: Soliton) -> bool:
        return soliton.position > self._problem.core.interior[0] and soliton.velocity > 0

    def _norm_of(self, psi: Complex, chosen: NDArray[np.bool_]) -> float:
        """The norm of the `chosen` momenta."""
        return self._problem.mesh.norm(fft(psi)[chosen]) / math.sqrt(psi.size)

    def _blur(self, cut: Cut, escape: float) -> float:
        """The waves at the cut's edges that are slower than `escape`, or already in the core.

        They stand for what the edges turn round, for the solitons' tails and for what those keep shedding.
        """
        mesh, waves = self._problem.mesh, cut.edges(self._x) * self._psi
        inside = mesh.norm(waves[self._x <= self._problem.core.interior[0]])
        # A steady stream fills the interior, however narrow the window on it.
        filling = math.sqrt(max(1.0, 2 * mesh.interior[0] / cut.width))
        return SAFETY * filling * (self._norm_of(waves, self._k <= escape) + inside)

    def _error(self, cut: Cut, group: Sequence[Soliton], rest: Sequence[Soliton]) -> float:
        try:
            if not (self._is_steady(cut, group) and self._stay_apart(group)):
                return math.inf
            escape, returning = self._returning(cut, min(each.velocity for each in group))
        except SettingError:  # A table ends ahead. That is an error only if the box gets there.
            return math.inf
        return self._blur(cut, escape) + returning * _norm(group) + self._reflected(cut, group, rest)

    @cached_property
    def _powers(self) -> Real:
        """For each soliton, p at several densities, where the nonlinearity is locally −ρᵖ."""
        shares, powers = np.geomspace(1e-3, 2, 12), []
        for each in self._solitons:
            x = self._side * max(each.position, self._solitons[-1].position)
            depth = focusing(self._problem.equation, x, self._t, each.density * shares)
            with np.errstate(all="ignore"):
                powers.append(np.diff(np.log(depth)) / np.diff(np.log(shares)))
        return np.array(powers)

    @cached_property
    def _is_cubic(self) -> bool:
        """Then the equation is integrable: solitons reflect nothing, and shed nothing when they collide."""
        return bool((np.abs(self._powers - 1) < self._problem.tolerance).all())

    @np.errstate(all="ignore")
    def _is_steady(self, cut: Cut, group: Sequence[Soliton]) -> bool:
        """Whether the solitons are stable, and meet no gain, loss or change of the nonlinearity."""
        problem, survey = self._problem, self._problem.survey
        # Where the nonlinearity repels, there is no power.
        if (self._powers[-len(group) :] > STABLE_POWER).any():
            return False
        reach = cut.stop + 2 * max(each.velocity for each in group) * self._remaining
        way = np.linspace(cut.start, reach, 9)
        readings = [(way, np.array([self._t]))]
        if not survey.is_uniform:
            nodes = self._side * survey.line(np.ones(1), reach).panels.nodes.ravel()
            times = np.array([self._t, *(t for t in survey.times if t > self._t)])
            readings.append((np.append(way, nodes[(nodes > cut.start) & (nodes < reach)]), times))
        if survey.time is not None:
            readings.append((way, np.append(self._t, survey.time.nodes[survey.time.nodes > self._t])))
        rho = max(each.density for each in group)
        for x, times in readings:
            dense, thin = (problem.equation.read(self._side * x[None], times, r) for r in (rho, THIN * rho))
            change = np.ptp((dense - thin).real) + np.abs(dense.imag).max() + np.abs(thin.imag).max()
            if not change <= problem.tolerance / 100 / max(self._remaining, 1e-300) + _rounding(dense):
                return False
        return True

    def _stay_apart(self, group: Sequence[Soliton]) -> bool:
        """Whether no soliton can pull one of the group round, or collide and so shed waves."""
        slowest = min(each.velocity for each in group)
        for inner, outer in pairwise(self._solitons[-len(group) - 1 :] if self._is_cubic else self._solitons):
            distance, decays = outer.position - inner.position, (inner.decay, outer.decay)
            # The speed that their tails can give them (Gordon, Opt. Lett. 8 (1983) 596).
            pull = 4 * max(decays) * math.exp(-min(decays) * distance / 2)
            closest = distance + (outer.velocity - inner.velocity - pull) * self._remaining
            if not (closest >= min(distance, APART / min(decays)) or (self._is_cubic and pull < slowest / 2)):
                return False
        return True

    def _returning(self, cut: Cut, speed: float) -> tuple[float, float]:
        """The momentum from which on waves escape, and the most that the potential returns of a soliton."""
        problem, unit = self._problem, SLOWEST_SHARE * speed / 2
        if problem.survey.is_uniform:
            return 0.0, 0.0
        if (count := math.ceil(problem.mesh.nyquist[0] / unit)) > MOST_MOMENTA:
            return 0.0, 1.0
        k = unit * np.arange(1, count + 2)
        share = returning_share(problem, 0, cut.start, cut.width, k)[int(self._side < 0)]
        return 2 * unit * float(share[0] > problem.tolerance), float(share[1:].max())

    def _reflected(self, cut: Cut, group: Sequence[Soliton], rest: Sequence[Soliton]) -> float:
        """The waves that could catch up with the group, and bounce off it fast enough to come back."""
        survey = self._problem.survey
        if self._is_cubic:
            return 0.0
        if survey.time is not None and not survey.is_uniform:
            return math.inf  # A drive may yet make such waves.
        behind = step((cut.start - self._x) / cut.width) * self._psi
        clearance = group[0].position - cut.start
        for each in rest:
            # A soliton keeps its momenta to itself, unless a potential breaks it up.
            if survey.is_uniform or self._has_left(each) or self._has_left(each.mirrored()):
                behind *= Cut(each.position - clearance, each.position + clearance, cut.width).kept(self._x)
        # The potential may turn waves round, and speed them up.
        speeds = self._k if survey.is_uniform else np.abs(self._k)
        fall = survey.falling_speed([group[-1].position])
        return self._norm_of(behind, speeds + fall > 2 * min(each.velocity for each in group))


def _norm(solitons: Sequence[Soliton]) -> float:
    return math.hypot(*(each.norm for each in solitons))


def _rounding(values: Real) -> float:
    return 8 * math.ulp(float(np.abs(values).max()))
