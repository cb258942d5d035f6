"""A potential that goes as c/|x| at a wall, as a Coulomb centre does in spherical symmetry."""

import numpy as np

from ...backend import Real
from ...space.mesh import Mesh
from ..equation import Equation
from ..survey import Survey

# The strength is read at this share of the problem's size from the wall, and must hold to that share.
NEAR, AGREEMENT = 1e-6, 1e-5
# Over c², the limit for fine meshes of a level's error over its mass at the points beside the wall.
CONTACT = 0.1106


def coulomb_strength(survey: Survey) -> float:
    """The constant c, or 0 if the potential has no such pole at the origin of a line."""
    if len(survey.near) > 1 or not survey.starts_at_wall:
        return 0.0
    x = NEAR * survey.near[0] * np.array([1.0, 2.0, 4.0])
    products = x * Equation(survey.equation.potential).read(x[None], np.array(survey.times), 0.0)
    limits = 2 * products[:, :-1] - products[:, 1:]
    strength = float(limits[0, 0].real)
    is_pole = (np.abs(limits - strength) < AGREEMENT * abs(strength)).all()
    return strength if is_pole and abs(strength) > np.abs(np.diff(products)).max() else 0.0


def pole(strength: float, x: Real) -> Real:
    """The wave is zero on the wall, so the value there does not matter."""
    return np.asarray(strength / np.where(x == 0, np.inf, np.abs(x)))


def end_correction(strength: float, mesh: Mesh) -> tuple[Real, Real]:
    """What to add to the pole's samples, and the size of the potential that is still missing then.

    The sum of V|ψ|² over the points is the trapezoid rule for a function with a kink. Euler and Maclaurin's
    end correction (Abramowitz and Stegun 25.4.7) adds a twelfth at the first point. What is left
    acts on any wave as a constant at that point.
    """
    first = 1.0 * (np.abs(np.arange(mesh.shape[0]) - mesh.shape[0] // 2) == 1)
    return first * (strength / (12 * mesh.dx[0]) - CONTACT * strength**2), first * strength**2 / 32
