"""Write the step of `Exponential` out as one loop over the points, and compile it."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from ..arrays import Complex, Real
from ..threads import ThreadPool
from .kernels import Kernel, KernelError, describe
from .phases import magnitude, rotate
from .piecewise import piecewise
from .simd import multiply
from .tracing import Source, Untraceable

# The step's length, and two more numbers that only the gain reads.
Span: TypeAlias = tuple[float, float, float]
# From Im F and a span to the logarithm of the change in amplitude. It must be plain arithmetic.
Gain: TypeAlias = Callable[[Any, float, float, float], Any]

_KERNEL = """
def kernel(rows, angles, h, forward, step, {operands}t):
    {once}
    for i in range(rows.shape[0]):
        row, largest = rows[i], 0
        for j in range(angles.size):
            rho = row[j].real * row[j].real + row[j].imag * row[j].imag
            {each}
        {finish}
"""


class FusedLoop:
    """Multiplies by a stored factor of `factor_shape`, then by the exponential of `dynamic`.

    Either may be None. Raises Untraceable if the expression is at fault, and KernelError if Numba is.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        factor_shape: tuple[int, ...] | None,
        dynamic: Any,
        gain: Gain,
        uses_rho: bool,
    ) -> None:
        self._shape = shape
        source = Source(self._as_rows)
        try:
            text = _write(source, factor_shape, dynamic, uses_rho)
        except Exception as error:
            raise Untraceable(f"it cannot be written as one expression ({describe(error)})") from error
        signature = ", ".join(["c16[:, ::1], f8[::1]", *["float64"] * 3, *source.types, "float64"])
        if (kernel := _load(text, signature, gain)) is None:
            raise Untraceable("Numba refuses one of its operations, or its size")
        self._kernel, self._operands = kernel, source.operands[factor_shape is not None :]

    def _as_rows(self, values: Any) -> Any:
        """Values laid out like a wave's rows, but as one row or column if they only vary along that."""
        *down, across = (1,) * (len(self._shape) - values.ndim) + values.shape
        shape = (*(self._shape[:-1] if math.prod(down) > 1 else down), self._shape[-1] if across > 1 else 1)
        if not (values.shape == shape and values.flags.carray):
            values = np.broadcast_to(values, shape).copy()
        return values.reshape(-1, shape[-1])

    def bind(
        self, rows: Complex, pool: ThreadPool, span: Span, factor: Complex | None
    ) -> Callable[[float], None]:
        operands = self._operands
        if factor is not None:
            operands = [self._as_rows(factor) if factor.ndim else complex(factor), *operands]

        def task(part: slice) -> Callable[[float], None]:
            parts = (c[part] if getattr(c, "ndim", 0) == 2 and len(c) > 1 else c for c in operands)
            return self._kernel.bind(rows[part], np.empty(self._shape[-1]), *span, *parts)

        return pool.share(len(rows), task)


def _write(source: Source, factor_shape: tuple[int, ...] | None, dynamic: Any, uses_rho: bool) -> str:
    each, finish = [], "" if dynamic is None else "rotate(row, angles, largest)"
    if factor_shape is not None:
        # This holds the factor's place, which is the first.
        factor = source.operand(np.broadcast_to(np.complex128(0), factor_shape))
        if dynamic is None and factor.endswith(", j]"):
            finish = f"multiply(row, {factor.removesuffix(', j]')}])"
        else:
            each.append(f"row[j] *= {factor}")
        if uses_rho:
            each.append(f"rho *= math.sqrt({factor}.real ** 2 + {factor}.imag ** 2)")
    if dynamic is not None:
        each.append(evaluate := f"rate = {source.expression(dynamic)}")
        if np.iscomplexobj(getattr(dynamic, "sample", dynamic)):
            gain = "math.exp(gain(rate.imag, h, forward, step))"
            if uses_rho:
                each += [f"rho *= {gain}", evaluate]
            each.append(f"row[j] *= {gain}")
        each += ["angles[j] = angle = -h * rate.real", "largest = max(largest, magnitude(angle))"]
    operands = "".join(f"c{i}, " for i in range(len(source.operands)))
    return _KERNEL.format(operands=operands, once="; ".join(source.once), each="; ".join(each), finish=finish)


@lru_cache(maxsize=256)
def _load(text: str, signature: str, gain: Gain) -> Kernel | None:
    """None if Numba refuses this loop, although it still builds ours."""
    # The text is made of our templates alone; users' values enter as arguments.
    helpers = {
        "magnitude": magnitude,
        "multiply": multiply,
        "rotate": rotate,
        "piecewise": piecewise,
        "gain": gain,
    }
    namespace: dict[str, Any] = {"__name__": __name__, "math": math, "np": np, **helpers}
    try:
        exec(text, namespace)
        kernel = Kernel(namespace["kernel"], signature)
        kernel.load()
    except (KernelError, SyntaxError, RecursionError):  # Python limits how deeply brackets nest.
        Kernel(_known_good, "c16[::1], f8[::1]").self_test()
        return None
    return kernel


def _known_good(row: Complex, angles: Real) -> None:
    multiply(row, row)
    rotate(row, angles, magnitude(angles[0]))
