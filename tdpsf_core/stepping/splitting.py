"""Split-step propagation (Soffer and Stucchio, Algorithm 2.3), and the interface that it implements."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate
from typing import Protocol, TypeAlias

import numpy as np

from ..backend import Cycle, why_plain
from ..errors import SettingError
from ..problem.equation import Equation
from ..space.placed import PlacedMesh
from .kick import Kick, Span, shared_kicks
from .volkov import VolkovDrift
from .wave import Wave

# flow(t, h, steps) advances a wave in place, from time t, by that many steps of length h.
Flow: TypeAlias = Callable[[float, float, int], None]

# Kicks at a step's ends read the potential just inside it, so that a switch between two steps is exact: by
# this share of the step, and at least by that many roundings of the time.
NUDGE, NUDGE_ROUNDINGS = 1e-9, 32
# A vector potential's integrals are looked up for this many steps together.
STEPS_AT_ONCE = 256


class Stepper(Protocol):
    """Any method that propagates a wave on a periodic box."""

    @property
    def order(self) -> int: ...

    def prepare(self, wave: Wave, equation: Equation) -> Flow:
        """A flow under `equation` that changes the array `psi` of `wave`, on its `mesh`, in place."""


@dataclass(frozen=True)
class Splitting:
    """Kinetic drifts and local kicks in turn, as fractions of a step. The first and last drift may be 0."""

    order: int
    drifts: tuple[float, ...]
    kicks: tuple[float, ...]

    @property
    def stages(self) -> int:
        """The FFT pairs that a step costs."""
        return len(self.drifts) - 1 - (self.drifts[0] == 0)

    def prepare(self, wave: Wave, equation: Equation) -> Flow:
        if not equation.is_standard or isinstance(wave.mesh, PlacedMesh):
            raise SettingError("stepper", "takes an equation and a mesh in standard form; use StandardForm")
        drift = VolkovDrift(wave, equation.quiver) if equation.quiver else None
        if equation.is_free(wave.mesh):
            return _FreeFlow(wave, drift)
        return _DrivenFlow(self, wave, equation, drift) if drift else _SplitFlow(self, wave, equation)


def why_not_compiled(flow: Flow) -> tuple[str, ...] | None:
    """Sentences on why `flow` runs through NumPy: none if it is compiled, and None for a user's own flow."""
    if not isinstance(flow, _FreeFlow | _SplitFlow):
        return None
    return tuple(note for note in (why_plain(), isinstance(flow, _SplitFlow) and flow.kicks.note) if note)


class _FreeFlow:
    """With nothing to split, any number of steps is one exact jump."""

    def __init__(self, wave: Wave, drift: VolkovDrift | None) -> None:
        self._wave, self._drift = wave, drift

    def __call__(self, t: float, h: float, steps: int) -> None:
        if self._drift:
            self._drift(*self._drift.between(t, np.array([0, h * steps])))
        else:
            self._wave.pending_drift += h * steps
            self._wave.synchronize()


class _SplitFlow:
    def __init__(self, scheme: Splitting, wave: Wave, equation: Equation) -> None:
        self._scheme = scheme
        self._wave = wave
        self.kicks = shared_kicks(wave.mesh, equation)
        self._step: tuple[float, float] | None = None

    def _set_step(self, h: float, end: float) -> None:
        nudge = min(max(NUDGE, NUDGE_ROUNDINGS * math.ulp(end) / abs(h or 1)), 0.5)
        if (h, nudge) == self._step:
            return
        drifts, kicks = self._scheme.drifts, self._scheme.kicks
        total = sum(map(abs, kicks))
        spans = {part: Span(part * h, abs(part) / total * h, h) for part in kicks}
        kick = {part: self.kicks.across(self._wave, span) for part, span in spans.items()}
        # Time passes in the drifts, which keeps the order when the potential depends on it.
        times = [min(max(elapsed, nudge), 1 - nudge) * h for elapsed in accumulate(drifts[:-1])]
        self._prepare([(kick[part], time) for part, time in zip(kicks, times, strict=True)], h)
        self._step = h, nudge

    def _prepare(self, kicks: list[tuple[Kick, float]], h: float) -> None:
        """Each of a step's `kicks` comes with its time."""
        wave, drifts = self._wave, self._scheme.drifts
        # Between two steps, the last drift of one and the first of the next are merged.
        leading = [
            wave.drift(drifts[-1] * h + drifts[0] * h),
            *(wave.drift(part * h) for part in drifts[1:-1]),
        ]
        calls: list[tuple[Callable[..., None], float | None]] = []
        for drift, kick in zip(leading, kicks, strict=True):
            calls += [*((call, None) for call in drift), kick]
        self._cycle = Cycle(calls, len(leading[0]), wave.psi.size)

    def __call__(self, t: float, h: float, steps: int) -> None:
        if steps < 1:
            return
        self._set_step(h, t + steps * h)
        wave, drifts = self._wave, self._scheme.drifts
        for call in wave.drift(wave.pending_drift + drifts[0] * h):
            call()
        self._cycle(t, h, steps)
        wave.pending_drift = drifts[-1] * h
        if not wave.may_defer_drift:
            wave.synchronize()


class _DrivenFlow(_SplitFlow):
    """The same kicks, between drifts that differ from step to step. It leaves none pending."""

    def __init__(self, scheme: Splitting, wave: Wave, equation: Equation, drift: VolkovDrift) -> None:
        super().__init__(scheme, wave, equation)
        self._drift = drift
        self._fractions = np.cumsum(scheme.drifts[:-1])
        if scheme.drifts[-1] == 0:
            self._fractions[-1] = 1  # Exactly, so that no drift lies between two steps.

    def _prepare(self, kicks: list[tuple[Kick, float]], h: float) -> None:
        self._stages = kicks

    def __call__(self, t: float, h: float, steps: int) -> None:
        self._set_step(h, t + steps * h)
        for done in range(0, steps, STEPS_AT_ONCE):
            start, count = t + done * h, min(STEPS_AT_ONCE, steps - done)
            fractions = np.concatenate([[0], (np.arange(count)[:, None] + self._fractions).ravel(), [count]])
            drifts = iter(self._drift.between(start, fractions * h))
            for step in range(count):
                for kick, elapsed in self._stages:
                    self._drift(next(drifts))
                    kick(start + step * h + elapsed)
            self._drift(next(drifts))
