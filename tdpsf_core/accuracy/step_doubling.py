"""Now and then, measure what the time step and the mesh get wrong."""

import math

import numpy as np

from ..backend import fft, overlap_and_masses, squared_distance
from ..boundaries.base import Evolution
from ..checkpoint import Stateful
from ..problem.survey import Survey
from ..problem.survey.sampling import aliasing, lifting
from ..space.aliasing import DRIVEN_BAND, LIMIT_BAND, LIMIT_FACTOR, nonlinear_rate, unresolved
from ..space.mesh import ROUNDING
from ..stepping.timeline import Timeline
from ..stepping.wave import Wave
from .collapse import PeakMonitor
from .jumps import JumpErrors
from .unseen import UnseenDetail

# A probe costs two steps, three FFT pairs, and as much in bookkeeping as this many points take in a stage.
BOOKKEEPING_POINTS = 24_000
# Probes take about this share of the stepping time, unless the wave changes too quickly for that.
COST_SHARE = 0.04
# The wave may change by this angle between probes. Even so they are this many steps apart, if all their
# errors count.
ANGLE, FEWEST_STEPS = 2.0, 18
# Looks at the peak of a nonlinear wave are at least this many FFT pairs apart.
LOOK_STAGES = 6
# Probes miss some of the error. What they miss beyond this, the second run finds.
SAFETY = 1.5
# The local errors' sum is mostly at least this many times the true error: they oscillate, and leave the
# interior. Those of a trapped wave, or of a nonlinear wave's phase, cancel less.
CANCELLATION, LEAST_CANCELLATION = 40, 15
# The second run skips samples that are few steps apart. So this many of the worst steps count in full.
UNSEEN_STEPS = 3
# The share of the aliased waves' sum that a second run is likely to show.
ALIASED_SHARE = 0.02
# A step that the user made too long for the equation's changes is repeated in at most this many parts.
MOST_PARTS = 64


def step_share(survey: Survey, order: int) -> float:
    """The share of the local errors' sum that a second run, with longer steps, is likely to show."""
    stays = survey.whole.depends_on("rho") or len(survey.confined) == len(survey.open_axes)
    return min(1.43**order / (LEAST_CANCELLATION if stays else CANCELLATION), 1.0)


class StepDoubling(Stateful):
    """Repeats some of an evolution's steps as shorter ones on a copy: the probes.

    Local errors are added as norms, which allows for no cancellation and for no amplification. If the run
    `is_vouched`, a second one measures the steps' and the mesh's errors, so only their likely size counts.
    """

    STATE = (
        "peaks",
        "step_errors",
        "unresolved",
        "_wait",
        "_count",
        "_h",
        "_probed",
        "_rates",
        "_worst",
        "_aliased",
        "_missampled",
        "_jumps",
        "_unseen",
    )

    def __init__(self, evolution: Evolution, is_vouched: bool) -> None:
        self._evolution = evolution
        self._problem = problem = evolution.problem
        mesh = problem.mesh
        self._step_share = step_share(problem.survey, problem.stepper.order) if is_vouched else 1.0
        self._aliased_share = ALIASED_SHARE if is_vouched and not problem.projection else 1.0
        # A drive's lines may lie to both sides of a narrow band, but a coarser run aliases them otherwise.
        is_driven = problem.equation.depends_on("t") or problem.equation.quiver is not None
        self._band = DRIVEN_BAND if is_driven and not is_vouched else LIMIT_BAND
        self._fewest = 1 if is_vouched else FEWEST_STEPS
        # Its temporary arrays are gone before the copy takes up room.
        self._aliasing = (
            None if problem.projection else aliasing(problem.survey, problem.core, None, is_vouched)
        )
        self._jumps = problem.projection and JumpErrors(problem, problem.projection)
        self.peaks = PeakMonitor(problem, evolution.wave.rows) if problem.equation.depends_on("rho") else None
        self._copy = Wave(mesh, problem.threads)
        self._copy.may_defer_drift = True
        unfelt = self._aliasing.unfelt if self._aliasing else lifting(problem.survey, problem.core)
        self._unseen = None if unfelt is None else UnseenDetail(evolution, unfelt, self._copy)
        self._flow = problem.stepper.prepare(self._copy, evolution.equation)
        self._resolving = Timeline.resolving(problem.survey, problem.dt)
        self._edges = (0.0, *self._resolving.edges, problem.end)
        # Further out, errors leave with the waves, and the boundary has terms of its own.
        near = tuple(
            inner + buffer / 3
            for inner, buffer in zip(problem.core.interior, problem.core.buffer, strict=True)
        )
        index = mesh.with_interior(near).interior_index
        self._overlap = overlap_and_masses.bind(self._copy.rows, evolution.wave.rows)
        self._distance = squared_distance(self._copy.psi[index], evolution.wave.psi[index])
        stages = getattr(problem.stepper, "stages", 1)
        self._cadence = (2 + (3 + BOOKKEEPING_POINTS / math.prod(mesh.shape)) / stages) / COST_SHARE
        self._fewest_between_looks = math.ceil(LOOK_STAGES / stages)
        self._wait = self._count = 0
        self._h, self._probed, self._probing = math.inf, 0.0, False
        self._rates = [0.0, 0.0]  # Errors per unit time: of the time step, and of aliasing.
        self.step_errors = np.zeros(len(problem.timeline.longest))  # By stretch.
        self.unresolved = self._worst = self._aliased = self._missampled = 0.0

    @property
    def shared(self) -> float:
        """The error from the potential's detail, which a second run may miss alike."""
        return max(self._unseen.error if self._unseen else 0.0, self._missampled * self._problem.end)

    def error_terms(self) -> dict[str, float]:
        total, unseen = float(self.step_errors.sum()), self._unseen.error if self._unseen else 0.0
        if self._jumps:
            return self._jumps.error_terms(total, self._aliased + unseen, self.unresolved)
        aliased = max(self._aliased, unseen)
        return {
            "time_step": SAFETY * min(max(self._step_share * total, UNSEEN_STEPS * self._worst), total),
            "resolution": self.unresolved + SAFETY * aliased,
        }

    def before(self, t: float, h: float, steps: int) -> int:
        """How many of the next steps may be taken before `after` is called."""
        # The first step of each stretch is probed, and the very last, so that no time goes unchecked.
        edge = min(self._edges[self._resolving.stretch_at(self._probed) + 1], self._problem.end - h)
        plain = min(
            self._wait if h < 1.2 * self._h else 0, steps, math.floor((edge - t) / h + 1e3 * ROUNDING)
        )
        self._probing = plain <= 0
        if self.peaks:
            plain = min(plain, max(self.peaks.steps_between_looks(h), self._fewest_between_looks))
        if self._unseen:
            plain = min(plain, self._unseen.steps_between_looks(h))
        if self._probing:
            wave = self._evolution.wave
            self._copy.rows[...], self._copy.pending_drift = wave.rows, wave.pending_drift
        return max(plain, 1)

    def after(self, t: float, h: float, steps: int) -> None:
        if self._probing:
            self._probe(t, h)
        else:
            self._wait = 0 if self.peaks and self.peaks.has_surged(t) else self._wait - steps
        self._charge(t, self._rates, steps * h)
        if self._unseen:
            self._unseen.look(steps * h)

    def _charge(self, t: float, rates: list[float], span: float) -> None:
        self.step_errors[self._problem.timeline.stretch_at(t)] += rates[0] * span
        self._aliased += rates[1] * span

    def _probe(self, t: float, h: float) -> None:
        problem, copy, wave = self._problem, self._copy, self._evolution.wave
        # Waves are compared with equal drifts pending, as free flight changes no overlap.
        self._evolution.synchronize(copy.pending_drift)
        overlap, masses = self._overlap()
        for start, end, longest, _ in self._resolving.pieces(t, t + h):
            span = h if (start, end) == (t, t + h) else end - start
            parts = min(math.ceil(2 * span / min(h, longest) - 1e3 * ROUNDING) or 1, MOST_PARTS)
            self._flow(start, span / parts, parts)
        copy.synchronize(wave.pending_drift)
        rates = [math.sqrt(problem.mesh.cell * self._distance()) / h / (1 - 0.5**problem.stepper.order), 0.0]

        piece = self._evolution.piece()
        if self._jumps:
            rates = self._jumps.rates(piece, (copy.psi - wave.psi) / (1 - 0.5**problem.stepper.order), t, h)
        if self._aliasing is not None:
            rates[1] = self._aliasing.rate(piece, self._aliased_share)
            self._missampled = max(self._missampled, rates[1])
        beyond = unresolved(problem.mesh, fft(piece, out=copy.psi), self._band)
        self.unresolved = max(beyond, self.unresolved)
        if self.peaks:
            # A nonlinearity keeps mixing what the grid gets wrong into the rest of the wave.
            self.peaks.probe(t, self.unresolved, copy.psi)
            rates[1] += self._aliased_share * self.peaks.rate * beyond / LIMIT_FACTOR
            if (nonlinearity := problem.equation.nonlinearity) and not problem.survey.is_polynomial:
                rates[1] += nonlinear_rate(nonlinearity, problem.mesh, piece, t)

        if (stretch := self._resolving.stretch_at(t)) == self._resolving.stretch_at(self._probed):
            # The time just passed was charged at the rates before it; charge the mean, if that is more.
            excess = [max(new - old, 0) for new, old in zip(rates, self._rates, strict=True)]
            self._charge(t, excess, max(t - self._probed - h, 0) / 2)
        self._rates, self._h, self._probed = rates, h, t
        self._worst = max(self._worst, rates[0] * h)
        angle = math.sqrt(max(1 - abs(overlap) ** 2 / masses, 1e-30)) if masses > 0 else 1e-15
        self._wait = self._next_wait(angle, (self._edges[stretch + 1] - self._edges[stretch]) / h)

    def _next_wait(self, angle: float, stretch_steps: float) -> int:
        """`angle` is how much one step has changed the wave."""
        wait = min(self._cadence, max(ANGLE / angle, self._fewest)) if angle < 1 else 0
        if self._problem.survey.time is not None:
            # A drive may be off at both ends of its stretch, while the wave hardly moves.
            wait = min(wait, max(stretch_steps / 6, 2))
        # An uneven beat cannot stay in step with a periodic drive.
        self._count += 1
        return int(wait * (0.75 + 0.5 * (self._count * 0.618 % 1)))
