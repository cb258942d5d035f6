"""The stationary equation on a mesh. It acts on real waves, flattened into the rows of an array."""

import math
from typing import Any

import numpy as np

from ..backend import Real, irfft, rfft
from ..errors import SettingError
from ..problem.equation import Equation, require_finite
from ..problem.rough import Roughness, WallErrors
from ..space.callables import call
from ..space.mesh import Mesh, crossed
from ..space.placed import symmetrise

NUDGE = 1e-4  # The relative change of a wave by which the nonlinearity's slope is found.


class Hamiltonian:
    """A wave is a unit vector, which stands for one of L² norm `norm`."""

    def __init__(
        self, equation: Equation, mesh: Mesh, norm: float, roughness: Roughness | None = None
    ) -> None:
        self._projection = roughness and roughness.on(mesh, equation)
        equation = self._projection.equation if self._projection else equation
        self.walls = self._projection.walls if self._projection else None
        self.mesh, self._nonlinearity = mesh, equation.nonlinearity
        self._variables, self._density = mesh.variables(*equation.terms), norm**2 / mesh.cell
        k = [*mesh.k[:-1], mesh.k[-1][: mesh.shape[-1] // 2 + 1]]
        self._kinetic = np.asarray(sum(crossed([each**2 / 2 for each in k])))
        potential = _real("potential", mesh.evaluate(equation.potential or (lambda: 0.0)))
        require_finite("potential", np.minimum(potential, 0), mesh)
        # No wave that the mesh resolves climbs this high, and higher walls would only add round-off.
        potential = np.minimum(potential, potential.min() + 10 * self._kinetic.max())
        self.potential: Real = potential.ravel()
        self._reflects = any(axis.parities for axis in mesh.placement)
        self._highest = float(potential.max() + self._kinetic.max())

    def tail(self, wave: Real) -> float:
        """The norm that `wave` lacks, as the mesh cannot hold all of a potential that is not smooth."""
        if not self._projection:
            return 0.0
        tail = float(np.sqrt(wave**2 @ self._projection.tail.ravel()))
        if self.walls:
            psi = wave.reshape(self.mesh.shape) / math.sqrt(self.mesh.cell) + 0j
            tail += WallErrors(self.mesh, self.walls, 1.0).of_state(psi)
        return tail

    def true_wave(self, wave: Real, mesh: Mesh) -> Real:
        """What one of its waves stands for, once it is on `mesh`. That differs beside very high walls."""
        return wave * self.walls.factor(crossed(mesh.x))[0].ravel() if self.walls else wave

    def local_energy(self, wave: Real) -> Real:
        if self._nonlinearity is None:
            return self.potential
        rho = self._density * wave.reshape(self.mesh.shape) ** 2
        values = _real("nonlinearity", call(self._nonlinearity, self._variables | {"rho": rho}))
        require_finite("nonlinearity", values, self.mesh)
        return np.asarray(self.potential + np.broadcast_to(values, self.mesh.shape).ravel())

    def stiffness(self, wave: Real, local: Real) -> Real:
        """2ρ f′(ρ) where that is positive: what a repulsion adds to the cost of changing the wave."""
        return np.maximum(self.local_energy(wave * (1 + NUDGE)) - local, 0) / NUDGE

    def apply(self, waves: Real, local: Real) -> Real:
        if not self._reflects:
            return self._multiply(waves, self._kinetic) + local * waves
        # What disagrees with its images gets an energy above every level's, so it dies out.
        proper = self.symmetric(waves)
        return self._multiply(proper, self._kinetic) + local * proper + self._highest * (waves - proper)

    def symmetric(self, waves: Real) -> Real:
        """The part of each wave that meets the conditions at walls and mirrors."""
        if self._reflects:
            waves = waves.copy()
            for wave in waves.reshape(-1, *self.mesh.shape):
                symmetrise(self.mesh, wave)
        return waves

    def signed(self, modulus: Real) -> Real:
        """The wave that is positive but for its images in walls."""
        axes = zip(self.mesh.stated, crossed(self.mesh.x), strict=True)
        signs = math.prod(np.sign(axis.factor(x)) for axis, x in axes)
        return self.symmetric((modulus.reshape(self.mesh.shape) * signs).ravel())

    def precondition(
        self, residual: Real, wave: Real, energy: float, local: Real, stiffness: Real | float = 0.0
    ) -> Real:
        """Roughly (H + stiffness − energy)⁻¹ far from `wave`: the combined form of Antoine, Levitt and Tang.

        That form falls as 1/(TV) where the kinetic and the potential energy are both high, instead of as
        1/(T + V). Errors there would hardly shrink, so a term that is right for the highest T is added.
        """
        density = wave**2
        # A dense condensate has almost no kinetic energy, so that alone would be far too small a shift.
        repulsion = float(np.sum(density * stiffness)) / 2
        shift = max(energy - dot(density, local), self._kinetic[self._kinetic > 0].min()) + repulsion
        height = np.maximum(local + stiffness - (energy + repulsion), 0)
        damping = np.sqrt(shift / (shift + height))
        combined = damping * self._multiply(damping * residual, 1 / (shift + self._kinetic))
        return self.symmetric(combined + residual / (self._kinetic.max() + height))

    def _multiply(self, waves: Real, symbol: Real) -> Real:
        shape, axes = self.mesh.shape, range(-self.mesh.ndim, 0)
        spectra = rfft(waves.reshape(-1, *shape), axes) * symbol
        return irfft(spectra, shape[-1], axes).reshape(waves.shape)


def dot(first: Real, second: Real) -> float:
    """BLAS would start threads for it, which on a busy machine makes a state take ten times as long."""
    return float(np.einsum("i,i", first, second))


def _real(key: str, values: Any) -> Any:
    if np.iscomplexobj(values) and np.nan_to_num(np.imag(values)).any():
        raise SettingError(key, "must be real for a bound state; leave out its gain or loss")
    return np.real(values)
