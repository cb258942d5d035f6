"""What to try after an attempt has missed the tolerance, and whether that is affordable."""

import math

import numpy as np

from ..backend import Real
from ..boundaries.rim import RIM_TERMS
from ..checkpoint import State, Stateful
from ..space.axis import Axis
from ..space.placed import user_mesh
from . import rough
from .adjustments import adjustments
from .choice import Choice
from .first_guess import CORE_GROWTH
from .limits import MOST_POINTS
from .neighbours import SPACING_RATIO, STEP_RATIO, finer, in_other_box
from .outcome import Outcome
from .request import Request

# All attempts together may do this many times the first one's work, or else this much outright: up to
# half a minute's worth. Work is points × FFT pairs.
MOST_GROWTH, ALWAYS_AFFORDABLE = 64, 1e9
# An attempt that misses by less than this factor is likely to be right, and so to vouch for the next.
NEAR_MISS = 10
# Beside a kink, each stage of a step may turn the phase of the grid's fastest wave by this much.
KINK_ANGLE = 1.0


class Refinement(Stateful):
    """`choice` holds the settings of the present attempt. At most `repeats` follow the first, if given."""

    STATE = ("attempts", "_spent", "_budget", "_last_step", "_last_mesh", "_tried", "_futile", "_blamed")

    def __init__(self, request: Request, repeats: int | None) -> None:
        self._request, self._repeats = request, repeats
        self.choice = request.first_choice()
        self.attempts = 1
        self.refused = ""  # What the attempt would have been that the budget did not allow.
        self.refused_cost: float | None = None  # Its work, over that of the last attempt.
        self._spent = 0.0
        self._budget: float | None = None
        self._last_step: tuple[float, float] | None = None
        self._last_mesh: list[float] = []
        self._tried: list[tuple[str, str, float]] = []
        self._futile: list[str] = []
        self._blamed = 0  # How often the rim's own terms were too large.

    def state(self) -> State:
        return super().state() | {"choice": self.choice.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.choice = self.choice.restored(state["choice"])

    @property
    def open_cures(self) -> set[str]:
        """The adjustments that a later attempt may make."""
        return self._request.chosen if self._repeats is None or self.attempts <= self._repeats else set()

    def give_up_rim(self) -> None:
        """Start afresh with the boundary that the rim stood in for, and with a budget for that."""
        self.choice, self.attempts = self._request.first_choice(may_rim=False), self.attempts + 1
        self._spent, self._budget, self._last_step, self._tried, self._futile = 0.0, None, None, [], []
        self.refused, self.refused_cost, self._last_mesh = "", None, []

    def refine(self, outcome: Outcome) -> bool:
        """Change `choice` for another attempt, unless nothing can help within the budget."""
        if not self.choice.is_rimmed:
            return self._refine(outcome)
        terms, is_rough = outcome.terms, bool(self._request.projected)
        # Aliased waves fly everywhere, so the rim is judged once they are gone.
        allowed = max(self._request.tolerance / 2, terms["resolution"] / 10)
        is_blamed = sum(terms[name] for name in RIM_TERMS) > allowed
        self._blamed += is_blamed
        # The rim gets one more chance for its own terms, and one for the check.
        is_spent = self._blamed > 1 or ("check" in terms and self.choice.aim < 1)
        if not is_spent and self._refine(outcome):
            return True
        if is_rough and not (is_spent or is_blamed):
            return False  # Nested boxes would need the same mesh.
        self.give_up_rim()
        return True

    def _refine(self, outcome: Outcome) -> bool:
        proposal = self._after_check(outcome) if "check" in outcome.terms else self._after_alarm(outcome)
        if proposal is None:
            return False
        before, after = (each.mesh for each in (self.choice, proposal))
        work = math.prod(before.shape) * getattr(proposal.stepper, "stages", 1) * outcome.steps.sum()
        affordable = rough.AFFORDABLE_WORK if self._request.projected else ALWAYS_AFFORDABLE
        self._budget = self._budget or max(MOST_GROWTH * work, affordable)
        # A finer run may cut a stretch into several.
        steps = proposal.steps[[proposal.timeline.stretch_at(t) for t in (0, *self.choice.timeline.edges)]]
        # The boundary shortens the steps with the square of the spacing.
        shorter = np.maximum(outcome.longest / steps, (min(before.dx) / min(after.dx)) ** 2)
        growth = math.prod(after.shape) / math.prod(before.shape)
        foreseen = work * growth * np.average(np.maximum(shorter, 1), weights=outcome.steps + 1e-9)
        if (
            not self.open_cures
            or math.prod(after.shape) > max(MOST_POINTS, math.prod(before.shape))
            or self._spent + work + foreseen > self._budget
            or not work
        ):
            self.refused, self.refused_cost = _differences(self.choice, proposal), work and foreseen / work
            return False
        self.choice, self.attempts, self._spent = proposal, self.attempts + 1, self._spent + work
        return True

    def _after_check(self, outcome: Outcome) -> Choice | None:
        """A second run does not tell which setting is at fault, so all that are ours become finer."""
        request, shown = self._request, float(outcome.solution.error_estimate[-1])
        if request.is_automatic and request.projected and NEAR_MISS * request.tolerance < shown < math.inf:
            # Small steps would spend the whole budget on an error that falls only as a power.
            ratio = math.pow(shown / (rough.AIM * request.tolerance), 1 / request.projected.slow_power)
            return self._adjusted(outcome, {"dx": ratio, "buffer": ratio}, ratio**2)
        if request.is_automatic:
            return finer(self.choice, outcome, request.survey)
        futile = any(name == "check" and shown > before / 1.5 for name, _, before in self._tried)
        self._tried = [("check", "", shown)]
        if futile or not request.chosen - {"ticks"}:
            return None
        return self._adjusted(outcome, {"dx": SPACING_RATIO**2, "buffer": 1.5}, STEP_RATIO**2)

    def _after_alarm(self, outcome: Outcome) -> Choice | None:
        request, terms = self._request, outcome.terms
        order = self._observed_order(float(outcome.steps.sum()), terms["time_step"])
        # A cure that has hardly helped gives way to the next.
        self._futile += [f"{n} {cure}" for n, cure, before in self._tried if terms.get(n, 0) > before / 3]
        cures = {
            name: min(
                (cure for cure in options if cure in request.chosen),
                key=lambda cure: f"{name} {cure}" in self._futile,
                default=None,
            )
            for name, options in outcome.cures.items()
        }
        factors = adjustments(terms, cures, request.tolerance, order, self.choice.is_rimmed)
        if request.projected and "dx" in request.chosen:
            dx = max(self.choice.mesh.dx)
            power = rough.shown_power(request.projected.power, self._last_mesh, dx, terms, request.tolerance)
            factors = rough.by_power(factors, terms, request.tolerance, power, order)
            self._last_mesh = [dx, terms["resolution"]]
        elif "dx" in factors and request.dt is None and request.survey.is_kinked:
            factors = self._clear_of_resonance(factors, float(outcome.longest.max()))
        elif "dx" in factors and self.choice.is_rimmed and request.grid.ndim == 3:
            # Points are dear, so the spectrum is hoped to fall as a Gaussian does.
            factors["dx"] = max(math.sqrt(factors["dx"]), SPACING_RATIO)
        if "core" in factors and self.choice.is_rimmed and request.survey.confined and request.grid.ndim > 1:
            factors["core"] = CORE_GROWTH  # In a trap, a wave's tail falls steeply.
        self._tried = [(name, cure, terms[name]) for name, cure in cures.items() if cure and cure in factors]
        if not factors:
            return None
        if "dx" in factors:
            self._last_step = None
        shortening = _by_stretch(outcome, factors.pop("dt", 1.0), order)
        may_vouch = outcome.evidence is not None and request.is_automatic and not outcome.seed
        if not (may_vouch and sum(terms.values()) < NEAR_MISS * request.tolerance):
            return self._adjusted(outcome, factors, shortening)
        factors["dx"] = max(factors.get("dx", 1), SPACING_RATIO)
        if "core" in factors and request.grid.ndim > 1:
            factors["core"] = CORE_GROWTH  # Doubling it would be a dear cure for so small a miss.
        return in_other_box(self._adjusted(outcome, factors, np.maximum(shortening, STEP_RATIO)), self.choice)

    def _clear_of_resonance(self, factors: dict[str, float], step: float) -> dict[str, float]:
        """A kink stirs every momentum of the grid, and those that a step turns too far build up.

        They spoil all the other terms, so the step is mended first. It then keeps pace with the spacing.
        """
        mesh, stages = self.choice.mesh, getattr(self.choice.stepper, "stages", 1)
        angle = step / stages * max(mesh.nyquist) ** 2 / 2
        if angle > 2 * KINK_ANGLE:
            return {"dt": angle / KINK_ANGLE} if "dt" in factors else factors
        return factors | {"dt": max(factors.get("dt", 1), factors["dx"] ** 2)}

    def _adjusted(self, outcome: Outcome, factors: dict[str, float], shortening: Real | float) -> Choice:
        request, choice = self._request, self.choice
        if request.dt is None and np.max(shortening) > 1:
            choice = choice.with_steps(outcome.longest / shortening)
        factors = {name: factors[name] for name in factors.keys() & request.chosen}
        if "ticks" in factors:
            choice = choice.with_ticks(outcome.tick_spacings / factors.pop("ticks"))
        choice = request.adjusted(choice, factors)
        if request.projected and "buffer" in request.chosen and not choice.is_rimmed:
            widening = rough.least_widening(choice.mesh.with_interior(choice.core))
            return request.adjusted(choice, {"buffer": widening}) if widening > 1 else choice
        return choice

    def _observed_order(self, steps: float, error: float) -> float:
        """The order falls short of the declared one where the equation is not smooth, or the step is long."""
        last, self._last_step, declared = self._last_step, (steps, error), self.choice.stepper.order
        if last is None or not (last[0] < 0.8 * steps and 0 < error < last[1]):
            return declared
        return min(max(math.log(last[1] / error) / math.log(steps / last[0]), 1.0), declared)


def _by_stretch(outcome: Outcome, factor: float, order: float) -> Real | float:
    """Factors that lower the error as much as `factor` would, in the fewest steps: each then errs alike."""
    errors, steps = outcome.step_errors, np.maximum(outcome.steps, 1)
    if factor == 1 or not errors.sum() > 0:
        return factor
    shares = (errors / steps / errors.sum()) ** (1 / (order + 1))
    return np.asarray(np.maximum(factor * float(steps @ shares) ** (1 / order) * shares, 1))


def _differences(old: Choice, new: Choice) -> str:
    """The keys of a study that would give the `new` settings."""
    before, after = (user_mesh(each.mesh) for each in (old, new))
    keys, axes = {}, after.open_axes
    if new.core != old.core:
        keys["grid.interior"] = _interior(new.grid.stated, new.core)
    if after != before:
        keys["grid.dx"] = f"{min(after.dx):.3g}"
        if axes:
            keys["grid.half_width"] = f"{max(after.half_width[i] for i in axes):.3g}"
    if new.steps.tolist() != old.steps.tolist():
        keys |= {"time.dt": f"{new.steps.min():.3g}", "time.order": str(new.stepper.order)}
    return ", ".join(f"{key} = {value}" for key, value in keys.items())


def _interior(axes: tuple[Axis, ...], core: tuple[float, ...]) -> str:
    """The interior that takes in a standard `core`, as a study would give it."""
    if all(axis.is_plain for axis in axes):
        return f"{max(x / axis.scale for axis, x in zip(axes, core, strict=True)):.3g}"
    entries = []
    for axis, x in zip(axes, core, strict=True):
        ends = zip(axis.ends, (axis.lower, axis.upper), (-x, x), strict=True)
        lower, upper = (axis.position(reach) if end == "open" else edge for end, edge, reach in ends)
        entries.append(f"{axis.name} = [{lower:.3g}, {upper:.3g}]")
    return f"{{ {', '.join(entries)} }}"
