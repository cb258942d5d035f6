"""Instabilities whose seeds both runs may lack, above all at momenta beyond the mesh's.

A seed below the tolerance is left out of both runs, so neither shows it grow. On a dense wave with the
stiffness U = ρ·∂f/∂ρ, a ripple of the kinetic energy ε has the frequency √(ε(ε + 2U)) (Bogoliubov, J. Phys.
USSR 11 (1947) 23). It grows if that is imaginary, if a drive has a multiple of twice it, or if two parts of
the wave can scatter into it.
"""

import math

import numpy as np

from ..backend import Complex, Real, ifft
from ..boundaries.base import Problem
from ..problem.survey.survey import MOST_EXPONENT
from ..space.aliasing import slow_momenta
from ..space.mesh import Mesh
from ..space.placed import symmetrise

# A ripple is held if it has less than this share of the mesh's momenta.
HELD_SHARE = 0.8
# The mesh is chosen to leave out a seed of about this share of the tolerance.
LEFT_OUT_SHARE = 0.1
# A drive's resonances are counted up to this order. Each is weaker than the last by U/ε.
RESONANCES = 4


def unheld_growth(problem: Problem, power: list[Real]) -> float:
    """The norm to which a seed that the mesh leaves out may grow. `power` is the spectrum along each axis."""
    mesh, survey = problem.mesh, problem.survey
    if not survey.whole.depends_on("rho"):
        return 0.0
    means = [float(p @ k / p.sum()) for p, k in zip(power, mesh.k, strict=True)]
    variance = sum(float(p @ (k - m) ** 2 / p.sum()) for p, k, m in zip(power, mesh.k, means, strict=True))
    room = min(HELD_SHARE * top - abs(mean) for top, mean in zip(mesh.nyquist, means, strict=True))
    kinetic = max(room - math.sqrt(variance), 0) ** 2 / 2
    stiffness = survey.stiffness
    attraction, largest = max(-float(stiffness.min()), 0), float(np.abs(stiffness).max())
    if not kinetic:
        exponent = largest * problem.end
    else:
        fastest = max(kinetic, attraction)
        exponent = math.sqrt(max(fastest * (2 * attraction - fastest), 0)) * problem.end
        if survey.is_driven:
            orders = np.arange(1, RESONANCES + 1)
            weights = min(largest / kinetic, 1) ** (orders - 1.0)
            exponent += largest * float(weights @ survey.time_above(2 * kinetic / orders))
    return (
        LEFT_OUT_SHARE * problem.tolerance * problem.initial_norm * math.expm1(min(exponent, MOST_EXPONENT))
    )


def rippled(psi: Complex, mesh: Mesh, size: float) -> Complex:
    """`psi`, changed by this share of its norm in a smooth way that has no symmetry but the mesh's."""
    angles = np.random.default_rng(0).uniform(0, 2 * math.pi, mesh.shape)
    ripple = psi * ifft(np.exp(1j * angles) * math.prod(slow_momenta(mesh)))
    symmetrise(mesh, ripple)
    return psi + size * mesh.norm(psi) / mesh.norm(ripple) * ripple
