"""The time loop: one run at fixed settings. It drives the boundary's evolution, and the others watch."""

import math
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import nullcontext
from itertools import pairwise
from typing import Any

import numpy as np

from ..accuracy.estimator import Estimator
from ..backend import Complex, Ledger, Real, clock
from ..boundaries.base import Evolution, Remedy
from ..checkpoint import Stateful
from ..observables.recorder import Recorder, Ticks
from ..solution import ERROR_TERMS, Alarm, Breakdown, Collapse, Snapshot, Solution, per_axis
from ..space.placed import symmetrise
from ..standard_form import StandardForm, user_solution
from ..stepping.schedule import Schedule, count_steps
from ..stepping.splitting import why_not_compiled
from ..stepping.timeline import Piece, Timeline
from .choice import Choice
from .request import Request
from .rough import longest_tick, stride, true_snapshot

# Makes a run's recorders, from its evolution and its initial wave.
Recorders = Callable[[Evolution, Complex], Sequence[Recorder]]

# Between samples, the estimate is summed up once this many points × steps have made that cheap by comparison.
WATCH_WORK = 2**16


class Unfit(Exception):
    """The boundary has found that another must take over."""


class Attempt(Stateful):
    """`curable` names the adjustments that a later attempt could make. With None, no error is estimated.

    `steps` and `longest` hold the count and the length of the steps in each stretch of the timeline.
    """

    STATE = (
        "_evolution",
        "_schedule",
        "_estimator",
        "recorders",
        "_ticks",
        "_reached",
        "runtime",
        "_cpu_time",
        "steps",
        "longest",
        "_onset",
        "_unwatched",
        "_series",
        "_terms",
    )

    def __init__(
        self, request: Request, choice: Choice, recorders: Recorders, curable: Collection[str] | None
    ) -> None:
        self.ledger = Ledger()
        with self.ledger.open():
            self._problem, psi = request.pose(choice, curable is not None)
            self._evolution = evolution = request.boundary_for(choice).begin(self._problem)
            # A boundary's first interval is its shortest.
            self._dt = min(choice.dt, evolution.safe_interval)
            self._schedule = Schedule(self._dt, evolution.safe_interval)
            evolution.begin_with(psi)
            del psi  # The estimator needs the room.
            self.recorders = list(recorders(evolution, evolution.read()[0]))
            apart, limit = 1.0, choice.ticks
            if request.projected and any(each.spacing < math.inf for each in self.recorders):
                apart = stride(request.guess, self._problem.mesh)
                limit = limit.meet(Timeline((), (longest_tick(self._problem, evolution.read()[0]),)))
            self._estimator = (
                None
                if curable is None
                else Estimator(evolution, request.initial, request.peaks, choice.is_rimmed)
            )
        # Merging the drifts across filterings and probes spares each of them an FFT pair.
        evolution.wave.may_defer_drift = True
        self._times, self._tolerance, self._curable = request.times, request.tolerance, curable or ()
        self._ticks = Ticks(self.recorders, self._problem.dt, apart, limit, self._pieces())
        self._is_dx_chosen = "dx" in request.chosen
        self.runtime = self._cpu_time = self._cpu_read = self._reached = 0.0
        self.steps, self.longest = np.zeros((2, len(choice.timeline.longest)))
        self._unwatched = 0
        self._onset: float | None = None
        self._breakdown = ""
        self._series: list[tuple[float, float, float]] = []
        self._terms: dict[str, list[float]] = {name: [] for name in self.terms()}

    def terms(self) -> dict[str, float]:
        if self._estimator is None:
            return {}
        terms = self._estimator.terms()
        for recorder in self.recorders:
            terms |= {name: max(own, terms.get(name, 0.0)) for name, own in recorder.error_terms().items()}
        return terms

    def cures(self) -> dict[str, list[str]]:
        """For each term, the adjustments that may lower it, the likeliest first."""
        return {name: list(self._remedy(name).cures) for name in self._terms}

    def _remedy(self, term: str) -> Remedy:
        assert self._estimator is not None
        return self._estimator.remedy(term)

    @property
    def step_errors(self) -> Real:
        errors = self._estimator.step_errors if self._estimator else None
        return np.zeros_like(self.steps) if errors is None else errors

    @property
    def shared_error(self) -> float:
        return self._estimator.shared if self._estimator else 0.0

    def _pieces(self) -> Iterator[Piece]:
        for span in pairwise([0.0, *self._times.tolist()]):
            yield from self._problem.timeline.pieces(*span)

    def planned_steps(self, timeline: Timeline) -> Real:
        """The steps that `run` will take in each stretch of `timeline`, whose edges are among its own."""
        counts = [0] * len(timeline.longest)
        for piece in self._pieces():
            ticks = self._ticks.count(piece)
            steps = count_steps((piece.end - piece.start) / ticks, min(self._dt, piece.longest))
            counts[timeline.stretch_at(piece.start)] += ticks * steps
        return np.array(counts, float)

    @property
    def tick_spacings(self) -> Real:
        """The longest time between two ticks in each stretch, if there are any."""
        spacings = np.zeros_like(self.steps)
        for piece in self._pieces() if self._ticks.recorders else ():
            spacing = (piece.end - piece.start) / self._ticks.count(piece)
            spacings[piece.stretch] = max(spacing, spacings[piece.stretch])
        return spacings

    def run(self, stop_at_alarm: bool, pause: Callable[[float], None]) -> Solution:
        """Go on to the last sample. `pause` is given the time whenever the state can be taken."""
        with self.ledger.open():
            for sample in self._times[len(self._series) :].tolist():
                self._cpu_read = time.process_time()
                for piece in self._problem.timeline.pieces(self._reached, sample):
                    self._schedule.dt = min(self._dt, piece.longest)
                    is_edge = self._problem.timeline.stretch_at(piece.end) > piece.stretch
                    for start, end in self._ticks.spans(piece):
                        self._advance(start, end, piece.stretch, stop_at_alarm, pause)
                        self._tick(end, end - start, is_edge and end == piece.end)
                    self._reached = piece.end
                self._sample(sample, stop_at_alarm)
            # A recorder may know its error only once it has seen the last sample.
            for name, value in self._watch(self._problem.end, stop_at_alarm=False).items():
                self._terms[name][-1] = value
        return self._solution()

    def _advance(
        self, start: float, end: float, stretch: int, stop_at_alarm: bool, pause: Callable[[float], None]
    ) -> None:
        evolution = self._evolution
        for t, h, steps, then_filter in self._schedule.legs(start, end):
            began = clock()
            self._step(t, h, steps)
            if then_filter:
                with self._estimator.filtering(t + steps * h) if self._estimator else nullcontext():
                    evolution.filter(t + steps * h)
                self._schedule.interval = evolution.safe_interval
            self._unwatched += evolution.wave.psi.size * (steps + 1)
            if self._unwatched > WATCH_WORK:
                self._watch(t + steps * h, stop_at_alarm)
                self._unwatched = 0
            self.runtime += clock() - began
            self.steps[stretch] += steps
            self.longest[stretch] = max(h, self.longest[stretch])
            pause(t + steps * h)

    def _step(self, t: float, h: float, steps: int) -> None:
        """Take the steps, stopping wherever the estimator wants to look at the wave."""
        done, estimator = 0, self._estimator
        while done < steps:
            count = estimator.before(t + done * h, h, steps - done) if estimator else steps
            self._evolution.propagate(t + done * h, h, count)
            if estimator:
                estimator.after(t + done * h, h, count)
            symmetrise(self._evolution.wave.mesh, self._evolution.wave.psi)
            done += count
        if steps and not self._evolution.FILTERS_LAGGING:
            self._evolution.synchronize()

    def _tick(self, t: float, h: float, is_edge: bool) -> None:
        if self._ticks.recorders:
            began = clock()
            psi = self._evolution.read_wave()
            for recorder in self._ticks.recorders:
                recorder.tick(psi, t, h)
                if is_edge:
                    recorder.restart(psi, t)
            self.runtime += clock() - began

    def _sample(self, t: float, stop_at_alarm: bool) -> None:
        began = clock()
        psi, mass = self._evolution.read()
        self.runtime += clock() - began
        self._require_finite(mass, t)
        terms = self._watch(t, stop_at_alarm)
        standard = true_snapshot(Snapshot(len(self._series), t, self._problem.mesh, psi), self._problem)
        snapshot = StandardForm.snapshot(standard)
        self._series.append((t, snapshot.mesh.interior_norm(snapshot.interior), mass))
        for name, value in terms.items():
            self._terms[name].append(value)
        if t > 0:
            self._cpu_time += time.process_time() - self._cpu_read
        for recorder in self.recorders:
            recorder.sample(standard if recorder.STANDARD_FORM else snapshot)

    def _watch(self, t: float, stop_at_alarm: bool) -> dict[str, float]:
        if self._estimator and self._evolution.is_unfit:
            raise Unfit
        terms = self.terms()
        total = sum(terms.values())
        if total <= self._tolerance:
            return terms
        self._require_finite(total, t)
        if self._onset is None:
            self._onset = t
        if self._estimator and self._estimator.has_collapsed(self._is_dx_chosen):
            self._breakdown = (
                f"the wave blows up: by t = {t:.4g} it has collapsed to the scale of the grid; end the run "
                "earlier, or lower the mass or saturate the nonlinearity"
            )
            raise Collapse(self._solution())
        if stop_at_alarm:
            beyond_cure = sum(
                terms[name] for name, cures in self.cures().items() if not set(cures) & {*self._curable}
            )
            if beyond_cure > self._tolerance:
                raise Alarm(self._solution())
        return terms

    def _require_finite(self, value: float, t: float) -> None:
        if not math.isfinite(value):
            self._breakdown = (
                f"the wave is no longer finite at t = {t:.4g}; check that the potential and the nonlinearity "
                "stay finite and add no unbounded gain, or use a smaller time.dt"
            )
            raise Breakdown(self._solution())

    def _alarm(self) -> str:
        if self._onset is None:
            return ""
        terms = self.terms()
        name = max(terms, key=terms.__getitem__)
        return (
            f"{name}: the estimated error passed the tolerance {self._tolerance:g} at "
            f"t = {self._onset:.4g}. Its leading term, {ERROR_TERMS[name]}, reached {terms[name]:.2g}; "
            f"{self._remedy(name).advice}"
        )

    def _solution(self) -> Solution:
        problem, mesh = self._problem, self._problem.mesh
        t, norm, mass = np.reshape(self._series, (-1, 3)).T
        terms = {name: np.array(values) for name, values in self._terms.items()}
        message = self._breakdown or self._alarm()
        recorded: dict[str, Any] = {"psi": None, "outflow": None, "observed": {}}
        for recorder in self.recorders:
            recorded |= recorder.results()
        notes = why_not_compiled(self._evolution.flow)
        solution = Solution(
            t=t,
            norm=norm,
            mass=mass,
            error_estimate=sum(terms.values(), np.zeros(t.size)),
            error_terms=terms,
            mesh=mesh,
            initial_norm=problem.initial_norm,
            status="alarm" if message else "ok",
            message=message,
            runtime=self.runtime,
            cpu_time=self._cpu_time,
            memory=self.ledger.nbytes,
            settings={"dt": problem.dt, "order": problem.stepper.order}
            | per_axis(half_width=mesh.half_width, dx=mesh.dx, core=problem.core.interior)
            | ({} if notes is None else {"compiled": int(not notes)})
            | self._evolution.settings,
            notes=notes or (),
            **recorded,
        )
        return user_solution(solution)
