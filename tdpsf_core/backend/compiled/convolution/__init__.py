"""Multiply an array's spectrum along one axis by a factor, in place, by our kernels or by FFTW's plans."""

from collections.abc import Callable

from ...arrays import Complex
from ...fftw import aligned_zeros, plan_pair
from ...threads import ThreadPool
from ..kernels import Kernel
from ..simd import multiply
from .axis import AxisPlan
from .line import convolve_line, plan_line
from .passes import plan_passes

# While two copies fit in cache, FFTW is faster out of place.
OUT_OF_PLACE_POINTS = 2**14

Calls = tuple[Callable[[], None], ...]
Prepare = Callable[[Complex], Calls]

_multiply = Kernel(multiply, "c16[::1], c16[::1]")


def plan_convolution(padded: Complex, axis: int, points: int, pool: ThreadPool) -> Prepare | None:
    """None where ducc0 is the best that we have. `padded` must be zero, and is left so."""
    if padded.ndim == 1:
        return _for_line(padded)
    if not (passes := plan_passes(points)):
        return None
    plan = AxisPlan(padded, axis, passes, pool)
    return lambda factor: (plan.bind(factor),)


def _for_line(values: Complex) -> Prepare:
    if plan := plan_line(values.size):
        convolve_line.load()
        work = aligned_zeros(values.shape)
        return lambda factor: (plan.bind(values, work, factor),)
    _multiply.load()
    spectrum = aligned_zeros(values.shape) if values.size <= OUT_OF_PLACE_POINTS else values
    forward, backward = plan_pair(values, spectrum, hot=True)
    values[:] = 0
    return lambda factor: (forward, _multiply.bind(spectrum, factor / factor.size), backward)
