"""The kinetic sub-step: ψ ← exp(ihΔ/2) ψ, exact for any h."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from ..wave import Wave
from .kernels import multiply_outer


def prepare_drift(wave: Wave, h: float) -> Callable[[], None]:
    *leading, across = (np.exp(-0.5j * h * k**2) for k in wave.mesh.k)
    # The factor is a product over axes, so it never needs an array of the grid's size.
    down = reduce(np.multiply.outer, leading, np.ones(1, complex)).ravel()
    across /= math.prod(wave.mesh.shape)
    forward, backward, spectrum = wave.forward, wave.backward, wave.spectrum_rows

    def drift() -> None:
        forward()
        multiply_outer(spectrum, down, across)
        backward()

    return drift
