"""The stepper and the step of a first attempt."""

import math

import numpy as np

from ..backend import Complex, fft
from ..problem.equation import Equation
from ..problem.survey import Survey
from ..space.aliasing import marginals
from ..space.mesh import Mesh, squared
from ..stepping.schemes import STEPPERS
from ..stepping.splitting import Stepper
from ..stepping.timeline import Timeline
from ..stepping.wave import Wave
from .first_guess import HEADROOM

# A rule of thumb: the tighter the tolerance, the better a higher order repays its extra stages.
SIXTH_ORDER_TOLERANCE = 3e-6
# Up to this excess over the tolerance, a step's error is taken to follow its order without another trial.
FOLLOWS_ORDER = 300
# A packet is on an obstacle while it moves by this many of its widths.
PASSAGE = 3.0


def choose_stepper(tolerance: float) -> Stepper:
    return STEPPERS[6 if tolerance < SIXTH_ORDER_TOLERANCE else 4]


def choose_step(
    psi: Complex,
    equation: Equation,
    mesh: Mesh,
    survey: Survey,
    stepper: Stepper,
    longest: float,
    share: float,
) -> float:
    """A step whose errors add up to about the tolerance. The interior of `mesh` is the core.

    No step is longer than `longest`, and only the `share` of the errors' sum counts.
    It errs on the long side: an attempt that fails costs little, and measures how much shorter to go.
    """
    end, tolerance = survey.end, survey.tolerance
    if equation.is_free(mesh) or end == 0:
        return end or 1.0
    wave, norm = Wave(mesh), mesh.norm(psi)
    psi = psi + _on_obstacle(psi, equation, mesh, survey)
    flow = stepper.prepare(wave, equation)
    # At longer steps the splitting resonates with the momenta that matter.
    h = min(longest, 8 * math.pi * HEADROOM**2 / max(mesh.nyquist) ** 2 * getattr(stepper, "stages", 1))
    # The trial lies in the longest stretch. Brief ones get steps of their own.
    start, _, h, _ = max(
        Timeline.resolving(survey, h).pieces(0.0, end), key=lambda piece: piece.end - piece.start
    )
    for _ in range(4):
        results = []
        for steps in (1, 2):
            wave.psi[...] = psi
            flow(start, h / steps, steps)
            results.append(wave.psi.copy())
        error = mesh.norm(results[0] - results[1]) / norm
        excess = 3 * share * error * end / h / tolerance
        if excess <= 1.5 or error < 1e-14:
            break
        if excess < FOLLOWS_ORDER:
            return h * math.pow(excess, -1 / stepper.order)
        # If the trial is not finite, the run itself will find out when and say so.
        h *= max(math.pow(excess, -1 / stepper.order), 0.1) if math.isfinite(excess) else 0.3
    return h


@np.errstate(all="ignore")
def _on_obstacle(psi: Complex, equation: Equation, core: Mesh, survey: Survey) -> Complex | float:
    """The wave moved to the potential's steepest place, times the share of the run spent there.

    It is zero if the wave feels much of that slope already.
    """
    if equation.potential is None or survey.is_uniform or core.placement:
        return 0.0
    density, t = squared(psi), survey.times[len(survey.times) // 2]
    power = marginals(squared(fft(psi)))
    speed = math.sqrt(sum(float(p @ k**2 / p.sum()) for p, k in zip(power, core.k, strict=True)))
    energy = np.nan_to_num(core.evaluate(equation.potential, t=t))
    force = sum(np.abs(np.gradient(energy, dx, axis=axis)) for axis, dx in enumerate(core.dx))
    peak = np.unravel_index(density.argmax(), density.shape)
    within = np.zeros_like(density, bool)
    within[core.interior_index] = True
    force = np.where(within & (energy.real < energy[peak].real + speed**2), force, 0)
    place = np.unravel_index(force.argmax(), force.shape)
    shift = np.subtract(place, peak)
    distance = math.hypot(*shift * core.dx)
    if distance > 2 * speed * survey.end or not force.max() ** 2 > 100 * np.average(
        force**2, weights=density
    ):
        return 0.0
    width = math.pow(core.cell * density.sum() / density.max(), 1 / core.ndim)
    share = min(PASSAGE * width / (speed * survey.end), 1.0)
    return share * np.roll(psi, shift.tolist(), tuple(range(core.ndim)))
