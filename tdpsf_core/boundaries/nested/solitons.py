"""Find the solitons in a wave on a line."""

import math
from typing import NamedTuple

import numpy as np

from ...backend import Complex, Real, fft, ifft
from ...problem.equation import Equation
from ...space.mesh import Mesh, squared

# A peak reaches as far as its density stays above this share.
FOOT = 0.05
# Only so many of the highest peaks are examined, down to this share of the highest density.
MOST_PEAKS, LOWEST_PEAK = 32, 1e-4
# A nonlinearity is compared with its value at this share of the density; a logarithm is infinite at zero.
THIN = 1e-6


class Soliton(NamedTuple):
    """Its tails fall about as exp(−`decay`·distance)."""

    position: float
    velocity: float
    decay: float
    density: float  # at its peak
    norm: float

    def mirrored(self) -> "Soliton":
        return self._replace(position=-self.position, velocity=-self.velocity)

    def tail(self, small: float) -> float:
        """The distance beyond which it has the norm `small`."""
        return max(math.log(self.norm / small), 0.0) / self.decay

    @property
    def backward_norm(self) -> float:
        """About the norm of its momenta that point against its motion, as for a hyperbolic secant."""
        return self.norm * math.exp(-math.pi * abs(self.velocity) / (2 * self.decay))


@np.errstate(all="ignore")
def focusing(equation: Equation, x: Real | float, t: float, rho: Real) -> Real:
    """By how much the nonlinearity lowers the energy at the densities `rho`."""
    variables = {"x": x + 0 * rho, "r": np.abs(x + 0 * rho), "t": t}
    thin, dense = (equation.local_energy(variables | {"rho": each}) for each in (THIN * rho, rho))
    return np.asarray(np.real(thin - dense) + 0 * rho)


def find_solitons(psi: Complex, mesh: Mesh, equation: Equation, t: float, least: float) -> list[Soliton]:
    """From left to right, the peaks of at least the norm `least` that hold themselves together.

    Such a peak's kinetic energy, in its own frame, is less than its mean focusing. For A sech x in the cubic
    equation that is A > ½, which is just when it holds a soliton (Satsuma and Yajima, Prog. Theor. Phys.
    Suppl. 55 (1974) 284).
    """
    (x,), (dx,), rho = mesh.x, mesh.dx, squared(psi)
    lowest = max(LOWEST_PEAK * rho.max(), least**2 / (2 * mesh.half_width[0]))
    peaks = 1 + np.flatnonzero((rho[1:-1] > np.maximum(rho[:-2], lowest)) & (rho[1:-1] >= rho[2:]))
    if not peaks.size:
        return []
    # Ripples are curved far more than their focusing could make them.
    curvature = (2 - (rho[peaks - 1] + rho[peaks + 1]) / rho[peaks]) / (4 * dx**2)
    peaks = peaks[curvature < 4 * focusing(equation, x[peaks], t, rho[peaks])]
    if not peaks.size:
        return []
    slope, found = ifft(1j * mesh.k[0] * fft(psi)), []
    for peak in peaks[np.argsort(-rho[peaks])[:MOST_PEAKS]].tolist():
        feet = np.flatnonzero(rho < FOOT * rho[peak])
        after = int(feet.searchsorted(peak))
        if not 0 < after < feet.size:
            continue
        span = slice(feet[after - 1] + 1, feet[after])
        if span.start + rho[span].argmax() != peak:
            continue
        mass = float(rho[span].sum())
        velocity = float(np.vdot(psi[span], slope[span]).imag) / mass
        variance = float(squared(slope[span]).sum()) / mass - velocity**2
        if 0 < variance / 2 < rho[span] @ focusing(equation, x[span], t, rho[span]) / mass:
            position, decay = float(x[span] @ rho[span]) / mass, math.sqrt(3 * variance)
            found.append(Soliton(position, velocity, decay, float(rho[peak]), math.sqrt(mass * dx)))
    return sorted(found)
