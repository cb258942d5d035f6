"""The local sub-step: ψ ← exp(−ih(V + f)) ψ at every point."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from ..backend.kernels import Kernel
from ..backend.ledger import held
from ..backend.phases import SMALL_ANGLE, phase_factors, rotate
from ..backend.simd import multiply
from ..backend.tracing import Source, Traced, split_static
from ..problem.equation import Equation
from ..space.grid import Mesh
from .wave import Wave

# Takes the time at which the potential is read.
Kick: TypeAlias = Callable[[float], None]

# Up to this size, a stored factor stays in cache and beats computing the phases anew.
STORED_POINTS = 2**17

_KERNEL = """
def kernel(rows, angles, h, forward, step, {operands}t):
    {once}
    for i in range(rows.shape[0]):
        row, large = rows[i], False
        for j in range(angles.size):
            rho = row[j].real * row[j].real + row[j].imag * row[j].imag
            {each}
        {finish}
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
    key = id(equation), wave.mesh
    try:
        kicks = _in_use[key] = _in_use.get(key) or _CompiledKicks(wave.mesh, equation)
    except Exception:
        # Tracing and compiling are only ways to go faster. A real fault shows again on plain arrays.
        variables = wave.mesh.variables(*equation.terms)
        return lambda span: partial(_numpy_kick, wave, equation, variables, span)
    return partial(kicks.prepare, wave)


class _CompiledKicks:
    """One fused loop, after a stored factor for what is constant in time, where that pays."""

    def __init__(self, mesh: Mesh, equation: Equation) -> None:
        self._shape, self._equation = mesh.shape, equation  # Held, so that its id stays its own.
        energy = equation.local_energy(
            mesh.variables(*equation.terms) | {"t": Traced("t"), "rho": Traced("rho")}
        )
        static, dynamic = split_static(energy)
        stored = np.iscomplexobj(static) or (dynamic is None and math.prod(mesh.shape) <= STORED_POINTS)
        self._static = held(np.asarray(static)) if stored else None
        if not stored:
            dynamic = static if dynamic is None else dynamic + static if np.any(static) else dynamic
        source, each = Source(self._as_rows), []
        finish = "" if dynamic is None else "rotate(row, angles, large)"
        if stored:
            # The static part holds the factor's place, which is the first.
            factor = source.operand(np.broadcast_to(np.complex128(0), np.shape(static)))
            if dynamic is None and factor.endswith(", j]"):
                finish = f"multiply(row, {factor.removesuffix(', j]')}])"
            else:
                each.append(f"row[j] *= {factor}")
            if equation.depends_on("rho"):
                # Where mass is lost during the kick, the density at its middle keeps it second order.
                each.append(f"rho *= math.sqrt({factor}.real ** 2 + {factor}.imag ** 2)")
        if dynamic is not None:
            each += self._statements(source.expression(dynamic), dynamic)
        self._operands = source.operands[stored:]
        self._kernel = _compile(
            _KERNEL.format(
                operands="".join(f"c{i}, " for i in range(len(source.operands))),
                once="; ".join(source.once),
                each="; ".join(each),
                finish=finish,
            ),
            ", ".join(["c16[:, ::1], f8[::1]", *["float64"] * 3, *source.types, "float64"]),
        )
        self._kernel.load()

    def _statements(self, energy: str, dynamic: Any) -> list[str]:
        statements = [f"energy = {energy}"]
        if np.iscomplexobj(getattr(dynamic, "sample", dynamic)):
            gain = "math.exp(gain(energy.imag, h, forward, step))"
            if self._equation.depends_on("rho"):
                statements += [f"rho *= {gain}", f"energy = {energy}"]
            statements.append(f"row[j] *= {gain}")
        return [*statements, "angles[j] = angle = -h * energy.real", f"large |= abs(angle) > {SMALL_ANGLE}"]

    def _as_rows(self, values: Any) -> Any:
        """Values laid out like a wave's rows, but as one row or column if they only vary along that."""
        *down, across = np.broadcast_shapes(np.shape(values), (1,) * len(self._shape))
        shape = (*(self._shape[:-1] if math.prod(down) > 1 else down), self._shape[-1] if across > 1 else 1)
        if np.shape(values) != shape:
            values = np.broadcast_to(values, shape)
        return np.require(values, requirements=("C", "W")).reshape(-1, shape[-1])

    def prepare(self, wave: Wave, span: Span) -> Kick:
        operands = self._operands
        if self._static is not None:
            factor = _propagator(self._static, span)
            operands = [self._as_rows(factor) if np.ndim(factor) else complex(factor), *operands]

        def task(part: slice) -> Kick:
            parts = (c[part] if np.ndim(c) and len(c) > 1 else c for c in operands)
            return self._kernel.bind(wave.rows[part], np.empty(self._shape[-1]), *span, *parts)

        return wave.pool.share(len(wave.rows), task)


# A run's copies of its wave share the arrays of one equation.
_in_use: WeakValueDictionary[tuple[int, Mesh], _CompiledKicks] = WeakValueDictionary()


def _propagator(energy: Any, span: Span) -> Any:
    factor = phase_factors(-span.h * np.real(energy))
    if np.iscomplexobj(energy):
        factor *= np.exp(_gain(np.imag(energy), *span))
    return factor


@lru_cache(maxsize=256)
def _compile(source: str, signature: str) -> Kernel:
    # The source is made of this module's templates alone; users' values enter as arguments.
    namespace: dict[str, Any] = {
        "__name__": __name__,
        "math": math,
        "np": np,
        "multiply": multiply,
        "rotate": rotate,
        "gain": _gain,
    }
    exec(source, namespace)
    return Kernel(namespace["kernel"], signature)


def _numpy_kick(wave: Wave, equation: Equation, variables: dict[str, Any], span: Span, t: float) -> None:
    rho = np.abs(wave.psi) ** 2
    energy = equation.local_energy(variables | {"t": t, "rho": rho})
    if np.iscomplexobj(energy) and equation.depends_on("rho"):
        rho *= np.exp(_gain(np.imag(energy), *span))
        energy = equation.local_energy(variables | {"t": t, "rho": rho})
    wave.psi *= _propagator(energy, span)
