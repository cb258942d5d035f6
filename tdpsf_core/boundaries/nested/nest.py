"""A nested run: the solution is the sum of one piece per level."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...backend import Complex, Real
from ...checkpoint import State
from ...solution import per_axis
from ...space.mesh import ROUNDING, outer
from ..base import Evolution, Problem, Remedy
from ..projection import Projector
from .exchange import Exchange
from .interface import InterfaceError, seen_from_interior
from .layout import ClosedLayout, Layout, least_half_width
from .level import CoarseLevel, Level
from .monitor import PACES, Monitor

# A level is added when waves too slow to filter exceed this share of the tolerance.
SLOW_SHARE = 0.03
# Exchanges are as rare as lets this share of the tolerance reach the seam.
SEAM_SHARE = 0.1


class Nest(Evolution):
    """The last level filters by projection, and every other exchanges waves with the next."""

    STATE = ("_finest", "_coarse", "_projector", "_interfaces", "_t")
    FILTERS_LAGGING = True

    def __init__(self, problem: Problem, most_levels: int | None) -> None:
        super().__init__(problem, problem.equation)
        mesh = problem.core
        self._most_levels = most_levels
        self._allowed = problem.tolerance * problem.initial_norm
        axes = zip(mesh.interior, mesh.half_width, mesh.dx, strict=True)
        # A nonlinearity needs masks of twice the exponent; see InterfaceError.
        self._aim = problem.tolerance ** (2 if problem.equation.depends_on("rho") else 1)
        self.layouts = [
            (Layout if i in mesh.open_axes else ClosedLayout)(*axis, self._aim) for i, axis in enumerate(axes)
        ]
        self._shortest = min(self.layouts[axis].interval for axis in mesh.open_axes)
        self._finest = Level(problem, self.wave, self.flow)
        self._coarse: list[CoarseLevel] = []
        self._projector = Projector(self.wave, problem)
        self._interfaces: list[InterfaceError] = []
        self._t = 0.0
        self.interval = min(self._projector.interval, self._shortest)
        self.settings = {"interval": self._shortest, "levels": 1}
        self.settings |= per_axis(mesh.open_axes, width=[self.layouts[i].width for i in mesh.open_axes])

    @cached_property
    def _exchange(self) -> Exchange:
        return Exchange(self.problem.mesh, self.layouts, self.problem.threads)

    @cached_property
    def _monitor(self) -> Monitor:
        return Monitor(self.problem, self.layouts, self._shortest)

    def restore(self, state: State) -> None:
        for _ in state["_coarse"]:
            self._add_level(0.0)
        super().restore(state)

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
            if not self._projector.measure(t) > SLOW_SHARE * self._allowed or m + 1 == self._most_levels:
                self._projector.remove()
                return self._projector.interval
            self._add_level(t)
        self.synchronize()
        self._catch_up(m + 1, t)
        return self._hand_over(m, t)

    def _add_level(self, t: float) -> None:
        problem, m = self.problem, len(self._coarse)
        last = self._level(m)
        if problem.equation.depends_on("rho"):
            last.add_background()
        scale = 2**m
        earlier = self._projector.error_terms()
        self._interfaces.append(InterfaceError(last.problem, scale, self.layouts, self._monitor, earlier))

        def hollow(points: Sequence[Real]) -> Real:
            inside = outer(each.inside(x / scale) for each, x in zip(self.layouts, points, strict=True))
            return (1 - inside) ** 2

        wider = replace(problem, mesh=last.problem.mesh.doubled(), core=last.problem.core.doubled())
        level = CoarseLevel(wider, t, PACES[-1] * scale**2 * self._shortest, hollow)
        self._coarse.append(level)
        self._projector = Projector(level.wave, wider)
        level.schedule.interval = wider.shortened(self._projector.interval)
        self.settings["levels"] = m + 2

    def _catch_up(self, m: int, end: float) -> None:
        level = self._coarse[m - 1]
        if end - level.t <= 4 * math.ulp(end):
            return
        for piece in self.problem.timeline.pieces(level.t, end):
            level.prepare_for(piece)
            for t, h, steps, then_filter in level.schedule.legs(piece.start, piece.end):
                if steps:
                    level.propagate(t, h, steps)
                if then_filter:
                    level.schedule.interval = level.problem.shortened(self._filter(m, t + steps * h))
            level.t = piece.end

    def _hand_over(self, m: int, t: float) -> float:
        """Exchange waves between level m and the next, and return the time until the next exchange."""
        fine, coarse = self._level(m), self._level(m + 1)
        cell = fine.wave.mesh.cell
        for level in (fine, coarse):
            if level.background is not None:
                level.wave.psi -= level.background.psi
        seam = self._monitor.seam(fine.wave.psi)
        reading = self._monitor(self._exchange(fine.wave.psi, coarse.wave.psi), self._interfaces[m].returning)
        if coarse.background is not None:
            coarse.wave.psi += coarse.background.psi
        if fine.background is not None:
            fine.background.psi[...] = self._exchange.background(coarse.wave.psi)
            fine.wave.psi += fine.background.psi
        safe = reading.at_seam * cell <= (SEAM_SHARE * self._allowed) ** 2
        # A vector potential may speed up the slowest wave.
        paces = () if self.problem.equation.quiver else zip(PACES, safe, strict=True)
        pace = max((pace for pace, ok in paces if ok), default=1)
        # Twice the distances at half the speeds take four times as long.
        interval = pace * math.pow(4, m) * self._shortest
        self._interfaces[m].add(reading, seam, t, interval)
        return interval

    def _gather(self) -> None:
        """Bring all levels to the present."""
        self.synchronize()
        # Catching up may add a level, which must then catch up too.
        for m, _ in enumerate(self._coarse, start=1):
            self._catch_up(m, self._t)

    def pieces(self) -> list[Complex]:
        """Each level's piece of the solution, the finest first."""
        self._gather()
        return [level.piece() for level in (self._finest, *self._coarse)]

    def take_over(self, pieces: Sequence[Complex], t: float) -> None:
        """Begin at the time `t`, with the `pieces` as the levels' own."""
        self._t = t
        for _ in pieces[1:]:
            self._add_level(t)
        for m, coarse in enumerate(self._coarse, start=1):
            coarse.schedule.interval = min(coarse.schedule.interval, 4**m * self._shortest)
        for m, piece in reversed(list(enumerate(pieces))):
            level = self._level(m)
            level.wave.psi[...] = piece
            if level.background is not None:
                level.background.psi[...] = self._exchange.background(self._level(m + 1).wave.psi)
                level.wave.psi += level.background.psi

    def read(self) -> tuple[Complex, float]:
        self._gather()
        last = self._level(len(self._coarse)).wave
        psi, mass = last.psi, last.norm() ** 2
        for m in reversed(range(len(self._coarse))):
            piece, mesh = self._level(m).piece(), self._level(m).wave.mesh
            rest = self._exchange.prolonged(psi)
            mass += mesh.norm(piece) ** 2 + 2 * mesh.cell * float(np.vdot(piece, rest).real)
            psi = self._exchange.join(piece, rest)
        return psi, mass

    def read_wave(self) -> Complex:
        """The coarser levels are left out, so that they keep their long steps.

        The mask acts twice on what they are handed, and that cannot reach the interior before the next
        exchange. A wave that is fast enough to come near it counts far more in `turned`.
        """
        self.synchronize()
        return self.piece()

    def synchronize(self, pending_drift: float = 0.0) -> None:
        for wave in self._finest.waves():
            wave.synchronize(pending_drift)

    def piece(self) -> Complex:
        return self._finest.piece()

    def error_terms(self) -> dict[str, float]:
        total = self._projector.error_terms() | {"turned": 0.0, "nonlinearity": 0.0}
        if not self._coarse:
            return total
        open_axes = len(self.problem.mesh.open_axes)
        total = seen_from_interior(total, len(self._coarse), open_axes)
        for m, (interface, coarse) in enumerate(zip(self._interfaces, self._coarse, strict=True)):
            for terms, depth in ((interface.error_terms(), m), (coarse.error_terms(), m + 1)):
                for name, value in seen_from_interior(terms, depth, open_axes).items():
                    total[name] = total.get(name, 0.0) + value
        return total

    def remedy(self, term: str) -> Remedy:
        mesh, tolerance = self.problem.core, self._aim if term == "nonlinearity" else self.problem.tolerance
        if term == "ambiguous" and len(self._coarse) + 1 == self._most_levels:
            return Remedy("allow more boundary.levels", ("buffer",))
        advice = "use a smaller grid.dx, or a larger grid.half_width"
        for i in mesh.open_axes:
            axis, core = mesh.stated[i], mesh.interior[i]
            if (least := least_half_width(core, mesh.dx[i], tolerance)) > mesh.half_width[i] * (1 + ROUNDING):
                advice = (
                    f"the buffer along {axis.name} is too thin for this tolerance; it must be at least "
                    f"{_round_up((least - core) / axis.scale):g} wide, so set grid.half_width to "
                    f"{_round_up(least / axis.scale):g} or more"
                )
                break
        # To follow a soliton further, a wider box does as much as a finer one and takes no more steps.
        only_wider = term == "nonlinearity" and self.problem.chosen_core is not None
        return Remedy(advice, ("buffer",) if only_wider else ("buffer", "dx"))


def _round_up(length: float) -> float:
    unit = math.pow(10, math.floor(math.log10(length)) - 2)
    return math.ceil(length / unit) * unit
