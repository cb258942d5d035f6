"""The grid of a first attempt, from the initial wave and the survey of the equation."""

import math
from typing import NamedTuple

import numpy as np

from ..backend import Real, fft
from ..boundaries.backscatter import backscatter
from ..problem.equation import Equation
from ..problem.survey import Line, Survey
from ..space.aliasing import extent, inner_window, marginals
from ..space.callables import finite_part
from ..space.mesh import Mesh, crossed, round_size
from ..space.windows import step
from .limits import check_points
from .packet import Packet, top_momenta

# Up to this many points, a step's time is mostly overhead.
CHEAP_POINTS = 256
# The grid's momenta go this much beyond the wave's, for the coarser second run, and as the boundary's masks
# blur them. A rim hardly does, and nor does any boundary blur the faint fringe that a potential scatters.
HEADROOM, RIM_HEADROOM = 1.3, 1.15
# A sharp potential multiplies a first attempt's points by at most this; a jump, which none resolves, by that.
MOST_SHARPENING, JUMP_SHARPENING = 8, 2
CORE_GROWTH = 1.3
# A boundary begins to act about this far beyond the core.
BUFFER_POINTS = 16


class Guess(NamedTuple):
    """Lengths along each axis. `smooth_dx` would do were the potential not sharp, and `rim_dx` with a rim."""

    core: tuple[float, ...]
    dx: tuple[float, ...]
    smooth_dx: tuple[float, ...]
    rim_dx: tuple[float, ...]
    is_for_tail: bool = False  # Whether the tolerance needs a far finer mesh for a jump or a kink.
    shortfall: float = 1.0  # How many times finer than `dx` that is, where a first attempt cannot afford it.


def choose_grid(
    packet: Packet,
    equation: Equation,
    survey: Survey,
    interior: tuple[float, ...],
    is_dx_given: bool,
    horizon: tuple[float, ...] = (),
) -> Guess:
    """A spacing for the momenta that the wave can come to have, and a core for what sends them back.

    The core reaches to the `horizon` at least.
    """
    mesh, tolerance = packet.mesh, survey.tolerance
    falls = _falls(packet, equation, survey)
    # A fall adds to the energy. A brief or shaking force gives far less, and adds to the momentum.
    kicks = np.array([_impulse(packet, survey, axis) for axis in range(mesh.ndim)])
    own = np.minimum(np.sqrt(packet.top**2 + 2 * max(falls)), np.sqrt(packet.top**2 + 2 * min(falls)) + kicks)
    if equation.quiver and not survey.is_uniform:
        # A wave that a potential holds at rest has the momentum −A, unless the field is too brief for that,
        # or the potential's force too weak.
        forces = [_greatest_force(survey, axis, packet.reach[axis], own[axis]) for axis in range(mesh.ndim)]
        held = np.minimum(equation.quiver.speed, np.multiply(equation.quiver.excursion, own**2))
        own += np.minimum(held, np.multiply(forces, survey.end))
    survey.confine(own.tolist())
    least = 4 * np.pi / np.array(interior)
    if equation.nonlinearity is not None:
        # The harmonics mix in their turn, which takes up the headroom.
        least = np.maximum(least, HEADROOM * (packet.typical + _mixed_momenta(packet, equation, tolerance)))
    top = np.maximum(HEADROOM * own, least)
    if not is_dx_given:
        # What follows reads the potential along lines at about this spacing.
        check_points([math.ceil(min((2 / math.pi * top * packet.reach).max(), 1e300))])
    core, smooth_dx = list(horizon or packet.reach), tuple((np.pi / top).tolist())
    for axis in range(0 if survey.is_uniform else mesh.ndim):
        reach = packet.reach[axis]
        if axis in mesh.open_axes and axis not in survey.confined:
            core[axis] = _core(packet, survey, axis, core[axis], math.pi / top[axis])
            if core[axis] > reach:
                own = np.sqrt(own**2 + 2 * _further_fall(survey, axis, reach, core[axis]))
        if axis in mesh.open_axes:
            reach = core[axis] + BUFFER_POINTS * math.pi / top[axis]
        lines = survey.axis_lines(axis, reach)
        sharpening = JUMP_SHARPENING if any(line.panels.jumps.any() for line in lines) else MOST_SHARPENING
        most = top[axis] * sharpening ** (1 / mesh.ndim)
        scattered = max(
            _scattered_momentum(packet, survey, line, axis, reach, own[axis], most) for line in lines
        )
        least[axis] = np.clip(RIM_HEADROOM * (packet.typical[axis] + scattered), least[axis], most)
    dx, rim_dx = (np.pi / np.maximum(headroom * own, least) for headroom in (HEADROOM, RIM_HEADROOM))
    return Guess(tuple(core), tuple(dx.tolist()), smooth_dx, tuple(rim_dx.tolist()))


def _falls(packet: Packet, equation: Equation, survey: Survey) -> list[float]:
    """At each of the survey's times, the most energy that the wave can gain by falling from its start."""
    mesh, density = packet.mesh, packet.density
    near = mesh.with_interior(np.minimum(packet.reach, mesh.half_width)).interior_index
    occupied, variables = density >= survey.tolerance * density.max(), mesh.variables(*equation.terms)
    falls = []
    for t in survey.times:
        energy = np.real(equation.local_energy(variables | {"t": t, "rho": density}))
        energy = np.broadcast_to(finite_part(energy), mesh.shape)
        falls.append(max(float(energy[occupied].max() - energy[near].min()), 0.0))
    return falls


@np.errstate(all="ignore")
def _further_fall(survey: Survey, axis: int, reach: float, core: float) -> float:
    """How much lower the potential always gets along an axis within ±`core` than within ±`reach`."""
    line = survey.line(np.eye(len(survey.near))[axis], core)
    distances = np.abs(line.panels.nodes.ravel())
    inner, outer = (line.values.real[distances <= x].min(axis=0) for x in (reach, core))
    # A singular well is left to the refinement.
    return float(np.nan_to_num((inner - outer).min(), posinf=0)) * (not line.panels.remainder.any())


@np.errstate(all="ignore")
def _greatest_force(survey: Survey, axis: int, reach: float, momentum: float) -> float:
    """Along an axis, within ±`reach`. A wave feels its mean over 1/`momentum`, so a jump's is finite too."""
    forces, length = [], min(1 / momentum, reach)
    for line in survey.axis_lines(axis, reach):
        x = np.unique(line.panels.nodes.clip(-reach, reach))
        forces.append(np.abs(line.read(x).real - line.read(x - np.sign(x) * length).real).max() / length)
    return float(np.nan_to_num(np.max(forces), nan=math.inf, posinf=math.inf))


def _impulse(packet: Packet, survey: Survey, axis: int) -> float:
    """The most momentum that a drive gives anywhere along an axis, beyond what its mean force does."""
    if not survey.is_driven or survey.equation.nonlinearity is not None:
        return math.inf
    points = np.tile(packet.centre[:, None], 17)
    points[axis] = np.linspace(-1, 1, 17) * packet.reach[axis]
    assert survey.time is not None
    impulse, times = survey.impulse(points), survey.time.nodes.ravel()[1:]
    return float(np.nan_to_num(np.ptp(impulse - np.outer(times / survey.end, impulse[-1]), axis=0)).max())


def _mixed_momenta(packet: Packet, equation: Equation, tolerance: float) -> Real:
    """The momenta q up to which the nonlinear energy U puts the tolerance into the wave: Û(q)·ψ / (q²/2)."""
    mesh, density, nonlinear = packet.mesh, packet.density, Equation(nonlinearity=equation.nonlinearity)
    energy = nonlinear.local_energy(mesh.variables(*nonlinear.terms) | {"t": 0.0, "rho": density})
    energy = finite_part(energy) * inner_window(mesh)
    kinetic = 1 + sum(crossed([k**2 / 2 for k in mesh.k]))
    power = np.abs(fft(energy) / kinetic) ** 2 * density.max() / (density.sum() * density.size)
    if not power.sum() > 0:
        return np.zeros(mesh.ndim)
    return top_momenta(mesh, marginals(power), min(max(tolerance / 3, 1e-14) ** 2 / power.sum(), 1.0))


@np.errstate(all="ignore")
def _scattered_momentum(
    packet: Packet, survey: Survey, line: Line, axis: int, reach: float, own: float, most: float
) -> float:
    """As `_mixed_momenta`, for the potential along a line, wherever momenta up to `own` can take the wave."""
    panels, allowed = line.panels, (survey.tolerance / 3) ** 2
    within = (panels.edges[1:] > -reach) & (panels.edges[:-1] < reach)
    finest = 0.0 if (np.abs(panels.breaks) < reach).any() else panels.scale[within].min()
    if finest == math.inf:
        return 0.0
    points = round_size(2 * reach / np.clip(finest / 16, math.pi / (2 * most), reach / 32))
    x, spacing = np.linspace(-reach, reach, points + 4, retstep=True)
    energy = line.read(x)
    height = energy.real[2:-2] - line.read(packet.centre[axis : axis + 1]).real
    # Differences remove a trap or a ramp, which a window would otherwise give a spectrum.
    # A barrier or a well also scatters twice, as its square does, by way of half the momentum.
    square = (energy - energy[0]) ** 2 * (np.ptp(energy.real) < own**2)
    differences = (
        np.diff(np.hstack([energy, square]), 4, axis=0)
        * step(12 * (1 - np.abs(x[2:-2]) / reach) - 3)[:, None]
    )
    differences *= np.tile(np.exp(-((np.maximum(height, 0) / (2 * own**2)) ** 2)), 2)
    q = 2 * np.pi * np.fft.fftfreq(points, spacing)[1:]
    spectra = fft(finite_part(differences), 0)[1:]
    spectra *= (math.sqrt(spacing / points / packet.width[axis]) / (2 * np.sin(q * spacing / 2)) ** 4)[
        :, None
    ]
    spectra, twice = np.hsplit(spectra, 2)
    power = ((np.abs(spectra) + np.abs(twice) / (1 + q**2 / 8)[:, None]).max(axis=1) / (1 + q**2 / 2)) ** 2
    found = extent(q, power, min(allowed / power.sum(), 1.0)) if power.sum() > 0 else 0.0
    if not survey.is_driven:
        return found
    # A drive that is quick enough supplies the energy, and the wave that it scatters then builds up.
    driven = np.abs(spectra - spectra[:, :1]).max(axis=1) ** 2
    trials = np.geomspace(own, most, 24)
    beyond = (np.abs(q) >= trials[:, None] - packet.typical[axis]) @ driven
    lifted = beyond * survey.time_above((trials**2 - own**2) / 2) ** 2 > allowed
    return max(found, float(trials[min(lifted.sum(), trials.size - 1)] - packet.typical[axis]))


@np.errstate(all="ignore")
def _core(packet: Packet, survey: Survey, axis: int, core: float, dx: float) -> float:
    """Grows to take in whatever along the axis would send back waves too fast for a coarser level."""
    mesh = packet.mesh
    k, weights = mesh.k[axis], packet.spectra[axis]
    speeds, direction = np.arange(1, 33) * math.pi / (32 * dx), np.eye(mesh.ndim)[axis]
    while (distance := core - packet.reach[axis]) < packet.top[axis] * survey.end:
        centre = core + BUFFER_POINTS * dx
        line = survey.line(direction, centre + speeds[-1] * survey.end / 2)
        nearest = centre - survey.excursions[axis]
        shares, returned = backscatter(survey, [line], nearest, BUFFER_POINTS * dx / 2, speeds), 0.0
        for sign, share in zip((1, -1), shares, strict=True):
            way = line.read(np.linspace(packet.centre[axis], sign * centre, 32)).real
            rise = (way - way[0]).max(axis=1)
            speed = np.sqrt(k**2 - 2 * rise[-1])
            arrives = (
                (sign * k > 0) & (k**2 > 2 * rise.max()) & (speed * survey.end > distance + centre - core)
            )
            arrives &= speed > speeds[-1] / 4
            returned += weights[arrives] @ np.interp(speed[arrives], speeds, share) ** 2
        if not returned > survey.tolerance**2:
            break
        core *= CORE_GROWTH
    return core


def choose_widening(mesh: Mesh, equation: Equation, dt: float) -> float:
    """By how much to widen the least buffer, so that filtering does not cut the steps short.

    Waves may cross about a sixth of the buffer between filterings. Points are cheap only in one dimension.
    """
    widenings = []
    for axis in mesh.open_axes:
        core, buffer, speed, dx = (each[axis] for each in (mesh.interior, mesh.buffer, mesh.nyquist, mesh.dx))
        affordable = max(2 * core, CHEAP_POINTS * dx) if mesh.ndim == 1 else core / (2 * mesh.ndim - 2)
        widenings.append(min(6 * speed * dt, affordable) / buffer)
    # A line does not thin its waves out, and dense ones need wider masks.
    return max(min(widenings), 1.5 if mesh.ndim == 1 and equation.depends_on("rho") else 1.0)
