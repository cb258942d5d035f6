"""One box of a nested run."""

import math

import numpy as np

from ...fields import Complex
from ...schedule import Schedule
from ...stepping.splitting import Flow
from ...wave import Wave
from ..base import Problem

# A coarse level's steps may add this share of the tolerance each time that t grows by a factor of e.
STEP_SHARE = 0.02


class Level:
    """A box and its piece of the solution.

    A nonlinearity must see the sum of the pieces. So `wave` then holds this level's piece plus a background,
    the coarser levels' wave. The `shadow` is that background propagated alone, as the next level propagates
    it. The difference of the two is this level's piece, to the order of the stepper, whatever that is.
    """

    def __init__(self, problem: Problem, wave: Wave, flow: Flow) -> None:
        self.problem = problem
        self.wave = wave
        self._flows = [flow]
        self.shadow: Wave | None = None

    def add_shadow(self) -> None:
        self.shadow = Wave(self.wave.mesh)
        self._flows.append(self.problem.stepper.prepare(self.shadow, self.problem.equation))

    def propagate(self, t: float, h: float, steps: int) -> None:
        for flow in self._flows:
            flow(t, h, steps)

    def piece(self) -> Complex:
        return self.wave.psi if self.shadow is None else self.wave.psi - self.shadow.psi


class CoarseLevel(Level):
    """A level that lags until a finer one needs it, and takes steps as long as the tolerance allows.

    `longest` is the usual time between two such needs.
    """

    def __init__(self, problem: Problem, t: float, longest: float) -> None:
        wave = Wave(problem.mesh)
        super().__init__(problem, wave, problem.stepper.prepare(wave, problem.equation))
        self.t = t
        self.schedule = Schedule(longest, longest)
        self._longest = longest
        self._adapts = longest > problem.dt and not problem.equation.is_free(problem.mesh)
        self._checked = -math.inf

    def adapt_step(self) -> None:
        if not self._adapts or self.t < self._checked + 4 * self._longest:
            return
        problem, self._checked = self.problem, self.t
        h = min(2 * self.schedule.dt, self._longest)
        rate = self._step_error(h) / h
        allowed = STEP_SHARE * problem.tolerance * problem.initial_norm / (self.t + self._longest)
        if rate > allowed:
            h *= (allowed / rate) ** (1 / problem.stepper.order)
        # The finest level's step is as accurate as the user asked for.
        self.schedule.dt = max(h, problem.dt)

    def _step_error(self, h: float) -> float:
        """The error that one step of length h would add to the piece, by step doubling."""
        waves = [wave.psi for wave in (self.wave, self.shadow) if wave is not None]
        saved = [psi.copy() for psi in waves]
        difference = np.zeros_like(saved[0])
        for steps in (2, 1):
            self.propagate(self.t, h / steps, steps)
            np.subtract(self.piece(), difference, out=difference)
            for psi, copy in zip(waves, saved, strict=True):
                psi[...] = copy
        return self.wave.mesh.norm(difference) / (1 - math.pow(0.5, self.problem.stepper.order))
