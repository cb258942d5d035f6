"""Settings for a first attempt, from the initial wave and the equation."""

import math
from dataclasses import dataclass

import numpy as np

from ..accuracy.initial import aliased, cut_off, initial_extent, initial_wave
from ..backend import Complex, Real, fft
from ..errors import SettingError
from ..problem.equation import Equation
from ..space.aliasing import extent, inner_window, marginals
from ..space.callables import Field, check_field, space_variables
from ..space.grid import Mesh, fast_size
from ..stepping.schemes import STEPPERS
from ..stepping.splitting import Stepper
from ..stepping.wave import Wave

MOST_SURVEY_POINTS = 2**21
MOST_DOUBLINGS = 6
# Up to this many points, a step's time is mostly overhead.
CHEAP_POINTS = 256
# The grid's momenta go this much beyond the wave's, as the boundary's masks blur them.
HEADROOM = 1.3
# A rule of thumb: the tighter the tolerance, the better a higher order repays its extra stages.
SIXTH_ORDER_TOLERANCE = 3e-6


@dataclass(frozen=True)
class Survey:
    """Along each axis: how far out the initial wave matters, and the spacing that should resolve the run."""

    reach: tuple[float, ...]
    dx: tuple[float, ...]


def survey(initial: Field, equation: Equation, interior: tuple[float, ...], tolerance: float) -> Survey:
    check_field("equation.initial", initial, space_variables(len(interior)))
    mesh, psi = _resolving_mesh(initial, interior, tolerance)
    reach = np.maximum(initial_extent(mesh, psi, tolerance), interior)
    density, window = np.abs(psi) ** 2, inner_window(mesh)
    energy = equation.local_energy(mesh.variables(*equation.terms) | {"t": 0.0, "rho": density})
    energy = np.broadcast_to(np.nan_to_num(energy, posinf=0, neginf=0), mesh.shape)
    near = Mesh(tuple(reach), mesh.half_width, mesh.shape).interior_index
    # What the wave can gain by falling, and by scattering off the local energy's own shape.
    occupied = density >= tolerance * density.max()
    fall = max(float(energy.real[occupied].max() - energy.real[near].min()), 0.0)
    power = np.abs(fft(psi * window)) ** 2
    own, typical = (_top_momenta(mesh, power, max(share, 1e-14) ** 2) for share in (tolerance / 10, 0.3))
    top = HEADROOM * np.sqrt(own**2 + 2 * fall)
    if equation.terms:
        top = np.maximum(top, typical + _scattered_momenta(mesh, energy * window, density, tolerance))
    return Survey(tuple(reach.tolist()), tuple(np.minimum(np.pi / top, np.array(interior) / 4).tolist()))


def whole_norm(initial: Field, interior: tuple[float, ...], tolerance: float) -> float:
    """A wave's L² norm over all space.

    Args:
        initial: The wave, as a callable of arrays x, y, z or r.
        interior: Along each axis, the half-width of the region in which to look for it first.
        tolerance: The relative error allowed.
    """
    check_field("equation.initial", initial, space_variables(len(interior)))
    mesh, psi = _resolving_mesh(initial, interior, tolerance / 1000)
    norm = mesh.norm(psi)
    if not cut_off(initial, mesh) ** 2 <= tolerance / 10 * norm**2:
        raise SettingError("equation.norm", "the initial wave does not fall off fast enough to be normalised")
    return norm


def _resolving_mesh(initial: Field, interior: tuple[float, ...], tolerance: float) -> tuple[Mesh, Complex]:
    """A mesh whose interior holds the initial wave and which resolves it, as far as the limits allow."""
    ndim = len(interior)
    mesh = Mesh(interior, tuple(1.5 * x for x in interior), (round(2 ** (6 / ndim + 4) / 2) * 2,) * ndim)
    doublings, most_points = 0, min(MOST_SURVEY_POINTS, 2 ** (10 + 5 * ndim))
    while True:
        norm = mesh.norm(np.nan_to_num(mesh.evaluate(initial)))
        inside = Mesh(tuple(x / 2 for x in mesh.interior), mesh.interior, mesh.shape)
        finer = Mesh(mesh.interior, mesh.half_width, (fast_size(1.5 * mesh.shape[0]),) * ndim)
        if doublings < MOST_DOUBLINGS and not cut_off(initial, inside) < math.sqrt(tolerance) / 10 * norm:
            mesh, doublings = mesh.doubled(), doublings + 1
        elif (
            math.prod(finer.shape) <= most_points
            and aliased(initial, mesh) > max(tolerance / 10, 1e-14) * norm
        ):
            mesh = finer
        else:
            return mesh, initial_wave(initial, mesh)


def _top_momenta(mesh: Mesh, power: Real, share: float) -> Real:
    """Along each axis, the momentum beyond which lies `share` of the spectral `power`."""
    return np.array([extent(k, p, share) for k, p in zip(mesh.k, marginals(power), strict=True)])


def _scattered_momenta(mesh: Mesh, energy: Complex, density: Real, tolerance: float) -> Real:
    """The momenta q up to which the local energy U puts the tolerance into the wave: Û(q)·ψ / (q²/2)."""
    kinetic = 1 + sum(mesh.along(axis, k**2 / 2) for axis, k in enumerate(mesh.k))
    power = np.abs(fft(energy) / kinetic) ** 2 * density.max() / (density.sum() * density.size)
    if not power.sum() > 0:
        return np.zeros(mesh.ndim)
    share = min(max(tolerance / 3, 1e-14) ** 2 / power.sum(), 1.0)
    return _top_momenta(mesh, power, share)


def choose_stepper(tolerance: float) -> Stepper:
    return STEPPERS[6 if tolerance < SIXTH_ORDER_TOLERANCE else 4]


def choose_widening(mesh: Mesh, equation: Equation, dt: float) -> float:
    """By how much to widen the least buffer, so that filtering does not cut the steps short.

    Waves may cross about a sixth of the buffer between filterings. Points are cheap only in one dimension.
    """
    widenings = []
    for core, buffer, speed, dx in zip(mesh.interior, mesh.buffer, mesh.nyquist, mesh.dx, strict=True):
        affordable = max(2 * core, CHEAP_POINTS * dx) if mesh.ndim == 1 else core / (2 * mesh.ndim - 2)
        widenings.append(min(6 * speed * dt, affordable) / buffer)
    # A line does not thin its waves out, and dense ones need wider masks.
    return max(min(widenings), 1.5 if mesh.ndim == 1 and equation.depends_on("rho") else 1.0)


def choose_step(
    psi: Complex, equation: Equation, mesh: Mesh, end: float, stepper: Stepper, tolerance: float
) -> float:
    """A step whose error at the start would add up to about the tolerance.

    It errs on the long side: an attempt that fails costs little, and measures how much shorter to go.
    """
    if equation.is_free(mesh) or end == 0:
        return end or 1.0
    wave = Wave(mesh)
    flow = stepper.prepare(wave, equation)
    # At longer steps the splitting resonates with the momenta that matter.
    h = min(end, 8 * math.pi * HEADROOM**2 / max(mesh.nyquist) ** 2 * getattr(stepper, "stages", 1))
    for _ in range(4):
        results = []
        for steps in (1, 2):
            wave.psi[...] = psi
            flow(0.0, h / steps, steps)
            results.append(wave.psi.copy())
        error = mesh.norm(results[0] - results[1]) / mesh.norm(psi)
        excess = 3 * error * end / h / tolerance
        if excess <= 1.5 or error < 1e-14:
            break
        # If the trial is not finite, the run itself will find out when and say so.
        h *= max(math.pow(excess, -1 / stepper.order), 0.1) if math.isfinite(excess) else 0.3
    return h
