"""The local sub-step: ψ ← exp(−ih(V + f)) ψ at every point."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeAlias

import numba
import numpy as np

from ..equation import Equation
from ..wave import Wave
from .kernels import FASTMATH, multiply, rotate
from .tracing import Traced, expression, split_static

# Takes the time at which the potential is read.
Kick: TypeAlias = Callable[[float], None]

_KERNEL = """
def kernel(rows, angles, factor, h, forward, step, {operands}t):
    for i in range(rows.shape[0]):
        for j in range(angles.size):
            value = rows[i, j]
            rho = value.real * value.real + value.imag * value.imag
            {body}
            angles[j] = -h * energy.real
        rotate(rows[i], angles)
"""


class Span(NamedTuple):
    """A kick's length `h` within a `step`, and its share of the step if no kick went backward."""

    h: float
    forward: float
    step: float


def _gain(rate: Any, h: float, forward: float, step: float) -> Any:
    """The logarithm of the factor by which Im V = `rate` changes the amplitude.

    A backward kick would amplify what a strong absorber damps. So where a step damps by more than about 1/e,
    all kicks go forward. The change is of order step⁷, so it costs no order.
    """
    return rate * (forward + (h - forward) / (1 + (rate * step) ** 6))


def prepare_kicks(wave: Wave, equation: Equation) -> Callable[[Span], Kick]:
    """A function from a span of time to the kick across it."""
    variables = wave.mesh.variables(*equation.terms)
    try:
        static, dynamic = split_static(
            equation.local_energy(variables | {"t": Traced("t"), "rho": Traced("rho")})
        )
        return _CompiledKicks(wave, static, dynamic, equation.depends_on("rho"))
    except Exception:
        # Tracing and compiling are only ways to go faster. A real fault shows again on plain arrays.
        return lambda span: partial(_numpy_kick, wave, equation, variables, span)


class _CompiledKicks:
    """What is constant in time becomes a precomputed factor, and the rest one fused loop."""

    def __init__(self, wave: Wave, static: Any, dynamic: Traced | None, nonlinear: bool) -> None:
        self._wave = wave
        self._static = static if dynamic is None or np.any(static) else None
        self._kernel: Callable[..., None] | None = None
        self._angles = np.zeros(wave.mesh.shape[-1])
        if dynamic is not None:
            operands: list[Any] = []
            body = self._body(expression(dynamic, operands), np.iscomplexobj(dynamic.sample), nonlinear)
            names = "".join(f"c{i}, " for i in range(len(operands)))
            self._operands = [self._as_rows(c) if np.ndim(c) else np.asarray(c).item() for c in operands]
            self._kernel = _compile(_KERNEL.format(operands=names, body="; ".join(body)))
            # Compile now, on no rows, so that a failure falls back to NumPy.
            self._kernel(wave.rows[:0], self._angles, wave.rows, 0.0, 0.0, 0.0, *self._operands, 0.0)

    def _body(self, energy: str, gains_or_loses: bool, nonlinear: bool) -> list[str]:
        # Where mass is lost during the kick, the density at its middle keeps it second order.
        body = []
        if self._static is not None:
            body.append("rows[i, j] *= factor[i, j]")
            if nonlinear and np.iscomplexobj(self._static):
                body.append("rho *= math.sqrt(factor[i, j].real ** 2 + factor[i, j].imag ** 2)")
        body.append(f"energy = {energy}")
        if gains_or_loses:
            if nonlinear:
                body += ["rho *= math.exp(gain(energy.imag, h, forward, step))", f"energy = {energy}"]
            body.append("rows[i, j] *= math.exp(gain(energy.imag, h, forward, step))")
        return body

    def _as_rows(self, values: Any) -> Any:
        shape = self._wave.mesh.shape
        return np.require(np.broadcast_to(values, shape), requirements=("C", "W")).reshape(-1, shape[-1])

    def __call__(self, span: Span) -> Kick:
        rows = self._wave.rows
        factor = rows if self._static is None else self._as_rows(_propagator(self._static, span))
        if self._kernel is None:
            return lambda t: multiply(rows, factor)
        return partial(self._kernel, rows, self._angles, factor, *span, *self._operands)


_compiled_gain = numba.njit(inline="always")(_gain)


def _propagator(energy: Any, span: Span) -> Any:
    gain = _gain(np.imag(energy), *span) if np.iscomplexobj(energy) else 0.0
    return np.exp(gain - 1j * span.h * np.real(energy))


@lru_cache(maxsize=256)
def _compile(source: str) -> Callable[..., None]:
    # The source is made of this module's templates alone; users' values enter as arguments.
    namespace: dict[str, Any] = {"math": math, "np": np, "rotate": rotate, "gain": _compiled_gain}
    exec(source, namespace)
    kernel: Callable[..., None]
    kernel = numba.njit(nogil=True, fastmath=FASTMATH, error_model="numpy")(namespace["kernel"])
    return kernel


def _numpy_kick(wave: Wave, equation: Equation, variables: dict[str, Any], span: Span, t: float) -> None:
    rho = np.abs(wave.psi) ** 2
    energy = equation.local_energy(variables | {"t": t, "rho": rho})
    if np.iscomplexobj(energy) and equation.depends_on("rho"):
        rho *= np.exp(_gain(np.imag(energy), *span))
        energy = equation.local_energy(variables | {"t": t, "rho": rho})
    wave.psi *= _propagator(energy, span)
