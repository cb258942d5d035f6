"""One run at fixed settings: drive an evolution, watch its error and record its samples."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from ..accuracy.estimator import Estimator
from ..backend import Complex, Real
from ..backend.clock import clock
from ..checkpoint import Stateful
from ..observables.flux import Outflow
from ..solution import ERROR_TERMS, Alarm, Breakdown, Snapshot, Solution, per_axis
from ..stepping.schedule import Schedule
from .settings import Choice, Request

Observers = Mapping[str, Callable[[Snapshot], Any]]

# Between samples, the estimate is summed up once this many points × steps have made that cheap by comparison.
WATCH_WORK = 2**16


class Attempt(Stateful):
    """`curable` names the adjustments that a later attempt could make."""

    STATE = (
        "_evolution",
        "_schedule",
        "_estimator",
        "_runtime",
        "longest_step",
        "steps",
        "_onset",
        "_unwatched",
        "_series",
        "_terms",
        "_observed",
        "_psi",
        "_outflow",
        "_outflows",
    )

    def __init__(
        self,
        request: Request,
        choice: Choice,
        observers: Observers,
        keep_psi: bool,
        outflow: bool,
        curable: Collection[str],
    ) -> None:
        self._problem, psi = request.pose(choice)
        self._evolution = evolution = request.boundary.begin(self._problem)
        # A boundary's first interval is its shortest.
        self._schedule = Schedule(min(choice.dt, evolution.interval), evolution.interval)
        evolution.begin_with(psi)
        self._outflow = Outflow(self._problem.mesh, evolution.read()[0], choice.dt) if outflow else None
        self._outflows: list[Real] = []
        del psi  # The estimator needs the room.
        self._estimator = Estimator(evolution, request.initial)
        self._times, self._observers, self._curable = request.times, observers, curable
        self._runtime = self.longest_step = 0.0
        self.steps = self._unwatched = 0
        self._onset: float | None = None
        self._breakdown = ""
        self._series: list[tuple[float, float, float]] = []
        self._terms: dict[str, list[float]] = {name: [] for name in self.terms()}
        self._observed: dict[str, list[Any]] = {name: [] for name in observers}
        self._psi: Complex | None = None
        if keep_psi:
            self._psi = np.zeros(
                (self._times.size, *(x.size for x in self._problem.mesh.interior_x)), complex
            )

    def terms(self) -> dict[str, float]:
        terms = self._estimator.terms()
        if self._outflow:
            terms["outflow"] = self._outflow.error_estimate / self._problem.initial_norm**2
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
        for sample in self._times[len(self._series) :].tolist():
            for start, end in self._outflow.spans(now, sample) if self._outflow else [(now, sample)]:
                self._advance(start, end, stop_at_alarm, pause)
                if self._outflow:
                    began = clock()
                    self._outflow.read(self._evolution.read()[0], end - start)
                    self._runtime += clock() - began
            now = sample
            self._sample(now, stop_at_alarm)
        return self._solution()

    def _advance(self, start: float, end: float, stop_at_alarm: bool, pause: Callable[[float], None]) -> None:
        points = self._evolution.wave.psi.size
        for t, h, steps, then_filter in self._schedule.legs(start, end):
            began = clock()
            if steps:
                self._estimator.propagate(t, h, steps)
            if then_filter:
                self._evolution.filter(t + steps * h)
                self._schedule.interval = self._evolution.interval
            self._unwatched += points * (steps + 1)
            if self._unwatched > WATCH_WORK:
                self._watch(t + steps * h, stop_at_alarm)
                self._unwatched = 0
            self._runtime += clock() - began
            self.steps, self.longest_step = self.steps + steps, max(h, self.longest_step)
            pause(t + steps * h)

    def _sample(self, t: float, stop_at_alarm: bool) -> None:
        mesh, index = self._problem.mesh, len(self._series)
        began = clock()
        psi, mass = self._evolution.read()
        self._runtime += clock() - began
        self._require_finite(mass, t)
        terms = self._watch(t, stop_at_alarm)
        snapshot = Snapshot(index, t, mesh, psi)
        self._series.append((t, mesh.interior_norm(snapshot.interior), mass))
        for name, value in terms.items():
            self._terms[name].append(value)
        for name, observer in self._observers.items():
            self._observed[name].append(observer(snapshot))
        if self._outflow:
            self._outflows.append(self._outflow.total.copy())
        if self._psi is not None:
            self._psi[index] = snapshot.interior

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
        return Solution(
            t=t,
            norm=norm,
            mass=mass,
            error_estimate=np.sum(list(terms.values()), axis=0),
            error_terms=terms,
            psi=None if self._psi is None else self._psi[: t.size],
            outflow=np.reshape(self._outflows, (-1, mesh.ndim, 2)) if self._outflow else None,
            observed=self._observed,
            mesh=mesh,
            initial_norm=problem.initial_norm,
            status="alarm" if message else "ok",
            message=message,
            runtime=self._runtime,
            settings={"dt": problem.dt, "order": problem.stepper.order}
            | per_axis(half_width=mesh.half_width, dx=mesh.dx, core=problem.core.interior)
            | self._evolution.settings,
        )
