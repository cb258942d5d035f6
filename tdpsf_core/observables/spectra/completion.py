"""On a line, the spectrum of waves that have not finished leaving: slow ones never do.

If a linear equation stays as it is, the amplitude as t → ∞ is the wave's projection on a scattering state
now. Outside, that state is a sum of plane waves, whose amplitudes the surface flux has given.
"""

import math
from collections.abc import Callable

import numpy as np

from ...backend import Complex, Real
from ...space.axis import Axis
from ...space.quadrature import CELLS, Panels
from .exterior import Exterior
from .stationary import carried
from .ticks import WEIGHTS

# The Magnus steps are this many times shorter than a quadrature of the wave alone would need.
REFINEMENT = 3
# A wave at rest has no direction, so its state is that of this momentum over the faces' distance.
LEAST_PHASE = 1e-4


def least_speed(exterior: Exterior) -> float:
    return float(LEAST_PHASE / exterior.faces.max())


def completed(
    k: Real,
    axis: Axis,
    exterior: Exterior,
    dx: float,
    inside: Callable[[Real], Complex],
    outside: Callable[[Real, int], Complex],
) -> tuple[Real, Real]:
    """The amplitudes' moduli at the kinetic momenta `k`, and their errors: for evanescent waves, and at rest.

    `inside` gives the wave at points of the interior, and `outside` its transform beyond one side. That and
    the moduli have a row for each of the ticks' `WEIGHTS`.
    """
    moduli, errors = np.zeros((WEIGHTS, k.size)), np.zeros(k.size)
    (face,), sides = exterior.faces, np.where(k == 0, axis.direction > 0, k > 0)
    for side, sign in enumerate((-1, 1)):
        if not (chosen := sides == side).any():
            continue
        # In y = sign·x the wave leaves to the right. The state comes in from there, as exp(−i·speed·y).
        asked = np.abs(k[chosen])
        speed, first = np.maximum(asked, least_speed(exterior)), 0.0 if axis.parities else -face
        energy = speed**2 / 2 + exterior.limits[0, side]
        rule = _rule(sign * exterior.features(), first, face, dx / REFINEMENT)

        def potential(y: Real, sign: int = sign) -> Complex:
            return exterior.final(sign * y)

        level = exterior.limits[0, 1 - side]
        level = level if level < math.inf else potential(np.array([first])).real.item()
        beyond = np.sqrt(2 * (energy - level) + 0j)
        start = np.array([np.ones(speed.size), -1j * beyond])
        if axis.parities:
            start = np.outer([0, 1] if axis.parities[0] < 0 else [1, 0], np.ones(speed.size, complex))
        deltas = [(sign * place, strength) for place, strength in exterior.deltas]
        psi = inside(sign * rule.nodes)
        (value, slope), overlap, scale = carried(rule, potential, deltas, psi, energy, start)
        incoming = (value + 1j * slope / speed) / 2 * np.exp(1j * speed * face)
        reflected = (value - 1j * slope / speed) / 2 * np.exp(-1j * speed * face)
        total = reflected * outside(-sign * asked, side)
        total[0] += overlap / math.sqrt(2 * math.pi)
        if not axis.parities:
            passes = (beyond.imag == 0) & (exterior.limits[0, 1 - side] < math.inf)
            after = np.sqrt(np.maximum(asked**2 + 2 * (exterior.limits[0, side] - level), 0))
            total += passes * scale * np.exp(-1j * beyond.real * face) * outside(sign * after, 1 - side)
            errors[chosen] = ~passes * np.abs(scale * psi[0] / incoming) / np.abs(beyond).clip(1e-100)
        moduli[:, chosen] = np.abs(total / incoming + outside(sign * asked, side))
    return moduli, errors + (np.abs(k) < least_speed(exterior)) * LEAST_PHASE * moduli[0].max()


def _rule(features: Real, lower: float, upper: float, dx: float) -> Panels:
    even = np.linspace(lower, upper, math.ceil((upper - lower) / (CELLS * dx)) + 1)
    return Panels(np.union1d(even, features[(lower < features) & (features < upper)]))
