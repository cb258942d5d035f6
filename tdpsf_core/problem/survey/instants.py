"""A few times that stand for all the shapes that the local energy takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...space.callables import finite_part


def distinct_rows(values: NDArray[Any], threshold: float, most: int) -> tuple[list[int], list[int]]:
    """The rows that hold each independent shape at its strongest, and those that hold it at its weakest.

    This is Gram–Schmidt with pivoting, so a faint lattice is found beside a strong field.
    """
    residual = finite_part(values)
    # A wall must not drown the other columns in its rounding.
    residual = residual / np.maximum(np.abs(residual).max(axis=0), 1e6 * threshold)
    strongest: list[int] = []
    weakest: list[int] = []
    for _ in range(most):
        sizes = np.linalg.norm(residual, axis=1)
        if strongest and sizes.max() < 1e-6:
            break
        strongest.append(int(sizes.argmax()))
        shape = residual[strongest[-1]] / max(sizes.max(), 1e-300)
        amounts = np.einsum("ij,j", residual, shape.conj())
        weakest.append(int(amounts.real.argmin()))
        residual = residual - amounts[:, None] * shape
    return strongest, weakest


def changes_shape(values: NDArray[Any], threshold: float) -> bool:
    """Whether the rows differ by more than multiples of one shape, as they do when something moves."""
    return len(distinct_rows(values - values[0], threshold, 2)[0]) > 1
