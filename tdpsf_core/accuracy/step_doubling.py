"""Now and then, measure what the time step and the mesh get wrong."""

import math

from ..backend import fft, overlap_and_masses, squared_distance, weighted_mass
from ..boundaries.base import Evolution
from ..checkpoint import Stateful
from ..space.aliasing import LIMIT_FACTOR, aliasing_rate, unresolved
from ..stepping.wave import Wave
from .peak_monitor import PeakMonitor
from .switches import SwitchTimes

# A probe costs two steps, three FFT pairs, and as much in bookkeeping as this many points take in a stage.
BOOKKEEPING_POINTS = 24_000
# Probes take about this share of the stepping time, unless the wave changes too quickly for that.
COST_SHARE = 0.04
# Even so they are this many steps apart, or half as many while the error is rising.
FEWEST_STEPS = 18
# The wave may change by this angle between probes: less while the error grows, and more while it is nil.
ANGLES = (2.0, 6.0)
# Between probes, looks at the wave and at its spectrum are at least this many FFT pairs apart.
LOOK_STAGES, SPECTRUM_STAGES = 6, 30
# Probes miss some of the error, and a nonlinear flow also amplifies it a little.
LINEAR_SAFETY, NONLINEAR_SAFETY = 1.2, 2.0
SWITCH_PARTS = 7


class StepDoubling(Stateful):
    """Repeats some of an evolution's steps as two half steps on a copy.

    Local errors are added as norms, which allows for no cancellation and for no amplification.
    """

    STATE = (
        "peaks",
        "_until_look",
        "_spectrum_read",
        "_angle",
        "_wait",
        "_count",
        "_h",
        "_since",
        "_rates",
        "_totals",
        "unresolved",
    )

    def __init__(self, evolution: Evolution) -> None:
        self._evolution = evolution
        self._problem = problem = evolution.problem
        mesh = problem.mesh
        # The temporary arrays of these two are gone before the copy takes up room.
        self.peaks = PeakMonitor(problem, evolution.wave.rows)
        self._aliasing = aliasing_rate(problem.equation.potential, mesh, problem.end)
        self._copy = Wave(mesh, problem.threads)
        # Merging the drifts across looks and probes spares each of them one or two FFT pairs.
        self._copy.may_defer_drift = evolution.wave.may_defer_drift = True
        self._flow = problem.stepper.prepare(self._copy, evolution.equation)
        self._switches = SwitchTimes(
            problem.equation, problem.core, problem.end, problem.dt, self.peaks.density
        )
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
        self._fewest_between_spectra = SPECTRUM_STAGES / stages
        self._wait = self._count = self._until_look = 0
        self._h = math.inf
        self._probing = self._isolated = False
        self._since = self._angle = self._spectrum_read = 0.0
        # Errors per unit time and in total: of the time step, and of aliasing.
        self._rates, self._totals = [0.0, 0.0], [0.0, 0.0]
        self._safety = NONLINEAR_SAFETY if problem.equation.depends_on("rho") else LINEAR_SAFETY
        self.unresolved = 0.0

    def error_terms(self) -> dict[str, float]:
        return {
            "time_step": self._safety * self._totals[0],
            "resolution": self.unresolved + self._safety * self._totals[1],
        }

    def before(self, t: float, h: float, steps: int) -> int:
        if h > 1.2 * self._h:
            self._wait = 0
        # The very last step is probed too, so that no stretch goes unchecked.
        until_last = round((self._problem.end - t) / h) - 1
        until_switch = self._switches.steps_until(t, h)
        plain = int(min(self._wait, steps, until_switch, until_last, self._until_look))
        self._probing, self._isolated = plain <= 0, until_switch == 0
        if self._probing:
            wave = self._evolution.wave
            self._copy.rows[...], self._copy.pending_drift = wave.rows, wave.pending_drift
        return max(plain, 1)

    def after(self, t: float, h: float, steps: int) -> None:
        if self._probing:
            self._probe(t, h, self._isolated)
        else:
            self._wait -= steps
            self._since += steps * h
            self._add(steps * h)
        self._until_look -= steps
        if self._until_look <= 0:
            self._until_look = max(self.peaks.steps_between_looks(h, self._angle), self._fewest_between_looks)
            if self.peaks.has_surged() or self._has_steepened(t + steps * h, h):
                self._wait = 0

    def _has_steepened(self, t: float, h: float) -> bool:
        """A nonlinear wave can form a steep front, and lose it again, while its peak only falls."""
        if t < self._spectrum_read + max(self.peaks.nonlinear_time, self._fewest_between_spectra * h):
            return False
        before = max(self.unresolved, 1e-3 * self._problem.tolerance * self._problem.initial_norm)
        return self._read_spectrum(t) > 2 * before

    def _read_spectrum(self, t: float) -> float:
        problem, spectrum = self._problem, fft(self._evolution.piece(), out=self._copy.psi)
        beyond = unresolved(problem.mesh, spectrum, problem.equation.depends_on("t"))
        self.unresolved, self._spectrum_read = max(beyond, self.unresolved), t
        return beyond

    def _add(self, span: float) -> None:
        self._totals = [total + rate * span for total, rate in zip(self._totals, self._rates, strict=True)]

    def _probe(self, t: float, h: float, isolated: bool) -> None:
        problem, copy, wave = self._problem, self._copy, self._evolution.wave
        # Waves are compared at equal lags, as free flight changes no overlap.
        self._evolution.synchronize(copy.pending_drift)
        overlap, masses = self._overlap()
        # Across a switch two half steps may well be as wrong as a whole one.
        parts = SWITCH_PARTS if isolated else 2
        self._flow(t, h / parts, parts)
        copy.synchronize(wave.pending_drift)
        rates = [math.sqrt(problem.mesh.cell * self._distance()) / h / (1 - 0.5**problem.stepper.order), 0.0]

        if self._aliasing is not None:
            rates[1] = math.sqrt(problem.mesh.cell * weighted_mass(self._evolution.piece(), self._aliasing))
        beyond = self._read_spectrum(t + h)
        # A nonlinearity keeps mixing what the grid gets wrong into the rest of the wave.
        rates[1] += abs(self.peaks.focusing(self.peaks.density)) * beyond / LIMIT_FACTOR

        if not isolated:
            # The stretch just passed was charged at the rates before it; charge the mean, if that is more.
            for i, (new, old) in enumerate(zip(rates, self._rates, strict=True)):
                self._totals[i] += max(new - old, 0) * self._since / 2
        rising = rates[0] > 3 * self._rates[0]
        self._rates, self._h, self._since = rates, h, 0.0
        self._add(h)
        self._wait = (
            0 if isolated else self._next_wait(abs(overlap) ** 2 / masses if masses > 0 else 1.0, rising)
        )

    def _next_wait(self, fidelity: float, rising: bool) -> int:
        problem = self._problem
        self._angle = angle = math.sqrt(max(1 - fidelity, 1e-30))
        idle = self._rates[0] * problem.end < 1e-4 * problem.tolerance * problem.initial_norm
        wait = min(self._cadence, max(ANGLES[idle] / angle, FEWEST_STEPS / (1 + rising))) if angle < 1 else 0
        # An uneven beat cannot stay in step with a periodic drive.
        self._count += 1
        return int(wait * (0.75 + 0.5 * (self._count * 0.618 % 1)))
