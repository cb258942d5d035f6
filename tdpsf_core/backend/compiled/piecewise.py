"""Piecewise polynomials inside kernels: how a table is read at a traced position."""

from typing import Any

from numpy.typing import NDArray


def piecewise(x: float, table: NDArray[Any], terms: int) -> Any:
    """The value at x, from the last piece that starts at or before it, or else from the first."""
    low, high = 0, table.size // (terms + 1)
    # Most tables are nearly even, and a search through all of a long one would mostly miss the cache.
    share = (x - table[0].real) / (table[-terms - 1].real - table[0].real)
    if 0 < share < 1:
        below, above = max(int(share * high) - 4, 0), min(int(share * high) + 4, high - 1)
        if table[below * (terms + 1)].real <= x < table[above * (terms + 1)].real:
            low, high = below, above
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
