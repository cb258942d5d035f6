"""One step of u′ = −i F(t, |u|²) u at every point of an array, by the exponential of F."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .arrays import Complex, density
from .compiled.exponential import FusedLoop, Gain, Span
from .compiled.tracing import Untraceable, trace
from .convolver import Convolver
from .ledger import held
from .phases import phase_factors
from .selection import choose

# F(t, rho). It is called with a number and an array, or with the symbols of `compiled/tracing.py`.
Rate: TypeAlias = Callable[[Any, Any], Any]
_Binder: TypeAlias = Callable[[Convolver, Span], Callable[[float], None]]

# Up to this size, a stored factor stays in cache and beats computing the phases anew.
STORED_POINTS = 2**17


class Exponential:
    """u ← exp(gain(Im F, *span) − i·span[0]·Re F) u, for arrays of one `shape`.

    Where Im F changes |u|, F is read at the density halfway through the step, which keeps it second order.
    If F cannot be compiled, NumPy evaluates it, and `obstacle` says why, as in "it uses mean".
    """

    def __init__(self, shape: tuple[int, ...], rate: Rate, gain: Gain, uses_t: bool, uses_rho: bool) -> None:
        self.obstacle: str | None = None

        def plain() -> _Binder:
            if uses_t or uses_rho:
                return partial(_bind_varying, rate, gain, uses_rho)
            return partial(_bind_constant, held(np.asarray(rate(0.0, 0.0))), gain)

        try:
            self._bind = choose(partial(_fused, shape, rate, gain, uses_rho), plain)
        except Untraceable as error:
            self._bind, self.obstacle = plain(), str(error)

    def bind(self, array: Convolver, span: Span) -> Callable[[float], None]:
        """A function of t that takes the step on `array.values`, in place."""
        return self._bind(array, span)


def _fused(shape: tuple[int, ...], rate: Rate, gain: Gain, uses_rho: bool) -> _Binder:
    """One compiled loop, after a stored factor for what is constant in time, where that pays."""
    static, dynamic = trace(rate)
    if not (np.iscomplexobj(static) or (dynamic is None and math.prod(shape) <= STORED_POINTS)):
        dynamic = static if dynamic is None else dynamic + static if np.any(static) else dynamic
        static = None
    else:
        static = held(np.asarray(static))
    loop = FusedLoop(shape, None if static is None else np.shape(static), dynamic, gain, uses_rho)
    return lambda array, span: loop.bind(
        array.rows, array.pool, span, None if static is None else _factor(static, gain, span)
    )


def _bind_constant(value: Any, gain: Gain, array: Convolver, span: Span) -> Callable[[float], None]:
    factor = held(_factor(value, gain, span))

    @np.errstate(all="ignore")
    def step(t: float) -> None:
        array.values *= factor

    return step


def _bind_varying(
    rate: Rate, gain: Gain, uses_rho: bool, array: Convolver, span: Span
) -> Callable[[float], None]:
    @np.errstate(all="ignore")
    def step(t: float) -> None:
        rho = density(array.values) if uses_rho else 0.0
        value = rate(t, rho)
        if uses_rho and np.iscomplexobj(value):
            value = rate(t, rho * np.exp(gain(np.imag(value), *span)))
        array.values *= _factor(value, gain, span)

    return step


def _factor(value: Any, gain: Gain, span: Span) -> Complex:
    factor = phase_factors(np.real(value), -span[0])
    if np.iscomplexobj(value):
        factor *= np.exp(gain(np.imag(value), *span))
    return factor
