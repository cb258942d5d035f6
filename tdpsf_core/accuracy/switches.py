"""Changes of the equation that are too quick for the steps."""

import math

import numpy as np

from ..backend import Real
from ..problem.equation import Equation
from ..space.grid import Mesh

SCAN_POINTS, SCAN_TIMES = 32, (2**12, 2**16)


class SwitchTimes:
    """The times at which the equation changes far more abruptly than it usually does: pulses and switches."""

    def __init__(self, equation: Equation, mesh: Mesh, end: float, dt: float, density: float) -> None:
        self._times: Real = np.empty(0)
        self._reach = 0.0
        if not equation.depends_on("t") or end == 0:
            return
        times, spacing = np.linspace(0, end, int(np.clip(2 * end / dt, *SCAN_TIMES)), retstep=True)
        # A Kronecker sequence spreads the points evenly over the interior, in any dimension.
        spread = (0.5 + np.outer(np.sqrt([2, 3, 7][: mesh.ndim]), np.arange(SCAN_POINTS))) % 1
        points = np.array(mesh.interior)[:, None] * (2 * spread - 1) ** 3
        abruptness = np.abs(np.diff(equation.read(points, times, density), 4, axis=0)).max(axis=1)
        usual = 10 * np.quantile(abruptness, 0.75) + 1e-4 * abruptness.max()
        self._times, self._reach = times[2:-2][abruptness > usual], float(spacing)

    def steps_until(self, t: float, h: float) -> float:
        """How many whole steps of length h fit between t and the next switch."""
        index = self._times.size and int(self._times.searchsorted(t - self._reach))
        if index == self._times.size:
            return math.inf
        return max(0, math.floor((self._times[index] - self._reach - t) / h))
