"""The time loop: one run at fixed settings. It drives the boundary's evolution, and the others watch."""

import math
import time
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from ..accuracy.estimator import Estimator
from ..backend import Complex, Ledger, clock
from ..boundaries.base import Problem
from ..checkpoint import Stateful
from ..observables.recorder import Recorder, Ticks
from ..solution import ERROR_TERMS, Alarm, Breakdown, Snapshot, Solution, per_axis
from ..stepping.schedule import Schedule
from ..stepping.splitting import why_not_compiled
from .settings import Choice, Request

# Makes an attempt's recorders, from its problem and its initial wave.
Recorders = Callable[[Problem, Complex], Sequence[Recorder]]

# Between samples, the estimate is summed up once this many points × steps have made that cheap by comparison.
WATCH_WORK = 2**16


class Attempt(Stateful):
    """`curable` names the adjustments that a later attempt could make."""

    STATE = (
        "_evolution",
        "_schedule",
        "_estimator",
        "_recorders",
        "_ticks",
        "runtime",
        "_cpu_time",
        "longest_step",
        "steps",
        "_onset",
        "_unwatched",
        "_series",
        "_terms",
    )

    def __init__(
        self, request: Request, choice: Choice, recorders: Recorders, curable: Collection[str]
    ) -> None:
        self.ledger = Ledger()
        with self.ledger.open():
            self._problem, psi = request.pose(choice)
            self._evolution = evolution = request.boundary.begin(self._problem)
            # A boundary's first interval is its shortest.
            self._schedule = Schedule(min(choice.dt, evolution.interval), evolution.interval)
            evolution.begin_with(psi)
            del psi  # The estimator needs the room.
            self._recorders = list(recorders(self._problem, evolution.read()[0]))
            self._estimator = Estimator(evolution, request.initial)
        self._ticks = Ticks(self._recorders)
        self._times, self._curable = request.times, curable
        self.runtime = self._cpu_time = self._cpu_read = self.longest_step = 0.0
        self.steps = self._unwatched = 0
        self._onset: float | None = None
        self._breakdown = ""
        self._series: list[tuple[float, float, float]] = []
        self._terms: dict[str, list[float]] = {name: [] for name in self.terms()}

    def terms(self) -> dict[str, float]:
        terms = self._estimator.terms()
        for recorder in self._recorders:
            terms |= recorder.error_terms()
        return terms

    def cures(self) -> dict[str, list[str]]:
        """For each term, the adjustments that are open and may lower it, the likeliest first."""
        return {
            name: [cure for cure in self._estimator.remedy(name).cures if cure in self._curable]
            for name in self._terms
        }

    def run(self, stop_at_alarm: bool, pause: Callable[[float], None]) -> Solution:
        """Go on to the last sample. `pause` is given the time whenever the state can be taken."""
        now = self._series[-1][0] if self._series else 0.0
        with self.ledger.open():
            for sample in self._times[len(self._series) :].tolist():
                self._cpu_read = time.process_time()
                for start, end in self._ticks.spans(now, sample):
                    self._advance(start, end, stop_at_alarm, pause)
                    self._tick(end - start)
                now = sample
                self._sample(now, stop_at_alarm)
        return self._solution()

    def _advance(self, start: float, end: float, stop_at_alarm: bool, pause: Callable[[float], None]) -> None:
        evolution = self._evolution
        for t, h, steps, then_filter in self._schedule.legs(start, end):
            began = clock()
            self._step(t, h, steps)
            if then_filter:
                evolution.filter(t + steps * h)
                self._schedule.interval = evolution.interval
            self._unwatched += evolution.wave.psi.size * (steps + 1)
            if self._unwatched > WATCH_WORK:
                self._watch(t + steps * h, stop_at_alarm)
                self._unwatched = 0
            self.runtime += clock() - began
            self.steps, self.longest_step = self.steps + steps, max(h, self.longest_step)
            pause(t + steps * h)

    def _step(self, t: float, h: float, steps: int) -> None:
        """Take the steps, stopping wherever the estimator wants to look at the wave."""
        done = 0
        while done < steps:
            count = self._estimator.before(t + done * h, h, steps - done)
            self._evolution.propagate(t + done * h, h, count)
            self._estimator.after(t + done * h, h, count)
            done += count
        if steps and not self._evolution.FILTERS_LAGGING:
            self._evolution.synchronize()

    def _tick(self, h: float) -> None:
        if self._ticks.recorders:
            began = clock()
            psi, _ = self._evolution.read()
            for recorder in self._ticks.recorders:
                recorder.tick(psi, h)
            self.runtime += clock() - began

    def _sample(self, t: float, stop_at_alarm: bool) -> None:
        began = clock()
        psi, mass = self._evolution.read()
        self.runtime += clock() - began
        self._require_finite(mass, t)
        terms = self._watch(t, stop_at_alarm)
        snapshot = Snapshot(len(self._series), t, self._problem.mesh, psi)
        self._series.append((t, snapshot.mesh.interior_norm(snapshot.interior), mass))
        for name, value in terms.items():
            self._terms[name].append(value)
        if t > 0:
            self._cpu_time += time.process_time() - self._cpu_read
        for recorder in self._recorders:
            recorder.sample(snapshot)

    def _watch(self, t: float, stop_at_alarm: bool) -> dict[str, float]:
        terms = self.terms()
        total = sum(terms.values())
        if total <= self._problem.tolerance:
            return terms
        self._require_finite(total, t)
        if self._onset is None:
            self._onset = t
        if self._estimator.has_collapsed():
            self._breakdown = (
                f"the wave blows up: by t = {t:.4g} it has collapsed to the scale of the grid; end the run "
                "earlier, or lower the mass or saturate the nonlinearity"
            )
            raise Breakdown(self._solution())
        if stop_at_alarm:
            beyond_cure = sum(terms[name] for name, cures in self.cures().items() if not cures)
            if beyond_cure > self._problem.tolerance:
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
            f"{name}: the estimated error passed the tolerance {self._problem.tolerance:g} at "
            f"t = {self._onset:.4g}. Its leading term, {ERROR_TERMS[name]}, reached {terms[name]:.2g}; "
            f"{self._estimator.remedy(name).advice}"
        )

    def _solution(self) -> Solution:
        problem, mesh = self._problem, self._problem.mesh
        t, norm, mass = np.reshape(self._series, (-1, 3)).T
        terms = {name: np.array(values) for name, values in self._terms.items()}
        message = self._breakdown or self._alarm()
        recorded: dict[str, Any] = {"psi": None, "outflow": None, "observed": {}}
        for recorder in self._recorders:
            recorded |= recorder.results()
        notes = why_not_compiled(self._evolution.flow)
        return Solution(
            t=t,
            norm=norm,
            mass=mass,
            error_estimate=np.sum(list(terms.values()), axis=0),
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
