"""The one solver: a grid, an equation, a stepper, a boundary and observers, put together."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .boundaries import BOUNDARIES, DEFAULT_BOUNDARY
from .boundaries.base import Boundary, Evolution, Problem
from .equation import Equation, require_finite
from .errors import SettingError
from .fields import Complex, Field
from .grid import Grid
from .schedule import Schedule
from .settings import choose_settings, initial_wave, sample_times
from .solution import ERROR_TERMS, Alarm, Breakdown, Snapshot, Solution, per_axis
from .stepping.schemes import STRANG
from .stepping.splitting import Stepper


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
    observers: Mapping[str, Callable[[Snapshot], Any]] | None = None,
    keep_psi: bool = True,
) -> Solution:
    """Propagate `initial`, a callable of x, y, z or r, from t = 0, and sample it at `times`.

    Steps are at most `dt` long. When the `tolerance` is no longer assured, "stop" raises Alarm and "flag"
    goes on with the status "alarm". Each observer is called at every sample; its results are kept in
    `Solution.observed`.
    """
    if on_alarm not in ("stop", "flag"):
        raise SettingError("accuracy.on_alarm", f"must be 'stop' or 'flag', not {on_alarm!r}")
    samples = sample_times(times)
    boundary = boundary or BOUNDARIES[DEFAULT_BOUNDARY]()
    stepper = stepper or STRANG
    grid, dt = choose_settings(
        initial, equation, grid, samples, dt=dt, boundary=boundary, stepper=stepper, tolerance=tolerance
    )
    mesh = grid.mesh()
    boundary.check(mesh, tolerance)
    psi = initial_wave(initial, mesh)
    if equation.potential is not None:
        require_finite("equation.potential", mesh.evaluate(equation.potential, t=0.0), mesh)
    evolution = boundary.begin(Problem(mesh, equation, stepper, dt, samples[-1], tolerance, mesh.norm(psi)))
    run = _Run(evolution, on_alarm == "stop", observers or {}, samples.size if keep_psi else None)
    # An idle step, on a wave that is still zero, keeps compilation out of the run time.
    evolution.propagate(0.0, 0.0, 1)
    evolution.filter(0.0)
    evolution.wave.psi[...] = psi
    del psi

    for t in samples.tolist():
        run.advance(t)
        run.sample()
    return run.solution()


class _Run:
    """Drives an evolution, watches its error terms and records its samples."""

    def __init__(
        self,
        evolution: Evolution,
        stop_at_alarm: bool,
        observers: Mapping[str, Callable[[Snapshot], Any]],
        kept_samples: int | None,
    ) -> None:
        self._evolution = evolution
        self._problem = problem = evolution.problem
        self._stop_at_alarm = stop_at_alarm
        self._observers = observers
        # A boundary's first interval is its shortest.
        self._schedule = Schedule(min(problem.dt, evolution.interval), evolution.interval)
        self._t = self._runtime = 0.0
        self._message = ""
        self._onsets: dict[str, float] = {}
        self._series: dict[str, list[float]] = {"t": [], "norm": [], "mass": []}
        self._terms: dict[str, list[float]] = {name: [] for name in evolution.error_terms()}
        self._observed: dict[str, list[Any]] = {name: [] for name in observers}
        self._psi: Complex | None = None
        if kept_samples is not None:
            self._psi = np.empty((kept_samples, *(x.size for x in problem.mesh.interior_x)), complex)

    def advance(self, end: float) -> None:
        for t, h, steps, then_filter in self._schedule.legs(self._t, end):
            began = time.perf_counter()
            if steps:
                self._evolution.propagate(t, h, steps)
            if then_filter:
                self._evolution.filter(t + steps * h)
            self._runtime += time.perf_counter() - began
            if then_filter:
                self._schedule.interval = self._evolution.interval
                self._watch(t + steps * h)
        self._t = end

    def sample(self) -> None:
        mesh, index = self._problem.mesh, len(self._series["t"])
        psi, mass = self._evolution.read()
        snapshot = Snapshot(index, self._t, mesh, psi)
        self._require_finite(mass, self._t)
        for name, value in {
            "t": self._t,
            "norm": mesh.interior_norm(snapshot.interior),
            "mass": mass,
        }.items():
            self._series[name].append(value)
        for name, value in self._evolution.error_terms().items():
            self._terms[name].append(value / self._problem.initial_norm)
        for name, observer in self._observers.items():
            self._observed[name].append(observer(snapshot))
        if self._psi is not None:
            self._psi[index] = snapshot.interior

    def _watch(self, t: float) -> None:
        terms = self._evolution.error_terms()
        self._require_finite(sum(terms.values()), t)
        limit = self._problem.tolerance * self._problem.initial_norm
        for name, value in terms.items():
            if value > limit:
                self._onsets.setdefault(name, t)
        if self._onsets and self._stop_at_alarm:
            raise Alarm(self.solution())

    def _require_finite(self, value: float, t: float) -> None:
        if not math.isfinite(value):
            self._message = (
                f"the wave is no longer finite at t = {t:.4g}; check that the potential and the nonlinearity "
                "stay finite and add no unbounded gain, or use a smaller time.dt"
            )
            raise Breakdown(self.solution())

    def _alarm_message(self) -> str:
        if not self._onsets:
            return ""
        terms = self._evolution.error_terms()
        name = max(self._onsets, key=terms.__getitem__)
        return (
            f"{name}: {ERROR_TERMS[name]} passed the tolerance {self._problem.tolerance:g} at "
            f"t = {self._onsets[name]:.4g} and reached {terms[name] / self._problem.initial_norm:.2g}; "
            f"{self._evolution.remedy(name)}"
        )

    def solution(self) -> Solution:
        problem, mesh = self._problem, self._problem.mesh
        t, norm, mass = (np.array(values) for values in self._series.values())
        message = self._message or self._alarm_message()
        return Solution(
            t=t,
            norm=norm,
            mass=mass,
            error_estimate=np.full(t.size, np.nan),
            error_terms={name: np.array(values) for name, values in self._terms.items()},
            psi=None if self._psi is None else self._psi[: t.size],
            observed=self._observed,
            mesh=mesh,
            initial_norm=problem.initial_norm,
            status="alarm" if message else "ok",
            message=message,
            runtime=self._runtime,
            settings={"dt": problem.dt, "order": problem.stepper.order}
            | per_axis(half_width=mesh.half_width, dx=mesh.dx)
            | self._evolution.settings,
        )
