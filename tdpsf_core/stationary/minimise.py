"""Lower the energy of waves on one mesh, until they are stationary."""

import math
from typing import NamedTuple

import numpy as np

from ..backend import Real
from .hamiltonian import Hamiltonian, dot

MOST_ITERATIONS = 2000
# A tiny residual that does not halve in this many iterations has reached round-off.
PATIENCE = 30
LARGEST_TURN, TRIAL_TURN = 0.3, 1e-5
# Below this, a preconditioned residual is round-off.
NOISE = 3e-14
# At a restart, an empty well is given this share of the wave's peak, and a full one changes by that share.
SEED, DISTURBANCE = 1e-2, 0.1
# Two descents agree if they end within this many times their aim.
AGREEMENT, MOST_RESTARTS = 30, 4


class Found(NamedTuple):
    waves: Real  # A row each, by rising energy.
    energy: float  # Of the level that was asked for.
    error: float  # An estimate of its distance from the mesh's own stationary wave.
    separation: float = math.inf  # The gap to the nearest level, as a share of the kinetic energy.


def lowest_levels(hamiltonian: Hamiltonian, waves: Real, level: int, aim: float) -> Found:
    """Linear eigenstates by LOBPCG: Knyazev, SIAM J. Sci. Comput. 23 (2001) 517.

    SciPy's stops only on a residual that is fixed beforehand, not on the wave's error or at round-off, and
    it has one preconditioner for all levels.
    """
    # Energies count from the bottom of the well, as a constant in the potential would only add round-off.
    bottom = float(hamiltonian.potential.min())
    count, local, search = len(waves), hamiltonian.potential - bottom, waves
    history: list[float] = []
    for _ in range(MOST_ITERATIONS):
        # Householder's QR keeps the basis sound when its last vectors have shrunk to round-off.
        basis = np.ascontiguousarray(np.linalg.qr(search.T)[0].T)
        images = hamiltonian.apply(basis, local)
        energies, vectors, rounding = _lowest_pairs(basis @ images.T, count)
        waves, energy = vectors @ basis, float(energies[level])
        residuals = vectors @ images - energies[:, None] * waves
        steps = np.array(
            [hamiltonian.precondition(*each, local) for each in zip(residuals, waves, energies, strict=True)]
        )
        sizes = np.linalg.norm(steps, axis=1)
        size, kinetic = float(sizes[: level + 1].max()), abs(energy - waves[level] ** 2 @ local)
        # Levels beyond the block mix in at first order. Those in it do so at second, and through round-off.
        gaps = np.maximum(np.abs(energies - energy), 1e-300)
        mixing = (size * sizes * kinetic + rounding) / gaps
        mixing[level] = 0
        error = float(size * (1 + kinetic / gaps[-1]) + mixing.max())
        history.append(size)
        stalled = size < 1e-10 and len(history) > PATIENCE and size > history[-PATIENCE] / 2
        # The next level must have settled too, or it could still come down to this one.
        if (error < aim or size < aim / 1000 or stalled) and sizes[level + 1] < 1e-3:
            break
        search = np.vstack([waves, steps, *([vectors[:, count:] @ basis[count:]] * (len(basis) > count))])
    return Found(waves, bottom + energy, error, float(np.delete(gaps, level).min() / max(kinetic, rounding)))


def _lowest_pairs(matrix: Real, count: int) -> tuple[Real, Real, float]:
    """The lowest eigenvalues of a positive matrix, their vectors as rows, and the round-off in the former.

    Round-off goes with the largest eigenvalue, which grows with the mesh's resolution. So the matrix is
    shifted by about the highest value that is wanted, and inverted.
    """
    shift = matrix.diagonal()[:count].max()
    root = np.linalg.inv(np.linalg.cholesky(matrix + shift * np.eye(len(matrix))))
    inverses, vectors = np.linalg.eigh(root.T @ root)
    shifted = 1 / inverses[::-1][:count]
    return (
        shifted - shift,
        vectors.T[::-1][:count],
        float(np.finfo(float).eps * shifted[-1] ** 2 / shifted[0]),
    )


def ground_state(hamiltonian: Hamiltonian, wave: Real, aim: float) -> Found:
    """The minimum of a nonlinear energy.

    Behind a barrier, a descent can end with a well empty, of the wrong sign, or with the wrong share of the
    mass. So it starts again from a changed wave, until two agree. With repulsion, only the true minimum is
    stationary and positive.
    """
    found, precision, random = descend(hamiltonian, wave, aim), aim, np.random.default_rng(0)
    for _ in range(MOST_RESTARTS):
        (wave,) = found.waves
        start = _restarted(hamiltonian, wave, found.energy, random)
        if _length(start - wave) <= aim:
            return found
        found = descend(hamiltonian, start, precision)
        if (change := _length(found.waves[0] - wave)) <= AGREEMENT * aim:
            break
        precision /= 1000
    return found._replace(error=max(change, found.error))


def _restarted(hamiltonian: Hamiltonian, wave: Real, energy: float, random: np.random.Generator) -> Real:
    """The modulus, with a seed in every well below the `energy`, and with their shares disturbed."""
    from scipy.ndimage import label  # A slow import, which only these states need.

    wells, count = label((hamiltonian.potential < energy).reshape(hamiltonian.mesh.shape))
    modulus, wells = np.abs(wave), wells.ravel()
    if count > 1:
        factors = np.append(1, 1 + DISTURBANCE * random.uniform(-1, 1, count))
        modulus = np.maximum(modulus, SEED * modulus.max() * (wells > 0)) * factors[wells]
    return hamiltonian.signed(modulus)


def descend(hamiltonian: Hamiltonian, wave: Real, aim: float) -> Found:
    """Preconditioned conjugate gradients on the unit sphere.

    Antoine, Levitt and Tang, J. Comput. Phys. 343 (2017) 92. The step comes from the gradient's change, as
    differences of the energy itself drown in round-off long before the wave has converged.
    """

    def gradient(wave: Real) -> tuple[Real, float, Real]:
        image = hamiltonian.apply(wave, local := hamiltonian.local_energy(wave))
        return image - (energy := dot(wave, image)) * wave, energy, local

    direction, previous, descent = np.zeros_like(wave), np.zeros_like(wave), math.inf
    for _ in range(MOST_ITERATIONS):
        wave = wave / _length(wave)
        residual, energy, local = gradient(wave)
        step = hamiltonian.precondition(residual, wave, energy, local, hamiltonian.stiffness(wave, local))
        # The margin allows for soft modes, along which a residual understates the error.
        if (error := 100 * _length(step)) < max(aim, 100 * NOISE):
            break
        direction = max(dot(residual - previous, step) / descent, 0) * direction - step
        if dot(direction, residual) >= 0:
            direction = -step
        direction -= dot(direction, wave) * wave
        previous, descent = residual, dot(residual, step)
        heading = direction / _length(direction)
        slope = dot(heading, residual)
        curvature = (dot(heading, gradient(wave + TRIAL_TURN * heading)[0]) - slope) / TRIAL_TURN
        wave = wave - slope / max(curvature, -slope / LARGEST_TURN) * heading
    return Found(wave[None] / _length(wave), energy, error)


def _length(wave: Real) -> float:
    return math.sqrt(dot(wave, wave))
