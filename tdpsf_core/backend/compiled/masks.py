"""The product with a `Mask`, which is never written out as an array."""

from ..arrays import Complex, Real
from .kernels import kernel


@kernel("c16[:, :, :], c16[:, :, :], f8[:, ::1], f8[:, ::1], f8[:, ::1]")
def multiply(values: Complex, out: Complex, x: Real, y: Real, z: Real) -> None:
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            first, second = x[0, i] * y[0, j], x[1, i] * y[1, j]
            for k in range(values.shape[2]):
                factor, value = first * z[0, k] - second * z[1, k], values[i, j, k]
                out[i, j, k] = complex(factor * value.real, factor * value.imag)
