"""The attempts at one problem: what they have cost and shown, and what to try next."""

import math
from dataclasses import replace

from ..checkpoint import State, Stateful
from ..solution import Solution
from .adjustments import adjustments
from .attempt import Attempt
from .settings import MOST_POINTS, Request

# A refined attempt may take this many times the first one's points × steps, or else this many outright.
MOST_GROWTH, ALWAYS_AFFORDABLE = 30, 2e7


class Refinement(Stateful):
    STATE = ("attempts", "runtime", "_cpu_time", "_budget", "_last_step", "_tried", "_futile")

    def __init__(self, request: Request) -> None:
        self._request = request
        self.choice = request.first_choice()
        self.attempts = 0
        self.runtime = self._cpu_time = 0.0
        self._budget: float | None = None
        self._last_step: tuple[float, float] | None = None
        self._tried: list[tuple[str, str, float]] = []
        self._futile: list[str] = []

    def state(self) -> State:
        grid, choice = self.choice.grid, self.choice
        lengths = [list(each) for each in (grid.per_axis("half_width"), grid.per_axis("dx"), choice.core)]
        return super().state() | {"choice": [*lengths, choice.dt, choice.widening]}

    def restore(self, state: State) -> None:
        super().restore(state)
        half_width, dx, core, dt, widening = state["choice"]
        grid = replace(self.choice.grid, half_width=tuple(half_width), dx=tuple(dx))
        self.choice = replace(self.choice, grid=grid, dt=dt, core=tuple(core), widening=widening)

    def credit(self, solution: Solution) -> Solution:
        self.attempts += 1
        self.runtime += solution.runtime
        self._cpu_time += solution.cpu_time
        settings = solution.settings | {"attempts": self.attempts}
        return replace(solution, runtime=self.runtime, cpu_time=self._cpu_time, settings=settings)

    def refine(self, attempt: Attempt) -> bool:
        """Change `choice` for another attempt, unless nothing can help within the budget."""
        request, choice, terms = self._request, self.choice, attempt.terms()
        order = self._observed_order(attempt.longest_step, terms["time_step"], choice.stepper.order)
        # A cure that has hardly helped gives way to the next.
        self._futile += [f"{name} {cure}" for name, cure, before in self._tried if terms[name] > before / 3]
        cures = {
            name: min(options, key=lambda cure: f"{name} {cure}" in self._futile, default=None)
            for name, options in attempt.cures().items()
        }
        factors = adjustments(terms, cures, request.tolerance, order)
        self._tried = [(name, cure, terms[name]) for name, cure in cures.items() if cure and cure in factors]
        if not factors:
            return False
        if "dx" in factors:
            self._last_step = None
        if "dt" in factors:
            choice = replace(choice, dt=attempt.longest_step)
        self.choice = request.adjusted(choice, factors)
        before, after = (math.prod(each.grid.mesh().shape) for each in (choice, self.choice))
        self._budget = self._budget or max(MOST_GROWTH * before * attempt.steps, ALWAYS_AFFORDABLE)
        steps = attempt.steps * max(factors.get("dt", 1), factors.get("dx", 1) ** 2)
        return after <= max(MOST_POINTS, before) and after * steps <= self._budget

    def _observed_order(self, h: float, error: float, declared: int) -> float:
        """The order falls short of the declared one where the equation is not smooth, or the step is long."""
        last, self._last_step = self._last_step, (h, error)
        if last is None or not (h < 0.8 * last[0] and 0 < error < last[1]):
            return declared
        return min(max(math.log(last[1] / error) / math.log(last[0] / h), 1.0), declared)
