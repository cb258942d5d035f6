"""The initial wave: where it lies, and what of it the mesh misses."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..backend import Complex, Real, fft
from ..boundaries.base import Problem
from ..errors import SettingError
from ..problem.equation import require_finite
from ..problem.slabs import finite_slabs
from ..problem.survey import bursting_speed, scattering_speed
from ..space.aliasing import SHIFT, aliased_norm, extent, marginals
from ..space.callables import (
    SPACE,
    Field,
    arguments,
    call,
    check_field,
    field_of,
    finite_part,
    space_variables,
)
from ..space.mesh import ROUNDING, SEARCH_BOXES, Mesh, crossed, evaluate, outer, squared
from ..space.windows import step
from .strays import Peaks

# The wave counts as cut off in this outer share of the buffer. In a chosen box, it is tapered there.
GIVEN_RIM, CHOSEN_RIM = 1 / 8, 1 / 2
# The tails are examined at the mesh's own spacing for as long as that takes no more points than this.
MOST_TAIL_POINTS = 2**16


def initial_wave(initial: Field, mesh: Mesh) -> Complex:
    check_field("equation.initial", initial, space_variables(mesh.ndim))
    return checked_wave(mesh.evaluate(initial), mesh)


def checked_wave(psi: Complex, mesh: Mesh) -> Complex:
    """The initial wave's values on `mesh`, if they can be solved for."""
    require_finite("equation.initial", psi, mesh)
    _require_some(mesh.norm(psi))
    return psi


def check_initial_wave(initial: Field, mesh: Mesh) -> None:
    """Refuse what `initial_wave` would, without building the wave."""
    check_field("equation.initial", initial, space_variables(mesh.ndim))
    _require_some(sum(mesh.norm(psi) for _, psi in finite_slabs("equation.initial", initial, mesh)))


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
    boxes = SEARCH_BOXES[mesh.ndim] if mesh.open_axes else 0
    horizons = [1 + 2 * mesh.nyquist[axis] * end / mesh.half_width[axis] for axis in mesh.open_axes]
    count = next((n for n in range(1, boxes) if 2**n > max(horizons)), boxes)
    return math.sqrt(sum(shell_masses(initial, mesh, edges, count)))


def shell_masses(initial: Field, mesh: Mesh, edges: Sequence[float], count: int) -> list[float]:
    """The initial wave's mass in boxes with as many points as `mesh`, each twice as wide as the last.

    The first counts from ±`edges` on, and each of the others from the one before.
    """
    axes, masses = mesh.open_axes, []
    cores = [
        [
            _within(n, cells - 1) if i in axes else slice(None)
            for i, (n, cells) in enumerate(zip(mesh.shape, each, strict=True))
        ]
        for each in (
            [edge / (2 * dx) for edge, dx in zip(edges, mesh.dx, strict=True)],
            [n / 4 for n in mesh.shape],
        )
    ]
    if mesh.ndim == 1 and 0 < count * mesh.shape[0] <= MOST_TAIL_POINTS:
        # So few points are read more quickly all at once.
        x, scales = mesh.x[0], 2.0 ** np.arange(1, count + 1)
        first, other = (
            np.concatenate([x[: core.start], x[max(core.start, core.stop) :]]) for (core,) in cores
        )
        density = _density(initial, [np.concatenate([2 * first, np.outer(scales[1:], other).ravel()])])
        starts = [0, *range(first.size, density.size, other.size)]
        return list(mesh.cell * scales * np.add.reduceat(finite_part(density), starts))
    for box in range(1, count + 1):
        density = _density(initial, [2**box * x if i in axes else x for i, x in enumerate(mesh.x)])
        density[tuple(cores[box > 1])] = 0
        if not math.isfinite(total := float(density.sum())):
            total = float(density.sum(where=np.isfinite(density)))
        masses.append(mesh.cell * 2 ** (box * len(axes)) * total)
        del density
    return masses


@np.errstate(over="ignore")
def _density(initial: Field, points: Sequence[Real]) -> Real:
    """A formula may overflow far out, where the wave has long vanished, so this need not be finite."""
    return squared(evaluate(initial, points))


def _within(points: int, cells: float) -> slice:
    """The points of an axis that are less than that many cells from its middle."""
    reach = max(math.ceil(cells - ROUNDING), 0)
    return slice(points // 2 - reach + 1, points // 2 + reach)


def lost_harmonics(initial: Field, problem: Problem) -> float:
    """The norm of the waves beyond the mesh's momenta that the nonlinearity makes of the initial wave.

    They may lie well past the limit, with nothing near it to show them. A wave of momentum k is about its
    source over k²/2.
    """
    if (nonlinearity := problem.equation.nonlinearity) is None or not problem.end:
        return 0.0

    def source(space: Mapping[str, Any]) -> Any:
        psi = np.asarray(call(initial, space))
        energy = call(nonlinearity, {**space, "t": np.float64(0), "rho": squared(1.0 * psi)})
        return finite_part(energy * psi)

    names = tuple(name for name in (*arguments(initial), *arguments(nonlinearity)) if name in SPACE)
    duration = min(2 / min(problem.mesh.nyquist) ** 2, problem.end)
    return aliased_norm(field_of(names, source), problem.core) * duration if names else 0.0


def _taper(points: Sequence[Real], mesh: Mesh, rim: float) -> Real:
    """Falls from one to zero across the outer share `rim` of the buffer."""
    return outer(
        step(8 * (half_width - np.abs(x)) / (rim * buffer) - 4) if buffer else np.ones_like(x)
        for x, half_width, buffer in zip(points, mesh.half_width, mesh.buffer, strict=True)
    )


def tapered(psi: Complex, core: Mesh) -> Complex:
    """A slow tail that ended sharply at the seam would send fast waves into the interior."""
    return psi * _taper(core.x, core, CHOSEN_RIM)


def missing(initial: Field, peaks: Peaks, problem: Problem) -> float:
    """The norm of the initial data that the box lacks, as far as it can reach the interior by the end."""
    survey, strays = problem.survey, []
    for stray in peaks.beyond(problem.mesh.half_width):
        spread = float((stray.reach - np.abs(stray.place) + stray.top * problem.end).max())
        gained = (
            survey.falling_speed(stray.reach.tolist())
            + bursting_speed(survey, stray.place, stray.density)
            + scattering_speed(survey, stray.place, spread)
        )
        strays.append(peaks.arriving_norm(stray, problem.end, gained))
    return max(math.hypot(*strays), _sampled_missing(initial, problem))


def _sampled_missing(initial: Field, problem: Problem) -> float:
    rim = GIVEN_RIM if problem.chosen_core is None else CHOSEN_RIM
    whole = cut_off(initial, problem.core, problem.end, rim * (1 if problem.chosen_core is None else 0.75))
    if not whole * problem.survey.amplification > problem.tolerance * problem.initial_norm / 100:
        return whole
    return min(_arriving(initial, problem, rim), cut_off(initial, problem.core, problem.end, rim))


@np.errstate(all="ignore")
def _arriving(initial: Field, problem: Problem, rim: float) -> float:
    """Cuts what lies outside into smooth shells, and takes of each the momenta that cover the distance."""
    mesh, mass, end = problem.core, 0.0, max(problem.end, 1e-300)
    inner, interior = partial(_taper, mesh=mesh, rim=rim), np.array(problem.mesh.interior)
    axes = list(mesh.open_axes)
    distance = float((mesh.half_width - rim * np.array(mesh.buffer) - interior)[axes].min())
    for _ in range(SEARCH_BOXES[mesh.ndim]):
        box = tuple(2 * x for x in mesh.half_width)
        shape = tuple(2 * n if axis in axes else n for axis, n in enumerate(mesh.shape))
        mesh = mesh.resized(
            mesh.half_width, box, shape if math.prod(shape) <= MOST_TAIL_POINTS else mesh.shape
        )
        beyond = partial(_taper, mesh=mesh, rim=1.0)
        spectra = []
        for shift in (0, SHIFT):
            points = [x + shift * dx for x, dx in zip(mesh.x, mesh.dx, strict=True)]
            values = finite_part(evaluate(initial, points))
            shell = values * (beyond(points) * (1 - inner(points))) + 0j
            spectra.append(fft(shell))
        peak = np.unravel_index(np.abs(shell).argmax(), shell.shape)
        place = np.array([x[i] for x, i in zip(points, peak, strict=True)])
        gained = bursting_speed(problem.survey, place, abs(shell[peak]) ** 2)
        del shell
        for phase in crossed([np.exp(-1j * SHIFT * dx * k) for k, dx in zip(mesh.k, mesh.dx, strict=True)]):
            spectra[1] *= phase
        # The shell begins gradually, and the potential or its own pressure may bring it in.
        needed = 0.8 * distance / end - gained - problem.survey.falling_speed(mesh.half_width)
        fast = np.asarray(sum(crossed([k**2 for k in mesh.k]))) >= max(needed, 0) ** 2
        # What the mesh aliases may have any momentum.
        mass += (mesh.norm(spectra[0][fast]) + mesh.norm(spectra[0] - spectra[1])) ** 2 / fast.size
        inner, distance = beyond, float((1.25 * np.array(mesh.interior) - interior)[axes].min())
        if distance > 2 * max(problem.mesh.nyquist) * end:
            break
    return math.sqrt(mass)
