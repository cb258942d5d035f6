"""The part of a potential that a mesh can hold, and the error of leaving out the rest.

Point samples misplace a jump by up to half a cell, which is an error of first order. The potential's own
Fourier coefficients do not, and leave only the momenta that the mesh lacks.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...backend import Real, held, irfft, rfft
from ...space.aliasing import Aliasing
from ...space.mesh import Mesh, crossed, momenta
from ...space.windows import step
from ..equation import Equation
from .walls import SoftWalls

# The projection ends at this share of the mesh's momenta, give or take that. A sharp end would ring all over
# the box, and this one rings for about so many cells.
CUTOFF, CUTOFF_WIDTH, RINGING_CELLS = 0.85, 0.08, 24
# By dimension, the potential is averaged over cells that are this many times finer than the mesh's.
FINER = {1: 32, 2: 3, 3: 2}


class BandLimited(NamedTuple):
    """An `equation` whose potential is projected on one mesh. The arrays have that mesh's shape.

    What is left out of the potential would add small, fast waves to ψ, whose density is `tail`·|ψ|². Through
    them it would act on ψ as a potential of the size `shift`. `doubt` is the square of any other error.
    What is left out would also turn waves round: `reflection` has the amplitude for each of the mesh's
    momenta, one axis after the other. Very high `walls` are not projected, but replaced by soft ones.
    """

    equation: Equation
    tail: Real
    shift: Real
    reflection: Real
    doubt: Real | None
    walls: SoftWalls | None

    def aliasing(self, mesh: Mesh) -> Aliasing:
        """The `shift` and the `doubt` as one error of the potential."""
        return Aliasing(mesh, held(self.shift**2 + (0 if self.doubt is None else self.doubt)), [])


class Projected(NamedTuple):
    """At one time: the `values` at the mesh's points, and the rest as in `BandLimited`."""

    values: NDArray[Any]
    tail: Real
    shift: Real
    reflection: Real


def fine_edges(mesh: Mesh) -> list[Real]:
    """Along each axis, the edges of the cells over which `project` wants the potential's means."""
    axes = zip(mesh.half_width, mesh.shape, strict=True)
    return [np.linspace(-x, x, FINER[mesh.ndim] * n + 1) for x, n in axes]


def kept_share(relative_momentum: Any) -> Real:
    """The factor on the potential's coefficient at this share of the mesh's largest momentum."""
    return step((CUTOFF - relative_momentum) / CUTOFF_WIDTH)


def project(mesh: Mesh, means: NDArray[Any]) -> Projected:
    """`means` are over the cells of `fine_edges`."""
    if np.iscomplexobj(means):
        real, imag = project(mesh, means.real), project(mesh, means.imag)
        return Projected(real.values + 1j * imag.values, *map(np.add, real[1:], imag[1:]))
    finer, axes = FINER[mesh.ndim], range(mesh.ndim)
    ramp: Any = 0.0
    for axis in mesh.open_axes:
        # A slope would make a jump at the seam, and needs no projecting.
        n, ends = means.shape[axis], means.take([0, -1], axis)
        slope = np.diff(ends, axis=axis).mean() / (n - 1)
        means = means - mesh.along(axis, slope * (np.arange(n) + 0.5))
        ramp = ramp + mesh.along(axis, slope * np.arange(0, n, finer))
    q = [momenta(n, dx / finer) for n, dx in zip(means.shape, mesh.dx, strict=True)]
    q = crossed([*q[:-1], np.abs(q[-1][: q[-1].size // 2 + 1])])
    spectrum = rfft(means, axes)
    for each, dx in zip(q, mesh.dx, strict=True):
        # Undoes the averaging, and moves the values from the cells' middles to their lower edges.
        half_angle = each * dx / finer / 2
        spectrum *= np.exp(-1j * half_angle) / np.sinc(half_angle / math.pi)
    kept = kept_share(np.sqrt(sum((each / k) ** 2 for each, k in zip(q, mesh.nyquist, strict=True))))
    kinetic = np.maximum(sum(each**2 for each in q), (min(mesh.nyquist) / 4) ** 2) / 2

    def filtered(factor: Real) -> Real:
        return irfft(spectrum * factor, means.shape[-1], axes)

    # Perturbation theory, to first order for the wave and to second for the energy.
    return Projected(
        filtered(kept)[(slice(None, None, finer),) * mesh.ndim] + ramp,
        _mean_squares(filtered((1 - kept) / kinetic), mesh.shape),
        _mean_squares(filtered(np.sqrt((1 - kept**2) / kinetic)), mesh.shape),
        np.concatenate([_reflection(mesh, means, axis) for axis in axes]),
    )


def _reflection(mesh: Mesh, means: Real, axis: int) -> Real:
    """The Born amplitude |V̂(2k)| / k of what is left out, on the worst line along an axis.

    A mesh can hold the momenta k and −k without the coefficient that couples them, as in a grating.
    """
    spacing, k = mesh.dx[axis] / FINER[mesh.ndim], np.abs(mesh.k[axis])
    sizes = np.abs(rfft(means, [axis])).swapaxes(0, axis)
    sizes = sizes.reshape(len(sizes), -1).max(axis=1) * spacing
    # The coefficient of 2k, and its neighbours.
    near = 2 * np.rint(k / k[1]).astype(int) + np.arange(-1, 2)[:, None]
    return dropped_reflection(mesh, axis, sizes.take(near, mode="clip").max(axis=0))


def dropped_reflection(mesh: Mesh, axis: int, size: Real | float) -> Real:
    """For a potential whose transform has this `size` at twice each momentum of an axis."""
    k = np.abs(mesh.k[axis])
    return np.asarray((1 - kept_share(2 * k / mesh.nyquist[axis])) * size / np.maximum(k, k[1]))


def _mean_squares(values: Real, shape: Sequence[int]) -> Real:
    """Over the cell about each point of a mesh of this shape."""
    finer, ndim = values.shape[0] // shape[0], len(shape)
    squares = np.roll(values**2, finer // 2, tuple(range(ndim)))
    blocks = squares.reshape([count for n in shape for count in (n, finer)])
    return np.asarray(blocks.mean(axis=tuple(range(1, 2 * ndim, 2))))
