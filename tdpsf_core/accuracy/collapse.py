"""How strongly the nonlinearity focuses, and whether the wave has collapsed."""

import math
from collections.abc import Mapping

import numpy as np

from ..backend import Complex, Real, fft, peak_density
from ..boundaries.base import Problem
from ..checkpoint import Stateful
from ..space.aliasing import marginals
from ..space.callables import SPACE
from ..space.mesh import coordinates, squared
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

    def probe(self, t: float, unresolved: float, work: Complex) -> None:
        """`work` has the mesh's shape, and may be overwritten."""
        density, self._t = self._peak(), t
        # Once the grid has lost part of the wave, it understates the kinetic energy.
        is_resolved = unresolved < LOST_SHARE * self._problem.initial_norm
        if density > self._probed and is_resolved and self._can_collapse():
            self._pull = self._virial_ratio(work)
        self._probed = self._highest = max(density, self._highest)
        self.rate = abs(self._focusing(density))

    def _energy(self, rho: Real, place: Mapping[str, Real] = _ORIGIN) -> Real:
        energy = self._problem.equation.local_energy({**place, "rho": rho, "t": self._t})
        return np.asarray((energy + 0 * rho).real)

    def _focusing(self, density: float) -> float:
        """By how much the nonlinearity lowers the energy at the origin, from a far thinner wave to this."""
        thin, dense = self._energy(np.array([density / 100, density])).tolist()
        return float(thin - dense)

    def _can_collapse(self) -> bool:
        """Only a nonlinearity that focuses like −ρᵖ with pN ≥ 2 can beat dispersion at every scale."""
        dense, denser = (self._focusing(factor * self._initial) for factor in (1e2, 1e4))
        return dense > 0 and denser >= 0.9 * math.pow(100, 2 / self._dimensions) * dense

    def _virial_ratio(self, work: Complex) -> float:
        """The attraction (N/2) ∫ (F − ρf), with F′ = f, over the kinetic energy of the wave's modulus.

        They are opposed in the virial identity (R. T. Glassey, J. Math. Phys. 18 (1977) 1794). The phase is
        left out, as motion does not resist a collapse. The nonlinearity is taken to be that at the peak.
        """
        mesh = self._problem.mesh
        psi = self._rows[:, : mesh.shape[-1]].reshape(mesh.shape)
        work[...] = np.abs(psi)
        spectra = zip(mesh.k, marginals(squared(fft(work, out=work))), strict=True)
        kinetic = sum(k**2 @ power / power.sum() for k, power in spectra) / 2
        density = weights = squared(psi)
        place = _ORIGIN
        if self._radial:
            density = user_density(mesh, mesh.x[0], weights) / self._at_origin
        else:
            peak = np.unravel_index(density.argmax(), mesh.shape)
            place = coordinates(
                [x[[i]] for x, i in zip(mesh.x, peak, strict=True)], *self._problem.equation.terms
            )
        masses, edges = np.histogram(density, DENSITY_BINS, (0, density.max()), weights=weights)
        energies = self._energy((edges[:-1] + edges[1:]) / 2, place).ravel()
        means = energies.cumsum() / np.arange(1, DENSITY_BINS + 1)  # F/ρ, at each bin's upper edge
        excess = (means + np.append(energies[0], means[:-1])) / 2 - energies
        pull = self._dimensions / 2 * float(masses @ excess / masses.sum())
        return pull / kinetic if kinetic > 0 else 0.0

    def has_collapsed(self, unresolved: float, at_first: float, is_dx_chosen: bool) -> bool:
        """A trap or a lens can focus a wave to the grid's scale too, and then a finer grid is the cure."""
        lost = unresolved > max(LOST_SHARE * self._problem.initial_norm, 10 * at_first)
        if not (lost and self._highest > GROWTH * self._initial):
            return False
        return (self._pull >= LEAST_PULL or not is_dx_chosen) and self._can_collapse()
