"""The errors made at the edge of a level that has a coarser one."""

import math
from collections.abc import Sequence

import numpy as np

from ...checkpoint import Stateful
from ..accumulator import ErrorAccumulator
from ..base import Problem
from .layout import Layout
from .monitor import ExchangeSums, Monitor


class InterfaceError(Stateful):
    """`problem` is the level's own, `scale` times the first. `earlier` holds its projector's errors."""

    STATE = ("_accumulators", "_earlier", "_returned", "_mixed")

    def __init__(
        self,
        problem: Problem,
        scale: int,
        layouts: Sequence[Layout],
        monitor: Monitor,
        earlier: dict[str, float],
    ) -> None:
        self._problem = problem
        open_axes = list(problem.mesh.open_axes)
        centres = np.diag([scale * layout.centre for layout in layouts])[:, open_axes]
        layouts = [layouts[axis] for axis in open_axes]
        self.returning = monitor.returning(problem, scale)
        # The waves in question move at about a quarter of the speed for which the travel zone is made.
        looks = max(1.0, min(4 * layout.width / layout.travel for layout in layouts))
        lifetime = max(8 * layout.half_width / layout.travel for layout in layouts)
        self._accumulators = {
            name: ErrorAccumulator(looks, lifetime) for name in ("turned", "leak", "wrapped")
        }
        self._earlier = earlier
        self._returned = self._mixed = 0.0
        self._faces = np.hstack([centres, -centres])
        # A cubic term doubles the variance of the mask's blur, which halves the exponent of its tail.
        exponent = min(layout.sharpness for layout in layouts) ** 2
        self._mixing = math.exp(-exponent / 2)
        # The monitor's Gaussian blurs less than a mask that has hardly any tails.
        self._safety = 1 + 6 / exponent

    def add(self, reading: ExchangeSums, seam: float, t: float, interval: float) -> None:
        equation, cell = self._problem.equation, self._problem.mesh.cell
        for accumulator, value in zip(
            self._accumulators.values(), (reading.turned, reading.leaked, seam), strict=True
        ):
            accumulator.add(value * cell)
        self._returned += reading.returning * cell
        if equation.depends_on("rho") and reading.dropped > 0:
            # Dropping a wave leaves a step in the nonlinear potential, which scatters what remains.
            dense, thin = (
                equation.read(self._faces, np.array([t]), rho) for rho in reading.density * _DILUTION
            )
            strength = float(np.abs(dense - thin).max())
            scattered = 2 * math.sqrt(min(reading.dropped, 10 * reading.kept)) * self._mixing
            # It also lets go of the inward momenta that it held, as in a soliton.
            released = math.sqrt(reading.inward * reading.dropped / (reading.dropped + reading.kept))
            self._mixed += strength * interval * math.sqrt(cell) * (scattered + released)

    def error_terms(self) -> dict[str, float]:
        now = {name: self._safety * accumulator.norm for name, accumulator in self._accumulators.items()}
        now |= {"potential": math.sqrt(self._returned), "nonlinearity": self._mixed}
        return self._earlier | {name: value + self._earlier.get(name, 0.0) for name, value in now.items()}


# Not zero, where a logarithmic nonlinearity is infinite.
_DILUTION = np.array([1.0, 0.01])


def seen_from_interior(terms: dict[str, float], m: int, open_axes: int) -> dict[str, float]:
    """Faults on level m spread over its box, unless the potential draws them in. Its leak is no fault."""
    share = math.pow(2, -m * open_axes / 2)
    shares = {"potential": 1.0, "leak": float(m == 0)}
    return {name: value * shares.get(name, share) for name, value in terms.items()}
