"""The initial wave: where it lies, and what of it the mesh misses."""

import math

import numpy as np

from ..equation import require_finite
from ..errors import SettingError
from ..fields import Complex, Field, check_field, space_variables
from ..grid import Mesh
from .spectra import alias_spectrum, extent, marginals, unresolved

# By dimension: the most boxes, each twice as wide as the last, in which the wave is looked for.
SEARCH_BOXES = {1: 9, 2: 3, 3: 2}


def initial_wave(initial: Field, mesh: Mesh) -> Complex:
    check_field("equation.initial", initial, space_variables(mesh.ndim))
    psi = mesh.evaluate(initial)
    require_finite("equation.initial", psi, mesh)
    if mesh.norm(psi) == 0:
        raise SettingError("equation.initial", "is zero all over the box; move it inside, or enlarge the box")
    return psi


def initial_extent(mesh: Mesh, psi: Complex, tolerance: float) -> list[float]:
    """Along each axis, how far out a boundary must keep clear of the wave."""
    # A mask's own tail shields what lies just beyond, so the wave's tail need not be inside.
    share = math.sqrt(tolerance) / 3
    return [
        extent(x, weights, share**2) for x, weights in zip(mesh.x, marginals(np.abs(psi) ** 2), strict=True)
    ]


def cut_off(initial: Field, mesh: Mesh, end: float = math.inf, rim: float = 0.0) -> float:
    """The initial wave's norm in the outer share `rim` of the buffer, and as far out as matters by `end`."""
    edges = [x - rim * buffer for x, buffer in zip(mesh.half_width, mesh.buffer, strict=True)]
    horizon = [x + 2 * speed * end for x, speed in zip(mesh.half_width, mesh.nyquist, strict=True)]
    mass, inner = 0.0, mesh
    for _ in range(SEARCH_BOXES[mesh.ndim]):
        wider = inner.doubled()
        # A formula may overflow far out, where the wave has long vanished.
        density = np.nan_to_num(np.abs(wider.evaluate(initial)) ** 2, nan=0.0, posinf=0.0)
        box = zip(wider.x, edges, wider.dx, strict=True)
        density[np.ix_(*(np.abs(x) < edge - dx for x, edge, dx in box))] = 0
        mass += wider.cell * float(density.sum())
        inner, edges = wider, list(wider.half_width)
        if np.all(np.greater(wider.half_width, horizon)):
            break
    return math.sqrt(mass)


def aliased(initial: Field, mesh: Mesh) -> float:
    """The norm of the part of the initial wave that the mesh takes for a slower one."""
    return mesh.norm(alias_spectrum(initial, mesh)) / math.sqrt(math.prod(mesh.shape))


def misread(initial: Field, mesh: Mesh, spectrum: Complex) -> float:
    """The norm of what the mesh cannot resolve of the initial wave, even if it is aliased to a slow one."""
    # An aliased wave is wrong twice: it is missing, and another is there.
    return max(2 * aliased(initial, mesh), unresolved(mesh, spectrum))
