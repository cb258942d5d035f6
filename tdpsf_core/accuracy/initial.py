"""The initial wave: where it lies, and what of it the mesh misses."""

import math

import numpy as np

from ..backend import Complex, Real
from ..errors import SettingError
from ..problem.equation import require_finite
from ..problem.slabs import finite_slabs
from ..space.aliasing import alias_spectrum, extent, marginals
from ..space.callables import Field, check_field, space_variables
from ..space.grid import ROUNDING, SEARCH_BOXES, Mesh, squared


def initial_wave(initial: Field, mesh: Mesh) -> Complex:
    check_field("equation.initial", initial, space_variables(mesh.ndim))
    psi = mesh.evaluate(initial)
    require_finite("equation.initial", psi, mesh)
    _require_some(mesh.norm(psi))
    return psi


def check_initial_wave(initial: Field, mesh: Mesh) -> None:
    """Refuse what `initial_wave` would, without building the wave."""
    check_field("equation.initial", initial, space_variables(mesh.ndim))
    _require_some(sum(map(mesh.norm, finite_slabs("equation.initial", initial, mesh))))


def _require_some(norm: float) -> None:
    if norm == 0:
        raise SettingError("equation.initial", "is zero all over the box; move it inside, or enlarge the box")


def initial_extent(mesh: Mesh, psi: Complex, tolerance: float) -> list[float]:
    """Along each axis, how far out a boundary must keep clear of the wave."""
    # A mask's own tail shields what lies just beyond, so the wave's tail need not be inside.
    share = math.sqrt(tolerance) / 3
    return [extent(x, weights, share**2) for x, weights in zip(mesh.x, marginals(squared(psi)), strict=True)]


def cut_off(initial: Field, mesh: Mesh, end: float = math.inf, rim: float = 0.0) -> float:
    """The initial wave's norm in the outer share `rim` of the buffer, and as far out as matters by `end`."""
    edges = [x - rim * buffer for x, buffer in zip(mesh.half_width, mesh.buffer, strict=True)]
    horizon = [x + 2 * speed * end for x, speed in zip(mesh.half_width, mesh.nyquist, strict=True)]
    mass, inner = 0.0, mesh
    for _ in range(SEARCH_BOXES[mesh.ndim]):
        wider = inner.doubled()
        density = _density(initial, wider)
        box = zip(wider.shape, edges, wider.dx, strict=True)
        density[tuple(_within(points, edge / dx - 1) for points, edge, dx in box)] = 0
        if not math.isfinite(total := float(density.sum())):
            # A formula may overflow far out, where the wave has long vanished.
            total = float(density.sum(where=np.isfinite(density)))
        mass += wider.cell * total
        del density
        inner, edges = wider, list(wider.half_width)
        if all(x > limit for x, limit in zip(wider.half_width, horizon, strict=True)):
            break
    return math.sqrt(mass)


@np.errstate(over="ignore")
def _density(initial: Field, mesh: Mesh) -> Real:
    return squared(mesh.evaluate(initial))


def _within(points: int, cells: float) -> slice:
    """The points of an axis that are less than that many cells from its middle."""
    reach = max(math.ceil(cells - ROUNDING), 0)
    return slice(points // 2 - reach + 1, points // 2 + reach)


def aliased(initial: Field, mesh: Mesh) -> float:
    """The norm of the part of the initial wave that the mesh takes for a slower one."""
    return mesh.norm(alias_spectrum(initial, mesh)) / math.sqrt(math.prod(mesh.shape))
