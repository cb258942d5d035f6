"""Waves that are removed before they meet another nonlinearity, later or further out, or are amplified.

Dense ones could explode or focus there, and send a part back. A modulation at the frequency (k₂ − k₁)² also
mixes thin ones into the momentum 2k₁ − k₂, which can be inward if that frequency exceeds k₁². A second run
removes them too, so it cannot tell.
"""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ..backend import Real
from ..boundaries.base import Evolution
from ..checkpoint import Stateful
from ..problem.equation import Equation
from ..problem.survey.survey import THIN
from ..space.mesh import squared

# A wave is taken to stay on its way unless the added energy turns its phase by this angle in the run's time.
HARMLESS_ANGLE = 1.0
# The nonlinearity is read at about so many times and points, and at densities that are this ratio apart.
READINGS, DENSITY_RATIO = 128, 2.0
# A smaller loss of mass is rounding.
ROUNDING = 1e-14


class _Outlook(NamedTuple):
    """At each time, by how much the nonlinear energy of a wave at a face can yet `rise`, and `swing`."""

    rise: Real
    swing: Real


class NonlinearityOutside(Stateful):
    """Watches an evolution's filterings. `error` is the norm that could have come back."""

    STATE = ("_dense", "_mixable", "_mixing")

    def __init__(self, evolution: Evolution) -> None:
        self._evolution, self._problem = evolution, evolution.problem
        self._nonlinear = Equation(nonlinearity=self._problem.equation.nonlinearity)
        survey = self._problem.survey
        nodes = np.zeros(1) if survey.time is None else survey.time.nodes.ravel()
        self._times = np.union1d(nodes[:: math.ceil(nodes.size / READINGS)], survey.times)
        self._outlooks: dict[tuple[int, int, int], _Outlook] = {}
        # The masses removed while dense and while a modulation was to come, and the largest share mixed.
        self._dense = self._mixable = self._mixing = 0.0

    @property
    def error(self) -> float:
        return math.sqrt(self._dense) + self._mixing * math.sqrt(self._mixable)

    @contextmanager
    def filtering(self, t: float) -> Iterator[None]:
        if self._problem is not self._evolution.problem:  # It has moved to another box.
            self._problem, self._outlooks = self._evolution.problem, {}
        wave = self._evolution.wave
        rise, mixing = np.max([(0.0, 0.0), *self._angles(t)], axis=0).tolist()
        before = wave.norm() ** 2
        yield
        if wave is self._evolution.wave and (lost := before - wave.norm() ** 2) > ROUNDING * before:
            self._dense += lost * (rise > HARMLESS_ANGLE)
            self._mixable += lost * (mixing > 0)
            self._mixing = max(self._mixing, min(mixing, 1.0))

    def _angles(self, t: float) -> Iterator[tuple[float, float]]:
        """For each face, the phases that the rise and a quick modulation can give the wave beyond it."""
        core, survey = self._problem.core, self._problem.survey
        now = max(int(self._times.searchsorted(t)) - 1, 0)
        for axis, side in itertools.product(core.open_axes, (1, -1)):
            beyond = self._evolution.wave.psi.compress(side * core.x[axis] > core.interior[axis], axis)
            beyond = beyond.swapaxes(0, axis)
            density = squared(beyond[:-1])
            if not 0 < (peak := float(density.max(initial=0))) < math.inf:
                continue
            key = axis, side, math.ceil(math.log(peak, DENSITY_RATIO))
            if key not in self._outlooks:
                self._outlooks[key] = self._outlook(*key)
            rise, swing = (float(each[now]) for each in self._outlooks[key])
            if swing:
                here, after = (each.flat[density.argmax()] for each in (beyond[:-1], beyond[1:]))
                momentum = np.angle(after * here.conjugate()) / core.dx[axis]
                swing *= min(survey.time_above(np.array([momentum**2])).item(), survey.end - t)
            yield rise * survey.end, swing

    @np.errstate(all="ignore")
    def _outlook(self, axis: int, side: int, power: int) -> _Outlook:
        rho, (rise, swing) = DENSITY_RATIO**power, np.zeros((2, self._times.size))
        densities = rho * np.array([THIN, 1, self._problem.survey.amplification**2])
        for way in self._ways(axis, side):
            thin, dense, amplified = (self._nonlinear.read(way, self._times, each) for each in densities)
            energy = np.nan_to_num(dense - thin)
            most = np.maximum(np.abs(energy), np.abs(np.nan_to_num(amplified - thin)))
            rise = np.maximum(rise, _later_maximum(most).max(axis=1) - np.abs(energy[:, 0]))
            spread = _later_maximum(energy.real) + _later_maximum(-energy.real)
            swing = np.maximum(swing, spread.max(axis=1) / 2)
        return _Outlook(rise, swing)

    def _ways(self, axis: int, side: int) -> Iterator[Real]:
        """Along each of the survey's rays, points from the face to as far as a wave can go and come back."""
        core, survey = self._problem.core, self._problem.survey
        face = core.interior[axis]
        if survey.is_uniform:
            yield side * face * np.eye(core.ndim)[:, [axis]]
            return
        reach = core.half_width[axis] + core.nyquist[axis] * survey.end / 2
        for ray in survey.rays(axis, reach):
            nodes = side * ray.panels.nodes.ravel()
            nodes = nodes[(nodes > face) & (nodes < reach)]
            yield ray.points(side * np.append(face, nodes[:: nodes.size // READINGS + 1]))


def _later_maximum(values: Real) -> Real:
    return np.asarray(np.maximum.accumulate(values[::-1])[::-1])
