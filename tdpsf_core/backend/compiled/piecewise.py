"""Piecewise polynomials inside kernels: how a table is read at a traced position."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def packed(starts: NDArray[Any], coefficients: NDArray[Any]) -> NDArray[Any]:
    """Each piece's start and coefficients in one flat array, as each argument of a kernel costs time."""
    return np.column_stack([starts, coefficients]).ravel()


def piecewise(x: float, table: NDArray[Any], terms: int) -> Any:
    """The value at x, from the last piece that starts at or before it, or else from the first."""
    low, high = 0, table.size // (terms + 1)
    while high - low > 1:
        middle = (low + high) // 2
        if x < table[middle * (terms + 1)].real:
            high = middle
        else:
            low = middle
    first = low * (terms + 1)
    offset, value = x - table[first].real, table[first + 1]
    for i in range(first + 2, first + terms + 1):
        value = value * offset + table[i]
    return value
