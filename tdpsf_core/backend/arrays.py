"""The arrays that the solver works on."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Real: TypeAlias = NDArray[np.floating[Any]]
Complex: TypeAlias = NDArray[np.complex128]


def as_block(values: NDArray[Any]) -> NDArray[Any]:
    """A view with three axes, so that one kernel serves every dimension."""
    return values[(None,) * (3 - values.ndim)]


def density(values: Any) -> Any:
    """The squared modulus of an array, or of a number in a kernel."""
    return values.real * values.real + values.imag * values.imag
