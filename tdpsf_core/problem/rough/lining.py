"""A soft wall that reflects like a very high one, and the factor that turns its wave into the true one.

Let d be the distance in front of a wall of height V, and β = 1/√(2V) its *decay* length. At zero energy the
true wave is d + β, and β·exp(d/β) inside. The soft wall is the potential u″/2u of a smooth wave u that is the
same on both sides, further off, and has the same mass. As for a norm-conserving pseudopotential, the phase of
a reflection is then right to fourth order in the momentum. Lengths are in units of the wall's `softness`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import scipy

from ...backend import Real
from ...space.mesh import Mesh, crossed
from ...space.windows import step

# Beyond this distance the soft wall is the true one, to rounding.
REACH = 5.5
# Beside the wall the wave errs by this times k² times its slope. Like the fits below, it comes from
# the soft wall's scattering states.
LAYER_ERROR = 0.03
# The wall levels off at this share of the mesh's largest kinetic energy.
PLATEAU = 0.8
# Where the soft wave is fainter than this it is mostly error, and the factor fades.
FAINT = 1e-5
_ROOT_PI = math.sqrt(math.pi)


def phase_error(decay: float) -> float:
    """Of a reflection, over k⁵."""
    return max(0.1, 0.15 * decay)


def unit_mass(decay: Any) -> Any:
    """That of the soft wave, with the weight exp(−d²)."""
    return 0.476 + 0.6 * decay + 1.7 * decay**2


def misplacement(cells: float) -> float:
    """How far a mesh moves the soft wall at most, if its softness is so many `cells`."""
    return math.pow(10, 2.5 - 5 * cells)


def cells_for(allowed: float) -> float:
    """The softness, in cells, whose `misplacement` is `allowed`."""
    return max((2.5 - math.log10(allowed)) / 5, 1.0)


def leak(thickness: float) -> float:
    """Over the momentum, a bound on the amplitude that passes a soft wall."""
    return math.exp(-2 * thickness) / 2


def true_wave(d: Any, decay: Any) -> Real:
    return np.asarray(np.where(d > 0, d + decay, decay * np.exp(np.minimum(d / decay, 0))))


def soft_wave(d: Any, decay: Any, onset: Any = None) -> tuple[Real, Real, Real]:
    """The wave and two derivatives. The true wave's two formulas are joined at `onset`, and then blurred.

    The inner one is scaled so that blurring restores it.
    """
    onset = np.interp(np.log(decay), *_onsets()) if onset is None else onset
    z, rate = d - onset, 1 / decay
    bell, value = np.exp(-z * z) / _ROOT_PI, onset + decay
    outer = (d + decay) * step(z) + bell / 2, step(z) + value * bell, (1 - 2 * value * z) * bell
    # By logarithms, as the factors overflow and underflow.
    shifted = z + rate / 2
    tail = np.exp(rate * d + scipy.special.log_ndtr(-math.sqrt(2) * shifted))
    edge = np.exp(rate * d - shifted**2) / _ROOT_PI
    inner = decay * tail, tail - decay * edge, rate * tail + 2 * (decay * shifted - 1) * edge
    return outer[0] + inner[0], outer[1] + inner[1], outer[2] + inner[2]


@cache
def _onsets() -> tuple[Real, Real]:
    """For each logarithm of the decay length, the onset that conserves the mass."""
    logarithms, (nodes, weights) = np.linspace(-9, 4, 1300), np.polynomial.legendre.leggauss(64)
    decay, d = np.exp(logarithms)[:, None], 7 * nodes
    true = (7 + decay) ** 3 / 3 - decay**3 / 3 - decay**3 * np.expm1(-14 / decay) / 2
    onset = 0.5 / (1 + decay) ** 2
    for _ in range(5):  # Newton's method.
        mass, moved = (soft_wave(d, decay, onset + h)[0] ** 2 @ (7 * weights[:, None]) for h in (0, 1e-3))
        onset = onset - 1e-3 * (mass - true) / (moved - mass)
    return logarithms, onset[:, 0]


@dataclass(frozen=True, eq=False)
class Lining:
    """On the product of the evenly spaced `nodes`: the `distance` to the nearest wall, and its `decay`.

    Methods take an array of standard coordinates for each axis, and these broadcast against one another.
    """

    nodes: Sequence[Real]
    softness: float
    distance: Real
    decay: Real

    def read(self, table: Real, points: Sequence[Real]) -> Real:
        """Between the nodes a distance is all but linear."""
        places = [(p - x[0]) / (x[1] - x[0]) for p, x in zip(points, self.nodes, strict=True)]
        places = list(np.broadcast_arrays(*places))
        values = scipy.ndimage.map_coordinates(
            table, [each.ravel() for each in places], order=1, mode="nearest"
        )
        return np.asarray(values.reshape(places[0].shape))

    @cached_property
    def normals(self) -> list[Real]:
        """The tables of the unit vector that points out of the wall."""
        steps = [(x[1] - x[0]) / self.softness for x in self.nodes]
        return [np.gradient(self.distance, dx, axis=axis) for axis, dx in enumerate(steps)]

    def potential(self, mesh: Mesh) -> Real:
        """The soft wall's height on `mesh`."""
        points = crossed(mesh.x)
        wave, _, bend = soft_wave(self.read(self.distance, points), self.read(self.decay, points))
        height = bend / (2 * wave * self.softness**2)
        return np.asarray(height / (1 + (height / (PLATEAU * min(mesh.nyquist) ** 2 / 2)) ** 8) ** (1 / 8))

    def factor(self, points: Sequence[Real], inside: Any = False, slopes: bool = False) -> list[Real]:
        """The true wave over the soft one, and with `slopes` its derivative along each axis.

        `inside` marks points that are known to lie in a wall, which the table may miss at a corner.
        """
        distance = self.read(self.distance, points)
        near = distance < REACH
        points = [np.broadcast_to(x, distance.shape)[near] for x in points]
        found: list[Real] = [np.ones(distance.shape)]
        decay = self.read(self.decay, points)
        d = np.minimum(distance[near], np.where(np.broadcast_to(inside, distance.shape)[near], 0, np.inf))
        soft, rise, _ = soft_wave(d, decay)
        found[0][near] = factor = true_wave(d, decay) / np.maximum(soft, FAINT)
        if slopes:
            rate = factor * (1 / (np.maximum(d, 0) + decay) - (soft > FAINT) * rise / soft) / self.softness
            for normal in self.normals:
                found.append(np.zeros(distance.shape))
                found[-1][near] = rate * self.read(normal, points)
        return found
