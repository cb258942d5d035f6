"""An absorbing rim that stands in for nested boxes, where nothing outside sends waves back.

It has no estimate of what it reflects or lets through. The second run, whose rim is thinner, shows that.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..backend import Complex, Mask, Real, fft, two_masses
from ..checkpoint import State
from ..solution import per_axis
from ..space.aliasing import marginals
from ..space.mesh import Mesh, fast_size, momenta, squared
from ..space.windows import sharpness
from .backscatter import falling_speed, returning_share
from .base import Evolution, Problem, Remedy
from .drag import driven_speed

# The grid's fastest wave crosses at most this share of the rim between two filterings.
TRAVEL = 0.35
# To within ε, the rim has no momenta above this many times ln(1/ε) over its width.
SMOOTH_WAVES = 10
# Few waves have more than this share of the grid's momenta, and the rim has little of such momenta either.
LOOSE = 0.7
# The rim stops waves of up to this share of the grid's momenta in full. Faster ones are faint.
STOPPED_SHARE = 0.4
# Near its peak the rim is no exponential, and reflects as it does at this value of its sine.
DEEPEST_SINE = 0.9
# As shares of the rim: where it begins to take a noticeable part of a wave, and give or take how much.
ONSET, ONSET_WIDTH = 0.4, 0.1
# A wave is dense if the nonlinearity turns its phase by this angle in the time of the run.
DENSE_ANGLE = 3.0
# It is compared with its value at this share of the density; a logarithm is infinite at zero.
THIN = 1e-6
RIM_TERMS = "initial", "potential", "nonlinearity"
# Once these reach this many times the tolerance, a larger core is unlikely to help.
UNFIT = 10
# Along a confined axis, this share of the buffer next to the seam is watched, at least that often in a run.
SEAM_SHARE, SEAM_LOOKS = 0.15, 16


class _Backscatter(NamedTuple):
    """For each momentum on these `points` of an axis: the `share` of its mass that would come back, if
    it is taken before the time `latest`."""

    axis: int
    points: NDArray[np.int64]
    share: Real
    latest: Real


@dataclass(frozen=True)
class Rim:
    """Damps the whole buffer. Along each axis, the bulk of the wave is no faster than `speeds`."""

    speeds: tuple[float, ...]

    CLOSED_AXES: ClassVar[bool] = True

    def check(self, mesh: Mesh, tolerance: float) -> None:
        """Any mesh will do."""

    def half_width(self, interior: float, dx: float, tolerance: float) -> float:
        """The least: a thinner rim is not smooth on the mesh. Slow waves need more."""
        return interior + 4.5 * max(sharpness(tolerance), 3) ** 2 * dx / math.pi

    def reflection(self, axis: int, width: Real, dx: float, tolerance: float, k: Real) -> tuple[Real, Real]:
        """For rims of each `width`: how deep in them momenta k are reflected, and with what amplitude.

        That is where the rate of damping is k²/2. If it grows as exp(x/a) there, the amplitude is exp(−πka).
        """
        power, peak = _power(tolerance), _peak_rate(width, self.speeds, axis, dx, tolerance)
        angle = np.arcsin(np.minimum((k**2 / (2 * peak)) ** (1 / power), DEEPEST_SINE))
        return 2 / math.pi * angle * width, np.exp(-2 * k * width * np.tan(angle) / power)

    def begin(self, problem: Problem) -> Evolution:
        return RimmedBox(problem, self.speeds)


class RimmedBox(Evolution):
    """Multiplies the wave by a mask now and then. On a line, `absorbed` is the mass taken at each end.

    An axis that the potential confines has no mask, and no wave may come near its seam.
    """

    STATE = ("absorbed", "_returned", "_escaped", "_dense", "_filtered", "_span")
    FILTERS_LAGGING = True

    def __init__(self, problem: Problem, speeds: tuple[float, ...]) -> None:
        super().__init__(problem, problem.equation)
        self._mesh = mesh = problem.clear
        self._axes = axes = [axis for axis in mesh.open_axes if axis not in problem.survey.confined]
        self._seams = {
            axis: np.flatnonzero(
                np.abs(mesh.x[axis]) > mesh.half_width[axis] - SEAM_SHARE * mesh.buffer[axis]
            )
            for axis in mesh.open_axes
            if axis not in axes
        }
        self.interval = min(
            _interval(mesh, axis, problem.tolerance) if axis in axes else problem.end / SEAM_LOOKS
            for axis in mesh.open_axes
        )
        self._rates = [
            _rate(mesh, axis, speeds, problem.tolerance) if axis in axes else np.zeros(mesh.shape[axis])
            for axis in range(mesh.ndim)
        ]
        self._onset = [
            mesh.interior[axis] + (ONSET if axis in axes else 1) * mesh.buffer[axis]
            for axis in range(mesh.ndim)
        ]
        self._within_onset = mesh.with_interior(self._onset).interior_index
        self.absorbed = np.zeros(2)
        self._lost = self._returned = self._escaped = self._dense = 0.0
        self._filtered = self._span = self._harmless = 0.0
        self._taken: Callable[[], tuple[float, float]] | None = None
        self.settings = {"interval": self.interval, "levels": 1, "rim": 1}
        self.settings |= per_axis(mesh.open_axes, width=[mesh.buffer[axis] for axis in mesh.open_axes])

    def begin_with(self, psi: Complex) -> None:
        """The wave's flank is damped on its way in, the most at the least speed that gets it there."""
        super().begin_with(psi)
        mesh, problem = self._mesh, self.problem
        for axis, density in enumerate(
            marginals(squared(psi)) if problem.end and problem.is_estimated else ()
        ):
            if axis in self._axes:
                half = self._rates[axis][mesh.shape[axis] // 2 :: -1]
                depth = np.interp(np.abs(mesh.x[axis]), mesh.dx[axis] * np.arange(half.size), half.cumsum())
                speed = (self._onset[axis] - problem.mesh.interior[axis]) / problem.end
                self._lost += mesh.cell * float(density @ np.minimum(depth * mesh.dx[axis] / speed, 1) ** 2)

    def restore(self, state: State) -> None:
        super().restore(state)
        self._prepare(self._span)

    def _prepare(self, span: float) -> None:
        """The masks for filterings that are `span` apart."""
        self._span, masks = span, [np.exp(-span * rate) for rate in self._rates]
        self._mask = Mask(masks, [0 * each for each in masks]).bind(self.wave.psi)
        self._losses = [1 - each**2 for each in masks]
        sides = np.array([self._mesh.x[0] < 0, self._mesh.x[0] > 0]) * self._losses[0] * self._mesh.cell
        self._taken = two_masses.bind(self.wave.psi, sides) if self._mesh.ndim == 1 else None

    def filter(self, t: float) -> None:
        span, self._filtered = t - self._filtered, t
        # A mask that is a little too strong does no harm, so they are seldom made anew.
        if not 0.8 * self._span < span < 1.05 * self._span:
            self._prepare(span)
        if self.problem.is_estimated:
            self._estimate(t)
        if self._taken:
            self.absorbed += self._taken()
        if self._axes:
            self._mask()

    def _estimate(self, t: float) -> None:
        for axis, index in self._seams.items():
            self._escaped = max(self._escaped, self._mesh.norm(self.wave.psi.take(index, axis)) ** 2)
        if self._axes and self.problem.equation.depends_on("rho"):
            self._watch_density(t)
        for backscatter in self._backscatter:
            self._returned += self._returning_mass(backscatter, t)

    @cached_property
    def _backscatter(self) -> list[_Backscatter]:
        """For each axis along which the potential would send back any wave."""
        problem, mesh, survey, found = self.problem, self._mesh, self.problem.survey, []
        for axis in [] if survey.is_uniform else self._axes:
            size, dx = mesh.shape[axis], mesh.dx[axis]
            points = min(fast_size(2 * mesh.buffer[axis] / dx), size)
            k, inner = momenta(points, dx), problem.mesh.interior[axis]
            outward = np.arange(points // 2 + 1) * k[1]
            width = ONSET_WIDTH * mesh.buffer[axis]
            right, left = returning_share(problem, axis, self._onset[axis], width, outward)
            # A wave keeps its direction as it crosses the seam, so that tells by which face it left.
            share = np.where(k > 0, np.interp(k, outward, right), np.interp(-k, outward, left))
            share[0] = max(right[1], left[1])
            if share.max() > problem.tolerance / 100:
                if survey.is_driven or problem.equation.quiver:
                    speeds = np.abs(k) + k[1] + driven_speed(survey, inner, mesh.half_width[axis])
                else:
                    speeds = np.hypot(np.abs(k) + k[1], falling_speed(problem, axis, inner))
                way_back = (self._onset[axis] - width - inner) / speeds
                index = np.arange(-points // 2, points // 2) % size
                found.append(_Backscatter(axis, index, share**2, problem.end - way_back))
        return found

    def _returning_mass(self, backscatter: _Backscatter, t: float) -> float:
        mesh, (axis, index, share, latest) = self._mesh, backscatter
        taken = self.wave.psi.take(index, axis)
        taken *= mesh.along(axis, np.sqrt(self._losses[axis][index]))
        power = marginals(squared(fft(taken, axis, out=taken)))[axis]
        return mesh.cell * float(power @ (share * (latest > t))) / index.size

    def _watch_density(self, t: float) -> None:
        """Dense waves act on each other outside, and may send some back, which neither run would see."""
        mesh, density = self._mesh, squared(self.wave.psi)
        density[self._within_onset] = 0
        if (peak := float(density.max())) <= self._harmless:
            return
        index = np.unravel_index(density.argmax(), density.shape)
        place = np.array([[x[i]] for x, i in zip(mesh.x, index, strict=True)])
        # Higher densities are tried too, so that a rising one need seldom be.
        densities = peak * np.append(THIN, 4.0 ** np.arange(24))
        change = self.equation.read(place.repeat(densities.size, axis=1), np.array([t]), densities)[0]
        harmless = np.cumprod(np.abs(change[1:] - change[0]) * self.problem.end < DENSE_ANGLE).sum()
        if not harmless:
            self._dense = max(self._dense, mesh.cell * float(density.sum()))
        elif not self.equation.nonlinearity_varies:
            self._harmless = float(densities[harmless])

    def error_terms(self) -> dict[str, float]:
        masses = self._lost, self._returned + self._escaped, self._dense
        return dict(zip(RIM_TERMS, map(math.sqrt, masses), strict=True))

    @property
    def is_unfit(self) -> bool:
        """Whether the waves that it has taken were not to be taken."""
        return sum(self.error_terms().values()) > UNFIT * self.problem.tolerance * self.problem.initial_norm

    def remedy(self, term: str) -> Remedy:
        return Remedy("give boundary.levels, so that nested boxes follow the waves", ("buffer",))


def _interval(mesh: Mesh, axis: int, tolerance: float) -> float:
    """A mask at intervals τ can take the energy 2π/τ from a wave, and so stop one of the momentum √(4π/τ)."""
    width, top = mesh.buffer[axis], mesh.nyquist[axis]
    harmless = min(SMOOTH_WAVES * sharpness(tolerance) ** 2 / width, LOOSE * top)
    return min(TRAVEL * width / top, 4 * math.pi / harmless**2)


def _power(tolerance: float) -> float:
    """Of the sine that is the rim's shape. A lower one has a kink at the core, and a higher one is steep."""
    return 3 + 0.75 * sharpness(tolerance) ** 2


def _peak_rate(width: Any, speeds: tuple[float, ...], axis: int, dx: float, tolerance: float) -> Any:
    """Waves up to these `speeds` fall below the tolerance in the two rims that meet at the seam.

    On a line one rim does that, or the outflow through one face would leak into the other's.
    """
    stopped, rims = max(speeds[axis], STOPPED_SHARE * math.pi / dx), min(len(speeds), 2)
    mean = math.sqrt(2 / (math.pi * (_power(tolerance) + 0.5)))
    return stopped * sharpness(tolerance / 5) ** 2 / (rims * width * mean)


def _rate(mesh: Mesh, axis: int, speeds: tuple[float, ...], tolerance: float) -> Real:
    """The rate of damping along one axis, which is smooth at the core and at the seam."""
    depth = np.clip((np.abs(mesh.x[axis]) - mesh.interior[axis]) / mesh.buffer[axis], 0, 1)
    peak = _peak_rate(mesh.buffer[axis], speeds, axis, mesh.dx[axis], tolerance)
    return np.asarray(peak * np.sin(math.pi / 2 * depth) ** _power(tolerance))
