"""The runs that one call of `solve` makes: attempts until one meets the tolerance, and their checks."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..accuracy.check import Evidence, error_shown, judged
from ..accuracy.sketch import Sketches
from ..backend import Complex, Real, clock
from ..boundaries.base import Evolution
from ..boundaries.nested import Nested
from ..checkpoint import STATE_FORMAT, Checkpoint, State, Stateful
from ..errors import SettingError
from ..observables.balance import Balance, has_balance
from ..observables.flux import Outflow
from ..observables.integrals import Integrals, typical_size
from ..observables.recorder import Recorder
from ..observables.samples import InteriorWaves, Observations, Observers
from ..observables.spectra import Momenta
from ..solution import Alarm, Breakdown, Progress, Solution
from ..space.callables import Field
from ..space.placed import user_mesh
from .attempt import Attempt, Unfit
from .choice import Choice
from .neighbours import coarser, finer
from .outcome import Outcome, restored_evidence
from .refinement import Refinement
from .request import Request
from .rough import out_of_reach
from .second_run import unbound
from .spectra import spectrometer

# Two runs are compared at samples at least this many steps apart, or their steps could not differ.
STEPS_BETWEEN_COMPARISONS = 8
# What both runs may miss is put into the second as a ripple, for an instability to amplify as it would the
# real thing. The ripple is this many times larger, or the run's other errors could cancel it by chance. But
# it has at most that share of the tolerance, so that it does no harm where nothing amplifies it.
SEED_FACTOR, SEED_SHARE = 30, 0.05


@dataclass(frozen=True)
class Options:
    """The arguments of `solve` that say what to record and how hard to try."""

    stop_at_alarm: bool
    refinements: int | None
    check: bool
    observers: Observers
    integrands: Mapping[str, Field]
    keep_psi: bool
    outflow: bool
    checkpoint: Checkpoint | None
    progress: Callable[[Progress], None] | None
    momenta: Momenta | None


class Controller(Stateful):
    STATE = (
        "_refinement",
        "_runs",
        "_runtime",
        "_cpu_time",
        "_check_runtime",
        "_compared",
        "_points",
        "_checks_done",
        "_shown",
    )

    def __init__(self, request: Request, options: Options) -> None:
        self._request, self._options = request, options
        self._refinement = Refinement(request, options.refinements)
        self._runs = self._checks_done = 0
        self._runtime = self._cpu_time = self._check_runtime = 0.0
        # The samples at which runs are compared, and the points along each half axis.
        self._compared: list[float] = []
        self._points: list[int] = []
        self._shown: list[float] = []  # The error that the last telling comparison has shown.
        self._outcome: Outcome | None = None  # The attempt that is being checked.
        self._earlier: Evidence | None = None  # Of the attempt before it.
        self._resumed: State | None = None
        saved = options.checkpoint and options.checkpoint.load()
        if saved and saved.get("format") == STATE_FORMAT:
            self.restore(saved)

    def state(self) -> State:
        kept = {"outcome": self._outcome and self._outcome.state()}
        return super().state() | kept | {"earlier": self._earlier and vars(self._earlier)}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._outcome = state["outcome"] and Outcome.restored(state["outcome"])
        self._earlier, self._resumed = restored_evidence(state["earlier"]), state["attempt"]

    def solve(self) -> Solution:
        while True:
            try:
                outcome = self._outcome = self._outcome or self._attempt()
            except Unfit:
                self._refinement.give_up_rim()
                continue
            refined = False
            if outcome.solution.status == "ok" and outcome.evidence is not None:
                outcome, refined = self._check(outcome, outcome.evidence)
            elif outcome.solution.status != "ok":
                refined = self._refinement.refine(outcome)
            if not refined:
                break
            self._earlier, self._outcome, self._checks_done, self._shown = outcome.evidence, None, 0, []
            del outcome  # Its arrays must not outlive it into the next attempt.
        solution = self._credited(outcome.solution)
        if solution.status == "alarm" and (roughness := self._request.roughness):
            mesh, reached = self._refinement.choice.mesh, float(solution.error_estimate[-1])
            if 10 * solution.error_terms["resolution"][-1] > reached:
                cause = out_of_reach(roughness, mesh, reached, self._refinement.refused_cost)
                solution = replace(solution, message=f"{solution.message}. {cause}")
        if solution.status == "alarm" and (refused := self._refinement.refused):
            advice = f". The budget for refining is spent; the next attempt would have had {refused}"
            solution = replace(solution, message=solution.message + advice)
        if solution.status == "alarm" and self._options.stop_at_alarm:
            raise Alarm(solution)
        return solution

    def _check(self, outcome: Outcome, evidence: Evidence) -> tuple[Outcome, bool]:
        """The outcome as second runs judge it, the cheapest first, and whether another attempt follows."""
        request, choice = self._request, self._refinement.choice
        # Free flight is exact, but an integral over the ticks is not, so those must differ as steps do.
        is_free = request.equation.is_free(choice.mesh) and not request.projected
        is_exact = (is_free and "outflow" not in outcome.terms) or not evidence.steps
        # Loss and gain can lower a splitting's order to 2.
        order = math.inf if is_exact else min(choice.stepper.order, math.inf if request.survey.is_real else 2)
        power = request.projected.slow_power if request.projected else math.inf
        compared = np.array(self._compared)

        def verdict() -> Outcome:
            shown = np.array(self._shown or [math.inf] * compared.size)
            return replace(outcome, solution=judged(outcome.solution, compared, shown, request.tolerance))

        def cheapest(planned: Attempt | None) -> Choice:
            counts = planned.planned_steps(choice.timeline) if planned and not is_exact else 0.0
            return coarser(choice, outcome, request.survey, power < math.inf, counts)

        partners: list[Callable[[], Evidence | None]] = [
            lambda: None if outcome.seed else self._earlier,
            lambda: self._second_run(cheapest(None), revise=cheapest),
            lambda: self._second_run(finer(choice, outcome, request.survey)),
        ]
        while self._checks_done < len(partners):
            is_last = self._checks_done == len(partners) - 1
            # If every setting is ours, a finer run had better be the next attempt, which this one checks.
            if is_last and request.is_automatic and not self._resumed and self._refinement.refine(verdict()):
                return outcome, True
            other = partners[self._checks_done]()
            self._checks_done += 1
            if other and other.sketches.shape == evidence.sketches.shape:
                shown = error_shown(evidence, other, order, power)
                self._shown = self._shown if shown is None else shown.tolist()
            if self._shown and max(self._shown) <= request.tolerance:
                return verdict(), False
        return verdict(), not request.is_automatic and self._refinement.refine(verdict())

    def _attempt(self) -> Outcome:
        request, options = self._request, self._options

        def recorders(evolution: Evolution, psi: Complex) -> list[Recorder]:
            mesh = user_mesh(evolution.problem.mesh)
            kept = [InteriorWaves(mesh, request.times.size)] if options.keep_psi else []
            return [Observations(options.observers), *kept, *self._compared_recorders(evolution, psi)]

        attempt = Attempt(request, self._refinement.choice, recorders, self._refinement.open_cures)
        try:
            solution = self._run(attempt, options.stop_at_alarm)
        except Unfit:
            self._runtime += attempt.runtime
            raise
        except (Alarm, Breakdown) as stopped:
            self._charge(stopped.solution)
            raise type(stopped)(self._credited(stopped.solution)) from None
        self._charge(solution)
        evidence = self._evidence(attempt, solution)
        seed = min(SEED_FACTOR * attempt.shared_error, SEED_SHARE * request.tolerance)
        seed *= request.equation.depends_on("rho")
        by_stretch = attempt.steps, attempt.longest, attempt.step_errors, attempt.tick_spacings
        return Outcome(solution, attempt.cures(), *by_stretch, evidence, seed)

    def _second_run(
        self, choice: Choice, revise: Callable[[Attempt], Choice] | None = None
    ) -> Evidence | None:
        """It estimates nothing and calls no observer. None if it cannot be made, or breaks down.

        `revise` may give other settings, once it sees what steps these would take.
        """
        began, outcome = clock(), self._outcome
        assert outcome is not None

        def begin(choice: Choice) -> Attempt:
            request = replace(self._request, times=np.array(self._compared))
            settings = unbound(request, replace(choice, seed=outcome.seed), outcome)
            return Attempt(*settings, self._compared_recorders, None)

        try:
            attempt = begin(choice)
            if revise and (revised := revise(attempt)) != choice:
                del attempt  # The next needs the room.
                attempt = begin(revised)
            # A wider box may hold more of the initial wave.
            norm = outcome.solution.initial_norm
            return self._evidence(attempt, replace(self._run(attempt, False), initial_norm=norm))
        except (SettingError, Breakdown):
            return None
        finally:
            self._check_runtime += clock() - began

    @property
    def _is_vouched(self) -> bool:
        """Whether a second run checks an attempt, and another attempt could take shorter steps.

        Other boundaries mostly end in an alarm that nothing cures, and then neither happens.
        """
        request, options = self._request, self._options
        may_shorten = request.dt is None and options.refinements is None
        return options.check and may_shorten and isinstance(request.boundary, Nested)

    def _compared_recorders(self, evolution: Evolution, psi: Complex) -> list[Recorder]:
        options, problem, mesh = self._options, evolution.problem, evolution.problem.mesh
        recorders: list[Recorder] = [Integrals(options.integrands, self._request.tolerance)]
        if options.outflow:
            is_balanced = has_balance(evolution)
            recorders.append(
                Balance(evolution, psi) if is_balanced else Outflow(problem, psi, self._is_vouched)
            )
        if options.momenta is not None:
            recorders.append(spectrometer(self._request, options.momenta, problem, psi))
        if not options.check:
            return recorders
        if not self._compared:
            ticks = (each.spacing * max(each.multiple / 2, 1) for each in recorders)
            gap = STEPS_BETWEEN_COMPARISONS * min(problem.dt, evolution.safe_interval, *ticks)
            if self._refinement.choice.is_rimmed:
                # Only the check sees its errors in full, so no wave may cross the interior unseen.
                gap = min(gap, *(mesh.interior[axis] / mesh.nyquist[axis] for axis in mesh.open_axes))
            self._compared = _thinned(self._request.times, gap)
        needed = [math.ceil(x / dx) for x, dx in zip(mesh.interior, mesh.dx, strict=True)]
        if self._outcome is None and not (self._points and np.less_equal(needed, self._points).all()):
            # With room for a few refinements, as runs on other points cannot be compared.
            self._points, self._earlier = [2 * count for count in needed], None
        return [*recorders, Sketches(mesh, self._points, self._compared)]

    def _evidence(self, attempt: Attempt, solution: Solution) -> Evidence | None:
        if not isinstance(sketches := attempt.recorders[-1], Sketches):
            return None
        fields = self._options.integrands.values()
        typical = [typical_size(each, solution.mesh, solution.initial_norm) for each in fields]
        steps = int(attempt.steps.sum())
        return Evidence.of(solution, np.array(self._compared), steps, sketches.taken(), typical)

    def _run(self, attempt: Attempt, stop_at_alarm: bool) -> Solution:
        checkpoint, progress = self._options.checkpoint, self._options.progress
        if self._resumed:
            attempt.restore(self._resumed)
        else:
            self._runs += 1
        self._resumed = None

        def pause(t: float) -> None:
            if progress:
                progress(Progress(t, self._runs, self._runtime + self._check_runtime + attempt.runtime))
            if checkpoint and checkpoint.due(t):
                checkpoint.save(self.state() | {"format": STATE_FORMAT, "attempt": attempt.state()})

        return attempt.run(stop_at_alarm, pause)

    def _charge(self, solution: Solution) -> None:
        self._runtime += solution.runtime
        self._cpu_time += solution.cpu_time

    def _credited(self, solution: Solution) -> Solution:
        return replace(
            solution,
            runtime=self._runtime,
            cpu_time=self._cpu_time,
            check_runtime=self._check_runtime,
            settings=solution.settings | {"attempts": self._refinement.attempts},
        )


def _thinned(times: Real, spacing: float) -> list[float]:
    """The last of `times`, and before it as many as are `spacing` apart."""
    kept = [float(times[-1])]
    for t in times[-2::-1].tolist():
        if kept[-1] - t >= spacing and not 0 < t < spacing:
            kept.append(t)
    return kept[::-1]
