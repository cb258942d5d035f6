"""The errors that a wave makes beside the jumps and kinks of a projected potential."""

import math

import numpy as np

from ..backend import Complex, Real, fft, held, weighted_mass
from ..boundaries.base import Problem
from ..checkpoint import Stateful
from ..problem.rough import BandLimited, WallErrors
from ..space.aliasing import inner_window, marginals
from ..space.mesh import crossed, squared

# Momenta up to this many times the wave's root mean square may keep in step with it.
SLOW_MOMENTA = 2.5
# A break spreads its errors evenly over those, and only the few at the wave's own energy add up for long. So
# this share of them counts, or else the phase that the wave gains, which a reflection doubles in mass.
COHERENT_SHARE = 1 / 3
# A wave that starts on a jump, or meets a sudden one, also sends out fast waves as large as its tail.
TAIL_SAFETY = 1.5


class JumpErrors(Stateful):
    """A break puts each step's error into all momenta, and only the slow ones add up from step to step.

    A fast one turns by an angle θ in each step, so its errors sum to that of one step over 2 sin(θ/2).
    `tail` and `fast` are the largest so far of the wave that the mesh lacks, and of that sum. `reflected`
    is that of the wave that the potential's missing part would have turned round.
    """

    STATE = ("tail", "fast", "reflected", "_walls")

    def __init__(self, problem: Problem, projection: BandLimited) -> None:
        self._mesh, self._projection, self._end = problem.mesh, projection, problem.end
        self._kinetic: Real = held(np.asarray(sum(crossed([k**2 / 2 for k in problem.mesh.k]))))
        self._window = held(inner_window(problem.core))
        mesh = problem.core
        # A wave that stays may meet the same breaks again and again.
        passes = [
            np.maximum(np.abs(k) * problem.end / (2 * x), 1)
            for k, x in zip(mesh.k, mesh.interior, strict=True)
        ]
        self._reflection = np.minimum(projection.reflection * np.concatenate(passes), 2)
        self._clearance = held(projection.walls.clearance()) if projection.walls else None
        self._walls = projection.walls and WallErrors(mesh, projection.walls, problem.initial_norm)
        self.tail = self.fast = self.reflected = 0.0

    def error_terms(self, step: float, shift: float, unresolved: float) -> dict[str, float]:
        """Given the two `rates` integrated over time, and the norm near the limit of the momenta."""
        tail = math.hypot(self.tail, unresolved)
        fast, slow = self.fast + tail, step + shift
        share = math.hypot(fast, slow) / (fast + slow or 1)  # They are orthogonal.
        return {
            "time_step": share * (step + self.fast),
            "resolution": share * (shift + tail) + self.reflected + (self._walls.error if self._walls else 0),
        }

    def rates(self, psi: Complex, step_error: Complex, t: float, h: float) -> list[float]:
        """The errors per unit time, of the step and of the projection, given that of a step from t."""
        mesh, projection = self._mesh, self._projection
        self.tail = max(self.tail, TAIL_SAFETY * math.sqrt(mesh.cell * weighted_mass(psi, projection.tail)))
        if self._walls:
            self._walls.look(psi, t + h)
        power = self._power(psi)
        travelling = marginals(power)
        self.reflected = max(self.reflected, math.sqrt(np.concatenate(travelling) @ self._reflection**2))
        energy = float((power * self._kinetic).sum() / max(power.sum(), 1e-300))
        top = SLOW_MOMENTA * math.sqrt(2 * energy) or 1e-300
        slow = self._kinetic <= top**2 / 2
        errors = self._power(step_error)
        turn = np.maximum(2 * np.abs(np.sin((self._kinetic - energy) * h / 2)), h / self._end)
        self.fast = max(self.fast, math.sqrt((errors / turn**2).sum(where=~slow)))

        def growth(change: Complex, power: Real | None = None) -> float:
            # The waves that keep in step have a node at a wall, and so take up little of an error there.
            if self._clearance is not None:
                power = self._power(change * np.minimum(top * self._clearance, 1))
            power = self._power(change) if power is None else power
            phase = abs(np.vdot(psi, change * self._window)) * mesh.cell / (mesh.norm(psi) or 1)
            return max(COHERENT_SHARE * math.sqrt(power.sum(where=slow)), math.sqrt(2) * float(phase))

        rate = growth(projection.shift * psi)
        if projection.doubt is not None:
            rate += math.sqrt(mesh.cell * weighted_mass(psi, projection.doubt))
        return [growth(step_error, errors) / h, rate]

    def _power(self, values: Complex) -> Real:
        return squared(fft(values * self._window)) * (self._mesh.cell / values.size)
