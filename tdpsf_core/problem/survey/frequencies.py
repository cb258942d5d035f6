"""How much of a drive lies at high frequencies, read from the Chebyshev terms of its panels."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...backend import Real
from ...space.callables import finite_part
from .panels import CHEBYSHEV, NODES

# A wave that turns by 2z across a panel has the term 2 Jₙ(z) of this degree n, which is at most about that.
DEGREE, LARGEST_TERM = 12, 0.4


class Frequencies:
    """`values` has a row for each node of the panels of these `lengths`, and a column for each place."""

    def __init__(self, lengths: Real, values: NDArray[Any], threshold: float) -> None:
        values = finite_part(values)
        change = np.abs(values - values[0]).max(axis=0)
        values = values[:, change > threshold] / change[change > threshold]
        terms = CHEBYSHEV[DEGREE : DEGREE + 2] @ values.reshape(lengths.size, NODES, -1)
        self._lengths, self._terms = lengths, np.abs(terms).sum(axis=1).max(axis=1, initial=0)

    def time_above(self, frequencies: Real) -> Real:
        """For how long the drive would have to act in full, to do what its part above each frequency does."""
        z = np.multiply.outer(np.maximum(frequencies, 1e-9), self._lengths / 2)
        term = np.minimum(2 * (z / 2) ** DEGREE / math.factorial(DEGREE), LARGEST_TERM)
        # A panel would have been cut, had it held anything quicker than its last terms.
        return np.asarray((np.minimum(self._terms / term, 1) * (z < NODES)) @ self._lengths)
