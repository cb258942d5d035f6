"""Choose the settings that the user left out."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .boundaries import BOUNDARIES, DEFAULT_BOUNDARY
from .boundaries.base import Boundary
from .equation import Equation, require_finite
from .errors import SettingError, require_fraction, require_positive
from .fields import Complex, Field, Real, check_field, space_variables
from .grid import Grid, Mesh, fast_size
from .stepping.schemes import STRANG
from .stepping.splitting import Stepper
from .wave import Wave

MOST_PROBE_POINTS = 2**23


def sample_times(times: ArrayLike) -> Real:
    t = np.atleast_1d(np.array(times, dtype=float))
    if t.ndim != 1 or t.size == 0 or not np.isfinite(t).all() or t[0] < 0 or np.any(np.diff(t) <= 0):
        raise SettingError("times", "must be finite, increasing and not negative; the run starts at t = 0")
    return t


def initial_wave(initial: Field, mesh: Mesh) -> Complex:
    check_field("equation.initial", initial, space_variables(mesh.ndim))
    psi = mesh.evaluate(initial)
    require_finite("equation.initial", psi, mesh)
    if mesh.norm(psi) == 0:
        raise SettingError("equation.initial", "is zero all over the box; move it inside, or enlarge the box")
    return psi


def choose_settings(
    initial: Field,
    equation: Equation,
    grid: Grid,
    times: ArrayLike,
    *,
    dt: float | None = None,
    boundary: Boundary | None = None,
    stepper: Stepper | None = None,
    tolerance: float = 1e-6,
) -> tuple[Grid, float]:
    """The grid and the time step that `solve` would use. What was given is returned unchanged."""
    require_fraction("accuracy.tolerance", tolerance)
    require_positive("time.dt", dt)
    equation.check(grid.ndim)
    end = float(sample_times(times)[-1])
    if grid.dx is None:
        grid = replace(grid, dx=_spacing(initial, equation, grid, tolerance))
    if grid.half_width is None:
        boundary = boundary or BOUNDARIES[DEFAULT_BOUNDARY]()
        half_width = [
            fast_size(2 * boundary.half_width(interior, dx, tolerance) / dx) * dx / 2
            for interior, dx in zip(grid.per_axis("interior"), grid.per_axis("dx"), strict=True)
        ]
        grid = replace(grid, half_width=tuple(half_width))
    if dt is None:
        dt = _time_step(initial, equation, grid.mesh(), end, stepper or STRANG, tolerance)
    return grid, dt


def _spacing(initial: Field, equation: Equation, grid: Grid, tolerance: float) -> tuple[float, ...]:
    """Resolve the initial momenta, with what the local energy can add to them, half as finely again."""
    interior = grid.per_axis("interior")
    half_width = grid.per_axis("half_width") or tuple(2 * length for length in interior)
    points = 32
    previous = None
    while points**grid.ndim <= MOST_PROBE_POINTS:
        mesh = Mesh(interior, half_width, (points,) * grid.ndim)
        psi = initial_wave(initial, mesh)
        top = _top_momenta(mesh, psi, tolerance)
        # Two grids must agree, as one alone can alias a fast wave to a slow one.
        resolved = np.all(top < 0.8 * np.array(mesh.nyquist))
        if resolved and previous is not None and np.allclose(top, previous, rtol=0.1):
            variables = mesh.variables(*equation.terms) | {"t": 0.0, "rho": np.abs(psi) ** 2}
            energy = np.real(equation.local_energy(variables))
            require_finite("equation.potential", energy, mesh)
            top = np.maximum(top, _top_momenta(mesh, energy * psi, tolerance))
            dx = np.pi / (1.5 * np.sqrt(top**2 + 2 * np.ptp(energy)))
            return tuple(np.minimum(dx, np.array(interior) / 8).tolist())
        previous, points = top, fast_size(1.4 * points)
    raise SettingError("grid.dx", "cannot be chosen, as the initial wave is not smooth enough; give it")


def _top_momenta(mesh: Mesh, psi: Complex, tolerance: float) -> Real:
    """Along each axis, the momentum beyond which `psi` has less than the tolerance."""
    taper = math.prod(np.ix_(*(np.exp(-36 * (x / x[0]) ** 16) for x in mesh.x)))
    power = np.abs(np.fft.fftn(psi * taper)) ** 2
    top = []
    for axis, k in enumerate(mesh.k):
        order = np.argsort(-np.abs(k))
        tail = np.cumsum(np.moveaxis(power, axis, 0).reshape(k.size, -1).sum(axis=1)[order])
        first = np.searchsorted(tail, max(tolerance, 1e-13) ** 2 * tail[-1], side="right")
        top.append(abs(k[order][min(first, k.size - 1)]))
    return np.array(top)


def _time_step(
    initial: Field, equation: Equation, mesh: Mesh, end: float, stepper: Stepper, tolerance: float
) -> float:
    """Halve the step until that changes a short trial run by less than its share of the tolerance."""
    if equation.is_free(mesh) or end == 0:
        return end or 1.0
    start = initial_wave(initial, mesh)
    wave = Wave(mesh)
    flow = stepper.prepare(wave, equation)
    steps = 1 << math.ceil(math.log2(end * sum(k**2 for k in mesh.nyquist) / (2 * math.pi) + 1))
    finals = []
    for count in (steps, 2 * steps):
        wave.psi[...] = start
        flow(0.0, end / count, count)
        finals.append(wave.psi.copy())
    error = mesh.norm(finals[0] - finals[1]) / mesh.norm(start) / (1 - 2.0**-stepper.order)
    return end / steps / max(1.0, math.pow(2 * error / tolerance, 1 / stepper.order))
