"""Multiply an array's spectrum along one axis by a factor, in place, by our kernels or by FFTW's plans."""

from collections.abc import Callable
from typing import NamedTuple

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


class Convolution(NamedTuple):
    """`bind` gives the calls that multiply by an arranged factor, which they read anew each time.

    If `permutes`, arranging only reorders the factor's real and imaginary parts, and divides by its size.
    """

    arrange: Callable[[Complex], Complex]
    bind: Callable[[Complex], Calls]
    permutes: bool = True


_multiply = Kernel(multiply, "c16[::1], c16[::1]")


def plan_convolution(padded: Complex, axis: int, points: int, pool: ThreadPool) -> Convolution | None:
    """None where ducc0 is the best that we have. `padded` must be zero, and is left so."""
    if padded.ndim == 1:
        return _for_line(padded)
    if not (passes := plan_passes(points)):
        return None
    plan = AxisPlan(padded, axis, passes, pool)
    return Convolution(plan.arrange, lambda factors: (plan.bind(factors),))


def _for_line(values: Complex) -> Convolution:
    if plan := plan_line(values.size):
        convolve_line.load()
        work = aligned_zeros(values.shape)
        return Convolution(plan.arrange, lambda factors: (plan.bind(values, work, factors),))
    _multiply.load()
    spectrum = aligned_zeros(values.shape) if values.size <= OUT_OF_PLACE_POINTS else values
    forward, backward = plan_pair(values, spectrum, hot=True)
    values[:] = 0
    return Convolution(
        lambda factor: factor / factor.size,
        lambda factors: (forward, _multiply.bind(spectrum, factors), backward),
    )
