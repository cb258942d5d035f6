"""Scattering states on the interior of a line, and their overlaps with a wave.

They come from the fourth-order Magnus method, which is exact on a flat potential (A. Iserles and S. P.
Nørsett, Phil. Trans. R. Soc. A 357 (1999) 983). They start on the side where they are transmitted, so that
they grow on their way through a barrier, which is the stable direction.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...backend import Complex, Real
from ...space.quadrature import NODES, Panels

# No step grows by more than this exponent, so that a panel's cannot overflow. Such a wall passes nothing.
MOST_GROWTH = 20.0
_GAUSS = 0.5 + np.array([[-1], [1]]) / (2 * math.sqrt(3))


def carried(
    rule: Panels,
    potential: Callable[[Real], Any],
    deltas: Sequence[tuple[float, float]],
    psi: Complex,
    energy: Real,
    start: Complex,
) -> tuple[Complex, Complex, Complex]:
    """Solve φ″ = 2(V − `energy`)φ from the first edge of `rule`, where (φ, φ′) is `start`, to its last.

    Returns (φ, φ′) there, ∫φ·`psi` dx for the values of `psi` at the nodes, and the factor by which φ has
    been scaled in both.
    """
    x = np.append(rule.edges[0], rule.nodes)
    h, levels = np.diff(x), potential((x[:-1] + _GAUSS * np.diff(x)).ravel()).reshape(2, -1)
    levels = np.where(
        np.abs(levels) * 2 * h**2 < MOST_GROWTH**2, levels, MOST_GROWTH**2 / (2 * h**2 + 1e-200)
    )
    kicks, skew = h * levels.sum(axis=0), math.sqrt(3) / 6 * h**2 * (levels[0] - levels[1])
    for place, strength in deltas:
        kicks = kicks + 2 * strength * ((x[:-1] < place) & (place <= x[1:]))
    (value, slope), weighted = start, rule.weights * psi
    overlap, scale = np.zeros(energy.size, complex), np.ones(energy.size, complex)
    values = np.empty((NODES, energy.size), complex)
    for first in range(0, h.size, NODES):
        step, d, kick = (each[first : first + NODES, None] for each in (h, skew, kicks))
        kick = kick - 2 * step * energy
        angle = np.sqrt(-(d**2) - step * kick + 0j)
        cos, sinc = np.cos(angle), np.sinc(angle / math.pi)
        rows = zip(cos + sinc * d, sinc * step, sinc * kick, cos - sinc * d, strict=True)
        for node, (a, b, c, e) in enumerate(rows):
            value, slope = a * value + b * slope, c * value + e * slope
            values[node] = value
        size = np.maximum(np.abs(value), np.abs(slope))
        overlap = (overlap + weighted[first : first + NODES] @ values) / size
        value, slope, scale = value / size, slope / size, scale / size
    return np.array([value, slope]), overlap, scale
