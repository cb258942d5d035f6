"""Detail of the potential that fits between two points of the mesh, or lifts waves beyond its momenta.

A run may not feel it at all, and nor may a second one. So nothing but the wave at that place shows the error,
and it is read there so often that no packet can pass unseen.
"""

import math

from ..backend import Real, weighted_mass
from ..boundaries.base import Evolution
from ..checkpoint import Stateful
from ..stepping.wave import Wave

# No packet on a mesh with the momenta K passes a point in less than about this many times 1/K².
PASSAGE = 16


class UnseenDetail(Stateful):
    """`squares` holds the square of the potential that each point lacks. `copy` is work space."""

    STATE = ("error",)

    def __init__(self, evolution: Evolution, squares: Real, copy: Wave) -> None:
        self._evolution, self._squares, self._copy = evolution, squares, copy
        problem = evolution.problem
        self._interval = problem.shortened(PASSAGE / max(problem.mesh.nyquist) ** 2)
        self.error = 0.0

    def steps_between_looks(self, h: float) -> int:
        return max(int(self._interval / h), 1)

    def look(self, span: float) -> None:
        """Charge the time just passed. A step that is long enough to hide a packet is nearly free flight."""
        copy, looks = self._copy, math.ceil(span / self._interval)
        copy.psi[...], copy.pending_drift = self._evolution.piece(), self._evolution.wave.pending_drift
        for done in range(looks):
            copy.pending_drift -= span / looks * (done > 0)
            copy.synchronize()
            self.error += math.sqrt(copy.mesh.cell * weighted_mass(copy.psi, self._squares)) * span / looks
