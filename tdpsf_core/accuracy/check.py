"""What two runs of one problem, at different settings, say of each other's error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..backend import Complex, Real
from ..solution import Solution

# Runs that differ by less than this ratio in a setting may share their error.
LEAST_RATIO = 1.03
LEAST_STEP_RATIO = 1.1
# The finer run's error is taken to be at best this many times less, whatever the order promises.
MOST_GAIN = 3.0
# The projections may understate a distance.
SAFETY = 1.25


@dataclass(frozen=True)
class Evidence:
    """What is kept of a run to compare it with another. Arrays have a row for each sample compared."""

    dx: Sequence[float]
    half_width: Sequence[float]  # along the open axes
    steps: int
    sketches: Complex  # over the initial norm
    observables: Complex
    scales: Real  # What each observable's error is relative to.
    # The least and the most that the spectrum's square root can be by its own estimate, and its peak.
    spectrum: Real | None = None
    peak: float = 0.0

    @classmethod
    def of(
        cls, solution: Solution, samples: Real, steps: int, sketches: Complex, typical: Sequence[float]
    ) -> "Evidence":
        """`typical` is each integral's size for a wave that is spread evenly over the interior."""
        rows, mass = solution.t.searchsorted(samples), solution.initial_norm**2
        flux = [] if solution.outflow is None else list(solution.outflow.reshape(solution.t.size, -1).T)
        integrals = solution.integrals.values()
        columns = np.reshape([*flux, *(each.value for each in integrals)], (-1, solution.t.size))
        # An integral whose quadrature fails says so itself, and no finer run would mend that.
        sizes = [
            np.nan_to_num(each.size).max() + more if each.converged.all() else math.inf
            for each, more in zip(integrals, typical, strict=True)
        ]
        # An error ε in the wave changes a density by up to 2ε.
        scales = 2 * np.array([mass] * len(flux) + sizes)
        relative = sketches / solution.initial_norm
        box = [solution.mesh.half_width[axis] for axis in solution.mesh.open_axes]
        bounds, peak = None, 0.0
        if spectrum := solution.spectrum:
            root, most = np.sqrt(spectrum.outgoing), np.sqrt(spectrum.outgoing + spectrum.error)
            bounds, peak = np.array([2 * root - most, most]), math.sqrt(spectrum.peak)
        return cls(solution.mesh.dx, box, steps, relative, columns.T[rows], scales, bounds, peak)


def error_shown(run: Evidence, other: Evidence, order: float, power: float = math.inf) -> Real | None:
    """The error of `run` at each sample compared, or None if `other` is too much like it to tell.

    Errors in time fall with the step's power `order`, which is infinite if the steps are exact. Those of
    the mesh fall with the spacing's `power`, which is infinite if the potential is smooth.
    """
    lengths = zip((*run.dx, *run.half_width), (*other.dx, *other.half_width), strict=True)
    ratio = max(run.steps, other.steps, 1) / max(min(run.steps, other.steps), 1)
    if any(not _uneven(a / b) for a, b in lengths) or (ratio < LEAST_STEP_RATIO and order < math.inf):
        return None
    gain = MOST_GAIN if order == math.inf else min(ratio**order, MOST_GAIN)
    gain = min(gain, float(np.exp(power * np.abs(np.log(np.divide(run.dx, other.dx))).min())))
    is_finer = np.less(run.dx, other.dx).all() and (run.steps > other.steps or order == math.inf)
    # Richardson's argument. The boundaries' errors do not fall, so the whole difference counts at least.
    factor = max(1 / (gain - 1), 1) if is_finer else gain / (gain - 1)
    with np.errstate(all="ignore"):
        observed = np.abs(run.observables - other.observables) / run.scales
    distance = np.linalg.norm(run.sketches - other.sketches, axis=1)
    if run.spectrum is not None and other.spectrum is not None:
        gaps = run.spectrum[0] - other.spectrum[1], other.spectrum[0] - run.spectrum[1]
        distance[-1] = max(distance[-1], np.max(gaps) / run.peak)
    return np.asarray(SAFETY * factor * np.maximum(distance, np.fmax.reduce(observed, axis=1, initial=0)))


def _uneven(ratio: float) -> bool:
    """Meshes whose spacings are in a whole ratio share their aliases."""
    ratio = max(ratio, 1 / ratio)
    return abs(ratio - round(ratio)) > LEAST_RATIO - 1


def judged(solution: Solution, samples: Real, shown: Real, tolerance: float) -> Solution:
    """The solution with the error `shown` at the times `samples` taken into its estimate and status."""
    shown = np.maximum.accumulate(shown)[samples.searchsorted(solution.t)]
    local, estimate = solution.error_estimate, np.maximum(solution.error_estimate, shown)
    terms = solution.error_terms | {"check": estimate - local}
    solution = replace(solution, error_estimate=estimate, error_terms=terms)
    if estimate[-1] <= tolerance:
        return replace(solution, checked=True)
    if not math.isfinite(estimate[-1]):
        advice = "no second run with other settings could be completed and compared; use a smaller time.dt"
        return replace(solution, status="alarm", message=f"check: {advice}, or set accuracy.check to false")
    onset = solution.t[np.argmax(estimate > tolerance)]
    return replace(
        solution,
        status="alarm",
        message=(
            f"check: the estimated error passed the tolerance {tolerance:g} at t = {onset:.4g}. A second run "
            f"with other settings shows an error of {estimate[-1]:.2g}, where the local errors add up to "
            f"{local[-1]:.2g}, so the problem is sensitive to them, or waves come back from outside; use a "
            "smaller time.dt, a smaller grid.dx and a larger grid.half_width"
        ),
    )
