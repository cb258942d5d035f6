"""A nested run on a line, whose finest box widens to follow solitons and narrows once they are let go."""

import math
from collections.abc import Sequence

import numpy as np

from ...backend import Complex
from ...space.mesh import round_size
from ..base import Problem, Remedy
from .moving import NARROWING_SHARE, NEGLIGIBLE_SHARE, MovingNest
from .pieces import joined, points
from .release import Cut, Face
from .solitons import Soliton, find_solitons

# The share of the tolerance for each release.
RELEASE_SHARE = 0.05
# A core is made this much wider than its solitons need, and a box at most so much wider than the first.
ROOM, MOST_WIDENING = 1.5, 64
# The boundary hardly acts on this share of the buffer. Solitons move at most half as far between two looks.
CLEAR_SHARE = 0.25
# Costly trials are made each time that t grows by this factor.
TRIAL_RATIO = 1.07


class FollowingNest(MovingNest):
    STATE = ("_next_look", "_next_trial", "_passed", "_surplus")

    def __init__(self, problem: Problem, most_levels: int | None) -> None:
        super().__init__(problem, most_levels)
        self._errors["soliton"] = 0.0
        self._next_look = self._next_trial = 0.0
        self._passed: list[int] = []  # The sides on which the last trial would have let solitons go.
        self._surplus = False  # Whether a soliton was let go since the box last changed.

    def remedy(self, term: str) -> Remedy:
        if term != "soliton":
            return super().remedy(term)
        return Remedy(
            f"a box {MOST_WIDENING} times as wide as the first could follow it no further; lower time.end, "
            "or give a grid.half_width that holds it until then",
            (),
        )

    def _look(self, t: float) -> None:
        if t < self._next_look:
            return
        mesh, core, small = self.problem.mesh, self.problem.core, NEGLIGIBLE_SHARE * self._allowed
        solitons = find_solitons(self.wave.psi, mesh, self.equation, t, self._allowed)
        speed = max((abs(each.velocity) + each.decay / 2 for each in solitons), default=0.0)
        wait = CLEAR_SHARE / 2 * core.buffer[0] / speed if speed else (TRIAL_RATIO - 1) * t
        self._next_look = t + max(wait, 4 * self._nest.interval * (not speed))
        # The boundary itself removes a soliton that is so fast that all its momenta point outward.
        leaving = [each for each in solitons if each.backward_norm > small / 10 and self._leaves(each, t)]
        is_cramped = self._reach(leaving) > core.interior[0] + CLEAR_SHARE * core.buffer[0]
        if is_cramped or (self.problem is not self._first and t >= self._next_trial):
            self._next_trial = TRIAL_RATIO * t
            self._rearrange(t, solitons, leaving, is_cramped)

    def _leaves(self, soliton: Soliton, t: float) -> bool:
        """Whether it is outside the first core, or has the time and the energy to get there."""
        first, (position, velocity, _, density, _) = self._first, soliton
        (edge,) = first.core.interior
        if abs(position) > edge:
            return True
        if abs(position + velocity * (first.end - t)) <= edge:
            return False
        way = np.linspace(position, math.copysign(edge, velocity), 33)
        energy = first.equation.read(way[None], np.array([t]), density).real[0]
        return bool(energy.max() - energy[0] < velocity**2 / 2)

    def _reach(self, solitons: Sequence[Soliton]) -> float:
        small = NEGLIGIBLE_SHARE * self._allowed
        return max((abs(each.position) + each.tail(small) for each in solitons), default=0.0)

    def _points_for(self, solitons: Sequence[Soliton]) -> int:
        first, core = self._first.core, ROOM * self._reach(solitons)
        if core <= first.interior[0]:
            return first.shape[0]
        return round_size(2 * (core + max(first.buffer[0], core / 2)) / first.dx[0])

    def _core(self, half_width: float) -> float:
        first = self._first.core
        return max(half_width - max(first.buffer[0], half_width / 3), first.interior[0])

    def _rearrange(self, t: float, solitons: list[Soliton], leaving: list[Soliton], is_cramped: bool) -> None:
        """Let go of the solitons that allow it, and fit the box to the others."""
        size, most = self.problem.mesh.shape[0], MOST_WIDENING * self._first.mesh.shape[0]
        whole = joined(self._nest.pieces())
        cuts = self._release(t, whole, solitons, is_cramped and self._points_for(leaving) > most)
        for cut in cuts:
            whole *= cut.kept(points(whole.size, self._first.mesh.dx[0]))
            leaving = [each for each in leaving if not cut.start < each.position < cut.stop]
        self._surplus |= bool(cuts)
        wanted = self._points_for(leaving)
        if size < wanted <= most and is_cramped and self._move(t, whole, wanted, math.inf):
            return
        # A soliton in a trap comes and goes, and the box should not follow that.
        may_narrow = wanted < size and (self._surplus or not leaving)
        if may_narrow and self._move(t, whole, wanted, NARROWING_SHARE * self._allowed):
            self._surplus = False
        elif cuts:
            self._move(t, whole, size, math.inf)

    def _release(self, t: float, whole: Complex, solitons: list[Soliton], must: bool) -> list[Cut]:
        """The cuts to make now, whose errors are charged. If it `must`, the outermost go at any cost."""
        first, cuts, passed = self._first, [], []
        x, has_images = points(whole.size, first.mesh.dx[0]), bool(first.mesh.stated[0].parities)
        farthest = max(solitons, key=lambda each: abs(each.position), default=None)
        for side in (1,) if has_images else (1, -1):
            releases = list(Face(first, x, whole, solitons, t, side).releases())
            chosen = [each for each in releases if each.error <= RELEASE_SHARE * self._allowed][-1:]
            # One trial might catch a collision, or fall between two bursts of radiation.
            if chosen and side not in self._passed and not must:
                passed.append(side)
                continue
            if must and not chosen and farthest and (has_images or side * farthest.position > 0):
                chosen = releases[:1]
            for error, cut, _ in chosen:
                made = [cut, cut.mirrored()] if has_images else [cut if side > 0 else cut.mirrored()]
                self._errors["soliton"] += error * len(made)
                cuts += made
        self._passed = passed
        return cuts
