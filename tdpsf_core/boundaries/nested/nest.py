"""A nested run: the solution is the sum of one piece per level."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...fields import AXES, Complex
from ...grid import Mesh
from ...solution import per_axis
from ..base import Evolution, Problem
from ..passage import Passage
from ..projection import Projector
from .exchange import Exchange
from .layout import Layout, least_half_width
from .level import CoarseLevel, Level
from .monitor import PACES, Monitor

# A level is added when waves too slow to filter exceed this share of the tolerance.
SLOW_SHARE = 0.03
# Exchanges are as rare as lets this share of the tolerance reach the seam.
SEAM_SHARE = 0.1


class Nest(Evolution):
    """The last level filters by projection, and every other exchanges waves with the next."""

    def __init__(self, problem: Problem, most_levels: int | None) -> None:
        super().__init__(problem, problem.equation)
        mesh = problem.mesh
        self._most_levels = most_levels
        self._allowed = problem.tolerance * problem.initial_norm
        axes = zip(mesh.interior, mesh.half_width, mesh.dx, strict=True)
        self._layouts = [Layout(*axis, problem.tolerance) for axis in axes]
        self._shortest = min(layout.interval for layout in self._layouts)
        self._finest = Level(problem, self.wave, self.flow)
        self._coarse: list[CoarseLevel] = []
        self._projector = Projector(self.wave, problem.tolerance)
        # For each level but the last: the errors of its projector's day, and those of its exchanges.
        self._past: list[dict[str, float]] = []
        self._passages: list[dict[str, Passage]] = []
        self._t = 0.0
        self.interval = min(self._projector.interval, self._shortest)
        self.settings = {"interval": self._shortest, "levels": 1}
        self.settings |= per_axis(width=[layout.width for layout in self._layouts])

    @cached_property
    def _exchange(self) -> Exchange:
        return Exchange(self.problem.mesh, self._layouts)

    @cached_property
    def _monitor(self) -> Monitor:
        return Monitor(self.problem.mesh, self._layouts, self._shortest)

    def _level(self, m: int) -> Level:
        return self._coarse[m - 1] if m else self._finest

    def propagate(self, t: float, h: float, steps: int) -> None:
        self._finest.propagate(t, h, steps)
        self._t = t + h * steps

    def filter(self, t: float) -> None:
        self.interval = self._filter(0, t)

    def _filter(self, m: int, t: float) -> float:
        """Treat the edge of level m, and return the time that may pass before the next treatment."""
        if m == len(self._coarse):
            if not self._projector.measure() > SLOW_SHARE * self._allowed or m + 1 == self._most_levels:
                self._projector.remove()
                return self._projector.interval
            self._add_level(t)
        self._catch_up(m + 1, t)
        # Twice the distances at half the speeds take four times as long.
        return self._hand_over(m) * math.pow(4, m) * self._shortest

    def _add_level(self, t: float) -> None:
        problem, m = self.problem, len(self._coarse)
        last = self._level(m)
        if problem.equation.depends_on("rho"):
            last.add_shadow()
        mesh = last.wave.mesh
        wider = Mesh(tuple(2 * x for x in mesh.interior), tuple(2 * x for x in mesh.half_width), mesh.shape)
        level = CoarseLevel(replace(problem, mesh=wider), t, PACES[-1] * 4**m * self._shortest)
        self._coarse.append(level)
        self._past.append(self._projector.error_terms())
        self._projector = Projector(level.wave, problem.tolerance)
        level.schedule.interval = self._projector.interval
        # The waves in question move at about a quarter of the speed for which the travel zone is made.
        looks = max(1.0, min(4 * layout.width / layout.travel for layout in self._layouts))
        lifetime = max(8 * layout.half_width / layout.travel for layout in self._layouts)
        self._passages.append({name: Passage(looks, lifetime) for name in ("turned", "leak", "wrapped")})
        self.settings["levels"] = m + 2

    def _catch_up(self, m: int, end: float) -> None:
        level = self._coarse[m - 1]
        if end - level.t <= 4 * math.ulp(end):
            return
        level.adapt_step()
        for t, h, steps, then_filter in level.schedule.legs(level.t, end):
            if steps:
                level.propagate(t, h, steps)
            if then_filter:
                level.schedule.interval = self._filter(m, t + steps * h)
        level.t = end

    def _hand_over(self, m: int) -> int:
        """Exchange waves between level m and the next, and return the pace for the next exchange."""
        fine, coarse = self._level(m), self._level(m + 1)
        cell = fine.wave.mesh.cell
        for level in (fine, coarse):
            if level.shadow is not None:
                level.wave.psi -= level.shadow.psi
        seam = self._monitor.seam(fine.wave.psi)
        reading = self._monitor(self._exchange(fine.wave.psi, coarse.wave.psi))
        for passage, value in zip(self._passages[m].values(), (*reading[:2], seam), strict=True):
            passage.add(value * cell)
        if coarse.shadow is not None:
            coarse.wave.psi += coarse.shadow.psi
        if fine.shadow is not None:
            fine.shadow.psi[...] = self._exchange.background(coarse.wave.psi)
            fine.wave.psi += fine.shadow.psi
        safe = reading.at_seam * cell <= (SEAM_SHARE * self._allowed) ** 2
        return max((pace for pace, ok in zip(PACES, safe, strict=True) if ok), default=1)

    def read(self) -> tuple[Complex, float]:
        # Catching up may add a level, which must then catch up too.
        for m, _ in enumerate(self._coarse, start=1):
            self._catch_up(m, self._t)
        last = self._level(len(self._coarse)).wave
        psi, mass = last.psi, last.norm() ** 2
        for m in reversed(range(len(self._coarse))):
            piece, mesh = self._level(m).piece(), self._level(m).wave.mesh
            outer = self._exchange.refined(psi)
            mass += mesh.norm(piece) ** 2 + 2 * mesh.cell * float(np.vdot(piece, outer).real)
            psi = self._exchange.join(piece, outer)
        return psi, mass

    def error_terms(self) -> dict[str, float]:
        total = dict.fromkeys(("turned", *self._projector.error_terms()), 0.0)
        for m, own in enumerate([*self._past, self._projector.error_terms()]):
            passages = self._passages[m] if m < len(self._passages) else {}
            # Faults further out spread over a box that is so much larger than the interior.
            share = math.pow(2, -m * self.problem.mesh.ndim / 2)
            for name, value in [*own.items(), *((name, passage.norm) for name, passage in passages.items())]:
                total[name] += 0.0 if name == "leak" and m else share * value
        return total

    def remedy(self, term: str) -> str:
        mesh, tolerance = self.problem.mesh, self.problem.tolerance
        if term == "ambiguous" and len(self._coarse) + 1 == self._most_levels:
            return "allow more boundary.levels"
        for name, interior, half_width, dx in zip(
            AXES, mesh.interior, mesh.half_width, mesh.dx, strict=False
        ):
            if (least := least_half_width(interior, dx, tolerance)) > half_width:
                return (
                    f"the buffer along {name} is too thin for this tolerance; it must be at least "
                    f"{_round_up(least - interior):g} wide, so set grid.half_width to {_round_up(least):g} "
                    "or more"
                )
        if term == "resolution":
            return "use a smaller grid.dx"
        return "use a smaller grid.dx or a larger grid.half_width, and keep the initial wave in the interior"


def _round_up(length: float) -> float:
    unit = math.pow(10, math.floor(math.log10(length)) - 2)
    return math.ceil(length / unit) * unit
