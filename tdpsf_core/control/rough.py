"""Settings for a potential with jumps or kinks, where the error falls only as a power of the spacing."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..backend import Complex, fft
from ..boundaries.base import Problem
from ..errors import SettingError
from ..problem.rough import BandLimited, Roughness
from ..problem.rough.deltas import LEAST_MOMENTUM
from ..problem.rough.projection import RINGING_CELLS
from ..problem.rough.walls import LEAST_RATIO
from ..problem.survey import Survey
from ..solution import Factored, Snapshot
from ..space.aliasing import extent, marginals
from ..space.callables import finite_part
from ..space.mesh import Mesh, crossed, squared, squared_sum
from ..stepping.schemes import STEPPERS, STRANG
from ..stepping.splitting import Stepper
from .first_guess import BUFFER_POINTS, Guess
from .packet import Packet, top_momenta

# A break stirs every momentum of the mesh, and those that a step turns by 2π build up. So a step may turn
# the fastest by this angle, or by that one for each of its stages.
STEP_ANGLE, STAGE_ANGLE = 3.3, 1.0
# The wave's missing tail is aimed at this share of the tolerance at first.
TAIL_AIM = 0.2
# A later attempt aims at this share with the resolution and the time step together. A resolution below that
# share is left alone.
AIM, LEFT_ALONE = 0.75, 0.25
# If the error falls more slowly than it should, the next spacing is finer by up to this factor more.
MOST_CORRECTION = 2.0
# Work is points × FFT pairs. A first attempt is made finer only up to a fraction of a second's worth, and
# shows what the tolerance takes. All attempts together may do about a minute's worth.
PILOT_WORK, AFFORDABLE_WORK = 3e7, 1.5e10
# From this many times the momenta of the wave itself, steps are so short that second order will do.
SECOND_ORDER_MOMENTA, HOPELESS = 2.5, 12
# On a line, the buffer is made this share of the core, so that the many short steps need few filterings.
BUFFER_SHARE = 0.15
MOST_STRIDE, MOST_FLANK = 256, 1.25
# Away from a wall, a mesh with this many times the wave's typical momentum is taken to resolve it.
SMOOTH_MOMENTA = 3
# A mesh that the user gave is taken to have that many.
GIVEN_MOMENTA = 8
# An edge is projected as a jump is, if it is one to a mesh this many times finer than the wave needs.
STEEP_RATIO = 2.5
# A level is handed half of its momenta, and may be twice as coarse as its distance requires.
LEVEL_HEADROOM = 4
# A panel of the survey that spans this many of the smooth mesh's cells is resolved on such a level.
PANEL_CELLS = 8


def sharpened(guess: Guess, packet: Packet, roughness: Roughness, tolerance: float, end: float) -> Guess:
    """A spacing for the wave's tail, and a core that keeps the projection's ringing from the boundary."""
    ndim = len(guess.core)
    wanted = roughness.momentum_for(TAIL_AIM * tolerance, 1 / min(packet.width))
    volume = math.prod(2 * x / math.pi for x in guess.core)
    affordable = math.pow(PILOT_WORK * 2 * STEP_ANGLE / (volume * end), 1 / (ndim + 2))
    least = max((2 * LEAST_MOMENTUM * abs(each.strength) for each in roughness.deltas), default=0)
    if walls := roughness.walls:
        # A wave that starts at a wall has a kink there, and some of it may seem to fall from the top.
        guess = guess._replace(smooth_dx=(math.pi / (SMOOTH_MOMENTA * walls.momentum),) * ndim)
        least = max(least, walls.momentum_for(0.01, 1 / min(packet.width)))
    least = min(least, affordable * math.pow(AFFORDABLE_WORK / PILOT_WORK / 20, 1 / (ndim + 2)))
    dx = np.minimum(guess.smooth_dx, math.pi / max(min(wanted, affordable), least))
    # A break that runs out of the core cannot be taken in.
    needed = np.abs(roughness.places).max(axis=1) + RINGING_CELLS / 2 * dx if ndim == 1 else guess.core
    # The buffer of a fine mesh is too thin to hold the initial wave's flank.
    axes = zip(packet.mesh.x, marginals(packet.density), strict=True)
    flank = np.array([extent(x, weights, (tolerance / 20) ** 2) for x, weights in axes])
    needed = np.maximum(needed, np.minimum(flank - BUFFER_POINTS * dx, MOST_FLANK * np.array(packet.reach)))
    core = packet.mesh.with_interior(np.maximum(guess.core, needed).tolist()).interior
    # Far beyond what is affordable, only a wave that keeps away from the breaks can meet the tolerance.
    is_tail = SECOND_ORDER_MOMENTA * math.pi / min(guess.smooth_dx) < wanted < HOPELESS * affordable
    spacing = tuple(dx.tolist())
    shortfall = max(wanted * min(spacing) / math.pi, 1.0)
    return guess._replace(core=core, dx=spacing, rim_dx=spacing, is_for_tail=is_tail, shortfall=shortfall)


@np.errstate(all="ignore")
def typical_momentum(packet: Packet, survey: Survey) -> float:
    """That of most of the wave, once it has fallen as far as it can."""
    start = survey.equation.read(packet.centre[:, None], np.zeros(1), packet.peak).real.item()
    energies = [np.array([start])]
    for axis, reach in enumerate([] if survey.is_uniform else packet.reach):
        for line in survey.axis_lines(axis, reach):
            energies.append(line.read(np.linspace(-reach, reach, 64)).real.ravel())
    energy = np.concatenate(energies)
    if not packet.typical.any():  # A flat wave starts everywhere.
        start = float(energy.max(initial=start, where=np.isfinite(energy)))
    return math.sqrt(max(packet.typical) ** 2 + 2 * (start - np.fmin.reduce(energy)))


def enclosing(guess: Guess, packet: Packet, survey: Survey, momentum: float) -> Guess:
    """With a core that takes in the first high wall on each side, if waves can be back from it in time."""
    core, units = list(guess.core), np.eye(len(guess.core))
    for axis in [] if survey.is_uniform else packet.mesh.open_axes:
        k, start = packet.mesh.k[axis], packet.centre[axis]
        panels = survey.line(units[axis], core[axis], packet.centre * (1 - units[axis])).panels
        high = panels.breaks[panels.jumps >= (LEAST_RATIO * momentum) ** 2 / 2]
        for place in (*high[high < start][-1:], *high[high > start][:1]):
            way = abs(place - start) + abs(place) - packet.reach[axis]
            # On a line, a wave that sets off the other way may be sent after it.
            speed = np.abs(k) if len(core) == 1 else np.sign(place) * k
            if packet.spectra[axis][speed * survey.end > way].sum() > survey.tolerance**2:
                core[axis] = max(core[axis], abs(float(place)))
    return guess._replace(core=packet.mesh.with_interior(core).interior)


def surveyed_reach(guess: Guess) -> list[float]:
    """Along each axis, how far out a break would lie among the waves that the boundary has not yet taken."""
    return [core + BUFFER_POINTS * dx for core, dx in zip(guess.core, guess.dx, strict=True)]


def surveyed_dx(guess: Guess) -> list[float]:
    """The spacing by which an edge is judged. One that takes a far finer mesh than the wave does is steep."""
    return [max(dx, smooth / STEEP_RATIO) for dx, smooth in zip(guess.dx, guess.smooth_dx, strict=True)]


def rough_stepper(guess: Guess | None, roughness: Roughness) -> Stepper:
    is_for_tail = roughness.power == 2.5 and (guess is None or guess.is_for_tail)
    # Steps of second order would move a soft wall by a hundredth of a cell.
    return STRANG if is_for_tail and not roughness.walls else STEPPERS[4]


def resonant_step(mesh: Mesh, stepper: Stepper, roughness: Roughness) -> float:
    """The longest step that keeps clear of resonance."""
    # In a soft wall the fastest waves have nearly twice the energy.
    stages = 1 if roughness.walls else getattr(stepper, "stages", 1)
    return 2 * max(STEP_ANGLE, STAGE_ANGLE * stages) / max(mesh.nyquist) ** 2


def check_deltas(roughness: Roughness, core: Mesh, projection: BandLimited | None) -> None:
    """Only the projection holds the deltas, and nothing else would notice that one was lost."""
    if roughness.deltas and projection is None:
        raise SettingError(
            "equation.potential",
            "has a delta, which cannot be solved beside a singularity, a jump higher than the grid's "
            "energies or a nonlinearity that depends on position; use a narrow barrier of the same area",
        )
    for place, _ in roughness.deltas:
        if abs(place) > core.interior[0]:
            raise SettingError(
                "grid.interior", f"must take in the potential's delta at {core.place([place])}"
            )


def true_snapshot(computed: Snapshot, problem: Problem) -> Snapshot:
    """Beside very high walls, the wave that is computed is not quite the user's."""
    if not (walls := problem.projection and problem.projection.walls):
        return computed
    return replace(
        computed, psi=computed.psi * walls.mesh_factor, factored=Factored(computed.psi, walls.factor)
    )


def stride(guess: Guess | None, mesh: Mesh) -> float:
    """How many times shorter the steps are on `mesh` than on one that resolves all but the wave's tail."""
    return float(np.clip((min(guess.smooth_dx) / min(mesh.dx)) ** 2, 1, MOST_STRIDE)) if guess else 1.0


def longest_tick(problem: Problem, psi: Complex) -> float:
    """The spacing of ticks at which no wave that a break sends out passes for a slow one.

    A static linear equation keeps the wave's energies, so its tail stays at the breaks. Only the one that the
    initial wave `psi` lacks flies off: the transform of Vψ over k²/2. Otherwise any of the mesh's may.
    """
    mesh, equation, fastest = problem.mesh, problem.equation, max(problem.mesh.nyquist)
    if equation.potential and not (equation.depends_on("t") or equation.depends_on("rho") or equation.quiver):
        kinetic = 1 / (problem.end or 1) + sum(crossed([k**2 / 2 for k in mesh.k]))
        power = squared(fft(finite_part(mesh.evaluate(equation.potential, t=0.0) * psi))) / kinetic**2
        allowed = (TAIL_AIM * problem.tolerance) ** 2 * psi.size * squared_sum(psi)
        if power.sum() <= allowed:
            return math.inf
        fastest = min(math.hypot(*top_momenta(mesh, marginals(power), allowed / power.sum())), fastest)
    return 4 * math.pi / ((fastest + max(equation.speeds(mesh.ndim))) ** 2 or 1e-300)


def least_widening(mesh: Mesh) -> float:
    return BUFFER_SHARE * mesh.interior[0] / mesh.buffer[0] if mesh.ndim == 1 else 1.0


def fine_core(
    guess: Guess, core: Mesh, interior: float, survey: Survey, roughness: Roughness
) -> float | None:
    """On a line, how far out the fine mesh is needed. The rest of the `core` only holds the initial wave."""
    if core.ndim > 1 or roughness.walls or core.interior[0] > guess.core[0]:
        return None
    (reach,), (dx,), (smooth_dx,) = core.interior, core.dx, guess.smooth_dx
    panels = survey.line(np.ones(1), reach).panels
    sharp = np.flatnonzero(panels.scale < PANEL_CELLS * smooth_dx)
    places = np.abs(np.hstack([roughness.places[0], panels.edges[sharp], panels.edges[sharp + 1]]))
    detail = float(places[places < core.half_width[0]].max(initial=0)) + RINGING_CELLS * dx
    return max(interior, detail, reach * LEVEL_HEADROOM * dx / smooth_dx)


def shown_power(
    power: float, last: Sequence[float], dx: float, terms: Mapping[str, float], tolerance: float
) -> float:
    """The `power`, or less if the resolution has fallen more slowly since the `last` spacing and term."""
    now = terms["resolution"]
    if not last or last[0] < 1.1 * dx or not now > AIM * tolerance:
        return power
    shown = math.log(last[1] / now) / math.log(last[0] / dx)
    # One chance reading must not put the tolerance out of reach.
    least = 1 / (1 / power + math.log(MOST_CORRECTION) / math.log(now / (AIM * tolerance)))
    return min(max(shown, least), power)


def by_power(
    factors: Mapping[str, float], terms: Mapping[str, float], tolerance: float, power: float, order: float
) -> dict[str, float]:
    """The `factors` of `adjustments`, with those of the spacing and the step for an error of that `power`."""
    if not factors or terms["resolution"] < LEFT_ALONE * tolerance:
        return dict(factors)
    # The step's error at a break is about the spacing's, and falls with it so long as the step keeps pace.
    step = min(terms["time_step"], 2 * terms["resolution"])
    finer = max(math.pow((terms["resolution"] + step) / (AIM * tolerance), 1 / power), 1.15)
    shorter = max(finer**2, finer ** (power / order) * math.pow(terms["time_step"] / (step or 1), 1 / order))
    return {**factors, "dx": finer, "dt": shorter}


def out_of_reach(roughness: Roughness, mesh: Mesh, reached: float, cost: float | None) -> str:
    """A sentence for an alarm. `cost` is the work of the attempt that was refused, over the last one's."""
    if roughness.obstacle:
        return (
            f"The error falls only slowly with grid.dx, as {roughness.named(mesh)} {roughness.obstacle}. "
            f"This run reached {min(reached, 1):.2g}"
        )
    if roughness.is_too_high_for(mesh):
        return (
            f"The grid holds no energy as high as {roughness.named(mesh)}. For a hard wall, end "
            "grid.interior there and set grid.ends"
        )
    beyond = f", and the tolerance would take about {cost:.2g} times its work" if cost else ""
    return (
        f"Because of {roughness.named(mesh)}, the error falls only as grid.dx to the power "
        f"{roughness.power:g}. This run reached {reached:.2g}{beyond}"
    )
