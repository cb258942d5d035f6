"""The one solver: a grid, an equation, a stepper, a boundary and observers, put together."""

import math
from dataclasses import replace
from typing import Literal

from numpy.typing import ArrayLike

from .accuracy.refinement import adjustments
from .attempt import Attempt, Observers
from .boundaries.base import Boundary
from .equation import Equation
from .errors import SettingError
from .fields import Field
from .grid import Grid
from .settings import MOST_POINTS, Choice, Request
from .solution import Alarm, Breakdown, Solution
from .stepping.splitting import Stepper

# A refined attempt may take this many times the first one's points × steps, or else this many outright.
MOST_GROWTH, ALWAYS_AFFORDABLE = 30, 2e7


def solve(
    initial: Field,
    equation: Equation,
    grid: Grid,
    times: ArrayLike,
    *,
    dt: float | None = None,
    boundary: Boundary | None = None,
    stepper: Stepper | None = None,
    tolerance: float = 1e-6,
    on_alarm: Literal["stop", "flag"] = "stop",
    refinements: int = 4,
    observers: Observers | None = None,
    keep_psi: bool = True,
) -> Solution:
    """Propagate `initial`, a callable of x, y, z or r, from t = 0, and sample it at `times`.

    Settings that are left out are chosen for the `tolerance`. If the estimated error then misses it for a
    reason that they can cure, the run is repeated, at most `refinements` times. When the tolerance is not
    assured in the end, "stop" raises Alarm and "flag" returns the status "alarm". Each observer is called at
    every sample of every attempt; its results in the last are kept in `Solution.observed`.
    """
    if on_alarm not in ("stop", "flag"):
        raise SettingError("accuracy.on_alarm", f"must be 'stop' or 'flag', not {on_alarm!r}")
    if refinements < 0:
        raise SettingError("accuracy.refinements", f"must be 0 or more, not {refinements}")
    request = Request.checked(initial, equation, grid, times, dt, boundary, stepper, tolerance)
    history = _History(request)
    choice: Choice | None = request.first_choice()
    while choice is not None:
        curable = request.chosen if history.attempts < refinements else set()
        attempt = Attempt(request, choice, observers or {}, keep_psi, curable)
        try:
            solution = history.credit(attempt.run(on_alarm == "stop"))
        except (Alarm, Breakdown) as stopped:
            raise type(stopped)(history.credit(stopped.solution)) from None
        choice = None if solution.status == "ok" else history.refine(choice, attempt)
    if solution.status == "alarm" and on_alarm == "stop":
        raise Alarm(solution)
    return solution


class _History:
    """What the attempts so far have cost and shown."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self.attempts = 0
        self._runtime = 0.0
        self._budget: float | None = None
        self._last_step: tuple[float, float] | None = None
        self._tried: list[tuple[str, str, float]] = []
        self._futile: set[tuple[str, str]] = set()

    def credit(self, solution: Solution) -> Solution:
        self.attempts += 1
        self._runtime += solution.runtime
        return replace(
            solution, runtime=self._runtime, settings=solution.settings | {"attempts": self.attempts}
        )

    def refine(self, choice: Choice, attempt: Attempt) -> Choice | None:
        """The settings for another attempt, or None if none can help within the budget."""
        request, terms = self._request, attempt.terms()
        order = self._observed_order(attempt.longest_step, terms["time_step"], choice.stepper.order)
        # A cure that has hardly helped gives way to the next.
        self._futile |= {(name, cure) for name, cure, before in self._tried if terms[name] > before / 3}
        cures = {
            name: min(options, key=lambda cure: (name, cure) in self._futile, default=None)
            for name, options in attempt.cures().items()
        }
        factors = adjustments(terms, cures, request.tolerance, order)
        self._tried = [(name, cure, terms[name]) for name, cure in cures.items() if cure and cure in factors]
        if not factors:
            return None
        if "dx" in factors:
            self._last_step = None
        if "dt" in factors:
            choice = replace(choice, dt=attempt.longest_step)
        refined = request.adjusted(choice, factors)
        before, after = (math.prod(each.grid.mesh().shape) for each in (choice, refined))
        self._budget = self._budget or max(MOST_GROWTH * before * attempt.steps, ALWAYS_AFFORDABLE)
        steps = attempt.steps * max(factors.get("dt", 1), factors.get("dx", 1) ** 2)
        return refined if after <= max(MOST_POINTS, before) and after * steps <= self._budget else None

    def _observed_order(self, h: float, error: float, declared: int) -> float:
        """The order falls short of the declared one where the equation is not smooth, or the step is long."""
        last, self._last_step = self._last_step, (h, error)
        if last is None or not (h < 0.8 * last[0] and 0 < error < last[1]):
            return declared
        return min(max(math.log(last[1] / error) / math.log(last[0] / h), 1.0), declared)
