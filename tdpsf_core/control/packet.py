"""The initial wave, on a mesh of its own that holds and resolves it."""

import math
from collections.abc import Sequence

import numpy as np

from ..accuracy.initial import checked_wave, cut_off, initial_extent, shell_masses
from ..accuracy.strays import Peaks, Stray
from ..backend import Complex, Real
from ..errors import SettingError
from ..problem.equation import Equation
from ..problem.slabs import finite_slabs
from ..problem.standard import ChangeOfVariables
from ..space.aliasing import aliased_norm, extent, inner_spectrum, marginals
from ..space.callables import Field, check_field, space_variables
from ..space.grid import Grid
from ..space.mesh import SEARCH_BOXES, Mesh, fast_size, squared
from ..space.placed import user_density, volume_factor

# By dimension, along each axis.
FIRST_POINTS = {1: 1024, 2: 96, 3: 48}
MOST_POINTS = 2**21
MOST_DOUBLINGS = 6


class Packet:
    """Where the initial wave lies and how fast it is. Lengths and momenta have an entry for each axis.

    Its `reach` takes in the `quiver` by which a vector potential may carry it, and the `strays`, which are
    packets outside the interior. `unresolved` is the share of its `norm` that the mesh aliases.
    """

    def __init__(
        self,
        initial: Field,
        grid: Grid,
        tolerance: float,
        quiver: tuple[float, ...],
        peaks: Peaks,
        strays: Sequence[Stray],
    ) -> None:
        least = np.max([np.array(grid.per_axis("interior")), *(stray.reach for stray in strays)], axis=0)
        mesh, psi, spectrum, self.unresolved = _resolving_mesh(
            initial, grid, tolerance, tuple(least.tolist())
        )
        self.mesh, self.density = mesh, squared(psi)
        reach = np.maximum(np.add(initial_extent(mesh, psi, tolerance), quiver), grid.per_axis("interior"))
        self.reach = mesh.with_interior(reach.tolist()).interior
        self.centre, self.peak = _peak(mesh, mesh.x, self.density)
        axes = zip(marginals(self.density), mesh.dx, strict=True)
        self.width = [float(dx * weights.sum() / weights.max()) for weights, dx in axes]
        self.spectra = [power / power.sum() for power in marginals(squared(spectrum))]
        self.top, self.typical = (
            top_momenta(mesh, self.spectra, max(a, 1e-14) ** 2) for a in (tolerance / 10, 0.3)
        )
        self.norm = norm = mesh.norm(psi)
        fast = [s.top for s in strays if (s.top > mesh.nyquist).any() and s.norm > tolerance * norm]
        # A mere fringe passes for a fast stray too, so the spectrum stands unless the mesh misreads the wave.
        if fast and max(self.unresolved, peaks.unseen(mesh, psi) / norm) > tolerance / 10:
            self.top = np.max([self.top, *fast], axis=0)


def peak_of(initial: Field, mesh: Mesh) -> tuple[Real, float]:
    """Where on a mesh the wave is densest, and its density there, without building the wave."""
    peaks = [
        _peak(mesh, points, squared(psi)) for points, psi in finite_slabs("equation.initial", initial, mesh)
    ]
    return max(peaks, key=lambda peak: peak[1])


def _peak(mesh: Mesh, points: Sequence[Real], density: Real) -> tuple[Real, float]:
    density = user_density(mesh, points[0], density)
    index = np.unravel_index(density.argmax(), density.shape)
    return np.array([x[i] for x, i in zip(points, index, strict=True)]), float(density[index])


def whole_norm(initial: Field, interior: tuple[float, ...] | Grid, tolerance: float) -> float:
    """A wave's L² norm over all space.

    Args:
        initial: The wave, as a callable of arrays x, y, z or r.
        interior: Along each axis, the half-width of the region in which to look for it first; or a
            grid, whose ends and symmetry then apply.
        tolerance: The relative error allowed.
    """
    grid = interior if isinstance(interior, Grid) else Grid(interior, dimensions=len(interior))
    form = ChangeOfVariables(Equation(), grid, 0.0)
    initial = form.wave(initial)
    mesh, psi, *_ = _resolving_mesh(initial, form.grid, tolerance / 1000, form.grid.per_axis("interior"))
    norm = mesh.norm(psi)
    if not cut_off(initial, mesh) ** 2 <= tolerance / 10 * norm**2:
        raise SettingError("equation.norm", "the initial wave does not fall off fast enough to be normalised")
    return norm * math.sqrt(volume_factor(mesh))


def _resolving_mesh(
    initial: Field, grid: Grid, tolerance: float, interior: tuple[float, ...]
) -> tuple[Mesh, Complex, Complex, float]:
    """A mesh that holds and resolves the wave within the limits; the wave, its spectrum and aliased share."""
    ndim = grid.ndim
    check_field("equation.initial", initial, space_variables(ndim))
    mesh = Mesh(interior, interior, (FIRST_POINTS[ndim],) * ndim, grid.placement)
    mesh = mesh.resized(interior, (1.5 * x for x in interior))
    doublings, most_points = 0, min(MOST_POINTS, 2 ** (10 + 5 * ndim))
    shells: list[float] = []  # The masses outside the interior, out to ever twice as far.
    while True:
        psi = mesh.evaluate(initial)
        if not math.isfinite(norm := mesh.norm(psi)):
            norm = mesh.norm(np.nan_to_num(psi))
        if doublings < MOST_DOUBLINGS and mesh.open_axes:
            known = mesh.resized(mesh.interior, (2 ** len(shells) * x for x in mesh.interior))
            shells += shell_masses(initial, known, known.half_width, SEARCH_BOXES[ndim] - len(shells))
        if doublings < MOST_DOUBLINGS and not math.sqrt(sum(shells)) < math.sqrt(tolerance) / 10 * norm:
            mesh, doublings, shells = mesh.doubled(), doublings + 1, shells[1:]
            continue
        spectrum = inner_spectrum(psi, mesh)
        missed, finer = aliased_norm(initial, mesh, spectrum), (fast_size(1.5 * mesh.shape[0]),) * ndim
        if math.prod(finer) > most_points or not missed > max(tolerance / 10, 1e-14) * norm:
            return mesh, checked_wave(psi, mesh), spectrum, missed / norm
        mesh, shells = mesh.resized(mesh.interior, mesh.half_width, finer), []


def top_momenta(mesh: Mesh, spectra: Sequence[Real], share: float) -> Real:
    """Along each axis, the momentum beyond which lies `share` of its marginal in `spectra`."""
    return np.array([extent(k, p, share) for k, p in zip(mesh.k, spectra, strict=True)])
