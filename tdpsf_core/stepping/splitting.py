"""Split-step propagation (Soffer and Stucchio, Algorithm 2.3), and the interface that it implements."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import accumulate
from typing import Protocol, TypeAlias

from ..equation import Equation
from ..wave import Wave
from .drift import prepare_drift
from .kick import Kick, Span, prepare_kicks

# flow(t, h, steps) advances a wave in place, from time t, by that many steps of length h.
Flow: TypeAlias = Callable[[float, float, int], None]

# Kicks at a step's ends read the potential just inside it, so that a switch at a sample's time is exact.
NUDGE = 1e-9


class Stepper(Protocol):
    """Any method that propagates a wave on a periodic box."""

    @property
    def order(self) -> int: ...

    def prepare(self, wave: Wave, equation: Equation) -> Flow:
        """A flow that changes `wave.psi`, an array on `wave.mesh`, in place."""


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
        return _FreeFlow(wave) if equation.is_free(wave.mesh) else _SplitFlow(self, wave, equation)


class _FreeFlow:
    """With nothing to split, any number of steps is one exact jump."""

    def __init__(self, wave: Wave) -> None:
        self._drift = lru_cache(maxsize=8)(partial(prepare_drift, wave))

    def __call__(self, t: float, h: float, steps: int) -> None:
        self._drift(h * steps)()


class _SplitFlow:
    def __init__(self, scheme: Splitting, wave: Wave, equation: Equation) -> None:
        self._scheme = scheme
        self._wave = wave
        self._kick = prepare_kicks(wave, equation)
        self._h: float | None = None

    def _set_step(self, h: float) -> None:
        drifts, kicks = self._scheme.drifts, self._scheme.kicks
        drift = cache(lambda fraction: prepare_drift(self._wave, fraction * h) if fraction else lambda: None)
        total = sum(map(abs, kicks))
        kick = cache(lambda fraction: self._kick(Span(fraction * h, abs(fraction) / total * h, h)))

        def stages(last: float) -> list[tuple[Kick, float, Callable[[], None]]]:
            # Time passes in the drifts, which keeps the order when the potential depends on it.
            return [
                (kick(fraction), min(max(elapsed, NUDGE), 1 - NUDGE) * h, drift(following))
                for fraction, elapsed, following in zip(
                    kicks, accumulate(drifts), (*drifts[1:-1], last), strict=False
                )
            ]

        self._h = h
        self._opening = drift(drifts[0])
        # Between two steps, the last drift of one and the first of the next are merged.
        self._inner, self._closing = stages(drifts[-1] + drifts[0]), stages(drifts[-1])

    def __call__(self, t: float, h: float, steps: int) -> None:
        if h != self._h:
            self._set_step(h)
        self._opening()
        for step in range(steps):
            start = t + step * h
            for kick, elapsed, drift in self._inner if step < steps - 1 else self._closing:
                kick(start + elapsed)
                drift()
