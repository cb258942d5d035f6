"""How strongly the nonlinearity focuses, and whether the wave has collapsed."""

import math

import numpy as np

from ..backend import Complex, Real, peak_density
from ..boundaries.base import Problem
from ..checkpoint import Stateful
from ..space.aliasing import marginals
from ..space.callables import SPACE
from ..space.mesh import squared
from ..space.placed import user_density

SURGE = 1.1
# A wave has collapsed when its peak has grown so much, and so much of it has left the grid's momenta.
GROWTH, LOST_SHARE = 3.0, 1e-2
# A wave focuses itself if its attraction is at least this share of what would balance dispersion.
LEAST_PULL = 0.9
DENSITY_BINS = 256

_ORIGIN = dict.fromkeys(SPACE, np.zeros(1))


class PeakMonitor(Stateful):
    """Follows the largest density of a wave's `rows`, which can surge and fall again between two probes."""

    STATE = ("rate", "_initial", "_highest", "_probed", "_t", "_pull")

    def __init__(self, problem: Problem, rows: Complex) -> None:
        self._problem, self._rows = problem, rows
        self._peak_density = peak_density.bind(rows)
        self._radial = problem.mesh.stated[0].radial
        self._dimensions = 3 if self._radial else problem.mesh.ndim
        self._at_origin = problem.mesh.stated[0].density_factor(0.0) if self._radial else 1.0
        self._initial = self._highest = self._probed = self._peak()
        self._t = self._pull = 0.0
        self.rate = abs(self._focusing(self._initial))  # of the nonlinear phase at the peak

    def _peak(self) -> float:
        """In spherical symmetry, the |rψ|² that would stand for the peak of |ψ|² at the origin."""
        if not self._radial:
            return float(self._peak_density())
        mesh = self._problem.mesh
        density = user_density(mesh, mesh.x[0], squared(self._rows))
        return float(density.max() / self._at_origin)

    def steps_between_looks(self, h: float) -> int:
        return int(1 / max(4 * self.rate * h, 1e-6))

    def has_surged(self, t: float) -> bool:
        """Look at the wave, and say whether its peak is well above any that was probed."""
        self._highest, self._t = max(self._peak(), self._highest), t
        return self._highest > SURGE * self._probed

    def probe(self, t: float, spectrum: Complex, unresolved: float) -> None:
        density, self._t = self._peak(), t
        # Once the grid has lost part of the wave, it understates the kinetic energy.
        is_resolved = unresolved < LOST_SHARE * self._problem.initial_norm
        if density > self._probed and is_resolved and self._pull < LEAST_PULL and self._can_collapse():
            self._pull = self._virial_ratio(spectrum)
        self._probed = self._highest = max(density, self._highest)
        self.rate = abs(self._focusing(density))

    def _energy(self, rho: Real) -> Real:
        """At the origin."""
        energy = self._problem.equation.local_energy(_ORIGIN | {"rho": rho, "t": self._t})
        return np.asarray((energy + 0 * rho).real)

    def _focusing(self, density: float) -> float:
        """By how much the nonlinearity lowers the energy, from a far thinner wave to this."""
        thin, dense = self._energy(np.array([density / 100, density])).tolist()
        return float(thin - dense)

    def _can_collapse(self) -> bool:
        """Only a nonlinearity that focuses like −ρᵖ with pN ≥ 2 can beat dispersion at every scale."""
        dense, denser = (self._focusing(factor * self._initial) for factor in (1e2, 1e4))
        return dense > 0 and denser >= 0.9 * math.pow(100, 2 / self._dimensions) * dense

    def _virial_ratio(self, spectrum: Complex) -> float:
        """The attraction over the kinetic energy, as they enter the second derivative of the wave's variance.

        R. T. Glassey, J. Math. Phys. 18 (1977) 1794. The attraction is (N/2) ∫ (F − ρf), with F′ = f.
        """
        mesh = self._problem.mesh
        spectra = zip(mesh.k, marginals(squared(spectrum)), strict=True)
        kinetic = sum(np.cov(k, aweights=power, ddof=0) for k, power in spectra) / 2
        weights = squared(self._rows)
        density = user_density(mesh, mesh.x[0], weights) / self._at_origin if self._radial else weights
        masses, edges = np.histogram(density, DENSITY_BINS, (0, density.max()), weights=weights)
        energies = self._energy((edges[:-1] + edges[1:]) / 2)
        means = energies.cumsum() / np.arange(1, DENSITY_BINS + 1)  # F/ρ, at each bin's upper edge
        excess = (means + np.append(energies[0], means[:-1])) / 2 - energies
        return float(self._dimensions / 2 * (masses @ excess) / masses.sum() / kinetic)

    def has_collapsed(self, unresolved: float, at_first: float, may_refine: bool) -> bool:
        """A trap or a lens can focus a wave to the grid's scale too, and then a finer grid is the cure."""
        lost = unresolved > max(LOST_SHARE * self._problem.initial_norm, 10 * at_first)
        if not (lost and self._highest > GROWTH * self._initial):
            return False
        return (self._pull >= LEAST_PULL or not may_refine) and self._can_collapse()
