"""Dense waves that are removed before they meet a stronger nonlinearity, later or further out.

There they could explode or focus, and send a part back. A second run removes them too, so it cannot tell.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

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


class NonlinearityOutside(Stateful):
    """`lost` is the mass that filterings have taken while such a wave was in the buffer."""

    STATE = ("lost",)

    def __init__(self, evolution: Evolution) -> None:
        self._evolution, self._problem = evolution, evolution.problem
        self._nonlinear = Equation(nonlinearity=self._problem.equation.nonlinearity)
        survey = self._problem.survey
        nodes = np.zeros(1) if survey.time is None else survey.time.nodes.ravel()
        self._times = np.union1d(nodes[:: math.ceil(nodes.size / READINGS)], survey.times)
        self._rises: dict[tuple[int, int, int], Real] = {}
        self.lost = 0.0

    @contextmanager
    def filtering(self, t: float) -> Iterator[None]:
        if self._problem is not self._evolution.problem:  # It has moved to another box.
            self._problem, self._rises = self._evolution.problem, {}
        wave = self._evolution.wave
        before = wave.norm() ** 2 if self._is_at_risk(t) else 0.0
        yield
        if before and wave is self._evolution.wave:
            self.lost += max(before - wave.norm() ** 2, 0.0)

    def _is_at_risk(self, t: float) -> bool:
        core, psi = self._problem.core, self._evolution.wave.psi
        now = max(int(self._times.searchsorted(t)) - 1, 0)
        for axis in core.open_axes:
            for side in (1, -1):
                beyond = psi.compress(side * core.x[axis] > core.interior[axis], axis)
                if 0 < (peak := float(squared(beyond).max(initial=0))) < math.inf:
                    key = axis, side, math.ceil(math.log(peak, DENSITY_RATIO))
                    if key not in self._rises:
                        self._rises[key] = self._rise(*key)
                    if self._rises[key][now] * self._problem.end > HARMLESS_ANGLE:
                        return True
        return False

    @np.errstate(all="ignore")
    def _rise(self, axis: int, side: int, power: int) -> Real:
        """At each time, how much more nonlinear energy a wave at this face can yet come to have."""
        rho, rise = DENSITY_RATIO**power, np.zeros(self._times.size)
        for way in self._ways(axis, side):
            dense, thin = (self._nonlinear.read(way, self._times, each) for each in (rho, THIN * rho))
            strength = np.nan_to_num(np.abs(dense - thin))
            later = np.maximum.accumulate(strength.max(axis=1)[::-1])[::-1]
            rise = np.maximum(rise, later - strength[:, 0])
        return rise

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
