"""One box of a nested run."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...backend import Complex
from ...checkpoint import Stateful
from ...problem.rough import WallErrors
from ...problem.survey.sampling import aliasing, unseen
from ...space.aliasing import Window
from ...stepping.schedule import Schedule
from ...stepping.splitting import Flow
from ...stepping.timeline import Piece
from ...stepping.wave import Wave
from ..base import Problem

# A coarse level's steps may add this share of the tolerance each time that t grows by a factor of e.
STEP_SHARE = 0.02
# Between two checks the piece may grow by half, and a cubic term's error threefold.
SAFETY = 2


class Level(Stateful):
    """A box and its piece of the solution.

    A nonlinearity must see the sum of the pieces. So `wave` then holds this level's piece plus the coarser
    levels' wave, and `background` holds the latter propagated alone, as the next level propagates it. The
    difference of the two is this level's piece, to the order of the stepper, whatever that is.
    """

    STATE: ClassVar[tuple[str, ...]] = ("background",)

    def __init__(self, problem: Problem, wave: Wave, flow: Flow) -> None:
        self.problem = problem
        self.wave = wave
        self._flows = [flow]
        self.background: Wave | None = None

    def add_background(self) -> None:
        self.background = Wave(self.wave.mesh, self.problem.threads)
        self.background.may_defer_drift, self.background.pending_drift = (
            self.wave.may_defer_drift,
            self.wave.pending_drift,
        )
        self._flows.append(self.problem.stepper.prepare(self.background, self.problem.equation))

    def propagate(self, t: float, h: float, steps: int) -> None:
        for flow in self._flows:
            flow(t, h, steps)

    def waves(self) -> list[Wave]:
        return [wave for wave in (self.wave, self.background) if wave is not None]

    def piece(self) -> Complex:
        return self.wave.psi if self.background is None else self.wave.psi - self.background.psi


class CoarseLevel(Level):
    """A level that lags until a finer one needs it, and takes steps as long as the tolerance allows.

    `longest` is the usual time between two such needs. `hollow` is zero in the middle, as the piece is.
    """

    STATE = ("wave", "t", "schedule", "_stretch", "_checked", "_checked_norm", "_rates", "_totals", "_walls")

    def __init__(self, problem: Problem, t: float, longest: float, hollow: Window) -> None:
        self._aliasing, self._walls = aliasing(problem.survey, problem.core, hollow), None
        # A high wall may run on through all levels, and each then has a soft one of its own.
        has_walls = problem.mesh.ndim > 1 and problem.projection and problem.projection.walls
        if has_walls and problem.project and (own := problem.project(problem.mesh)) and own.walls:
            problem, self._aliasing = replace(problem, equation=own.equation), own.aliasing(problem.mesh)
            self._walls = WallErrors(problem.core, own.walls, problem.initial_norm, t)
        wave = Wave(problem.mesh, problem.threads)
        super().__init__(problem, wave, problem.stepper.prepare(wave, problem.equation))
        self.t = t
        self.schedule = Schedule(longest, longest)
        self._longest = longest
        self._free = problem.equation.is_free(problem.mesh) and unseen(problem.survey, problem.mesh) is None
        self._checked, self._checked_norm = t, 0.0
        self._stretch = -1
        self._rates = np.zeros(2)
        self._totals = np.zeros(2)

    def error_terms(self) -> dict[str, float]:
        step, aliasing = self._totals.tolist()
        return {"time_step": step, "potential": aliasing + (self._walls.error if self._walls else 0.0)}

    def prepare_for(self, piece: Piece) -> None:
        """Adapt the step, if that is due, and charge the errors of propagating across `piece`."""
        if self._free:
            return
        norm, is_new = self.wave.mesh.norm(self.piece()), piece.stretch != self._stretch
        if is_new or norm > 1.5 * self._checked_norm or self.t >= self._checked + 4 * self._longest:
            self._check(piece, self._longest if is_new else 2 * self.schedule.dt)
            self._checked, self._checked_norm, self._stretch = self.t, norm, piece.stretch
        if self._walls:
            self._walls.look(self.piece(), self.t)
        self._totals += SAFETY * self._rates * (piece.end - self.t)

    def _check(self, piece: Piece, wanted: float) -> None:
        problem, order, edges = self.problem, self.problem.stepper.order, self.problem.timeline.edges
        allowed = STEP_SHARE * problem.tolerance * problem.initial_norm / (self.t + self._longest)
        # The trial must not cross a switch, pass over a pulse, or go beyond the end, where a table may stop.
        last = max(problem.survey.end, piece.end)
        room = (edges[piece.stretch] if piece.stretch < len(edges) else last) - self.t
        h = min(wanted, self._longest, room, piece.longest if piece.longest < problem.dt / 2 else math.inf)
        # The finest level's step is as accurate as the user asked for.
        shortest = min(problem.dt, piece.longest, h)
        rate = self._step_error(h) / h
        while rate > allowed and h > shortest:
            factor = max(0.8 * math.pow(allowed / rate, 1 / order), shortest / h)
            h = max(h * factor, shortest)
            # A long step's error does not yet scale with the order, so a large change is measured again.
            rate = rate * factor**order if factor > 0.45 else self._step_error(h) / h
        self.schedule.dt, self._rates[0] = h, rate
        if self._aliasing is not None:
            self._rates[1] = self._aliasing.rate(self.piece())

    def _step_error(self, h: float) -> float:
        """The error that one step of length h would add to the piece, by step doubling."""
        waves = [wave.psi for wave in self.waves()]
        saved = [psi.copy() for psi in waves]
        difference = np.zeros_like(saved[0])
        for steps in (2, 1):
            self.propagate(self.t, h / steps, steps)
            np.subtract(self.piece(), difference, out=difference)
            for psi, copy in zip(waves, saved, strict=True):
                psi[...] = copy
        return self.wave.mesh.norm(difference) / (1 - math.pow(0.5, self.problem.stepper.order))
