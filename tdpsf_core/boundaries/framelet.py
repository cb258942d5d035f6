"""The Time Dependent Phase Space Filter (Soffer and Stucchio, Algorithm 2.4).

The frame is a tensor product, and so is the set of framelets that are outgoing along no axis. Hence 1 − P_OUT
is one 1D operator applied along each axis in turn, which takes care of the corners too.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np
import scipy
from numpy.typing import NDArray

from ..backend import Complex, Real, WindowedFilter, Windows, fft, held
from ..errors import SettingError, require_fraction, require_positive
from ..frames.classification import spreading_radius, spreading_speed
from ..frames.lattice import Lattice
from ..problem.standard import ChangeOfVariables
from ..solution import per_axis
from ..space.mesh import ROUNDING, Mesh, mirrored
from .accumulator import arriving_share, attenuation
from .backscatter import falling_speed, returning_share
from .base import Evolution, Problem, Remedy
from .regions import Regions

LARGEST_GAIN = 1 + 1e-6
# By default the filter takes this outer share of the buffer; the rest keeps its windows off the interior.
FILTERED_SHARE = 0.25
ROUND_OFF = 1e-16


@dataclass(frozen=True)
class Framelet:
    """Deletes the framelets in the buffer that outrun their own spreading. Slow waves raise the alarm.

    Each setting is one number for all axes.

    Args:
        sigma: The width of the `GaussianFrame`. By default a framelet at `start` is below the tolerance on
            the interior.
        x0: An upper bound on the framelets' spacing in position; σ/2 by default.
        k0: An upper bound on their spacing in momentum; 1/(2σ) by default.
        epsilon: The share of a deleted framelet that might still have turned back; by default the tolerance.
        start: The filter acts beyond |x| = `start`; by default on the outer quarter of the buffer.
        interval: The longest time between filterings. By default the fastest wave on the grid is damped to a
            tenth of the tolerance.
    """

    sigma: float | None = None
    x0: float | None = None
    k0: float | None = None
    epsilon: float | None = None
    start: float | None = None
    interval: float | None = None

    CLOSED_AXES: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name in ("sigma", "x0", "k0", "start", "interval"):
            require_positive(f"boundary.{name}", getattr(self, name))
        require_fraction("boundary.epsilon", self.epsilon)

    def check(self, mesh: Mesh, tolerance: float) -> None:
        self._faces(mesh, tolerance)

    def rescaled(self, form: ChangeOfVariables) -> "Framelet":
        powers = {"sigma": 1, "x0": 1, "k0": -1, "start": 1}
        lengths = {
            name: form.length(f"boundary.{name}", getattr(self, name), n) for name, n in powers.items()
        }
        return replace(self, **lengths)

    def half_width(self, interior: float, dx: float, tolerance: float) -> float:
        # Without a width, take framelets that classify all but the slowest tenth of the grid's momenta.
        sigma = self.sigma or spreading_speed(1.0, self.epsilon or tolerance, 1) * 10 * dx / math.pi
        gap = max(sigma * _clearance(tolerance), (self.start or 0) - interior)
        return interior + gap / (1 - FILTERED_SHARE)

    def begin(self, problem: Problem) -> Evolution:
        faces = self._faces(problem.mesh if self.start else problem.clear, problem.tolerance)
        interval = min(self.interval or face.interval(problem.tolerance) for face in faces)
        evolution = _FrameletFilter(problem, faces, min(interval, *(face.crossing for face in faces)))
        evolution.settings = {
            "sigma": faces[0].lattice.sigma,
            "epsilon": self.epsilon or problem.tolerance,
            "interval": evolution.interval,
        } | per_axis(
            problem.mesh.open_axes,
            x0=[face.lattice.x0 for face in faces],
            k0=[face.lattice.k0 for face in faces],
            start=[face.start for face in faces],
        )
        return evolution

    @staticmethod
    def regions(settings: Mapping[str, float], axis: str) -> Regions:
        ndim = sum(name.startswith("start_") for name in settings)
        speed = spreading_speed(settings["sigma"], settings["epsilon"], ndim)
        return Regions(settings[f"start_{axis}"], settings[f"half_width_{axis}"], speed)

    def _faces(self, mesh: Mesh, tolerance: float) -> list["_Faces"]:
        """One for each open axis."""
        starts = {}
        for axis in mesh.open_axes:
            interior, half_width = mesh.interior[axis], mesh.half_width[axis]
            starts[axis] = start = self.start or half_width - FILTERED_SHARE * mesh.buffer[axis]
            if not interior <= start < half_width:
                lengths = np.divide([start, interior, half_width], mesh.stated[axis].scale)
                raise SettingError(
                    "boundary.start", "{:g} is not in the buffer, from {:g} to {:g}".format(*lengths)
                )
        if not starts:
            return []
        gap = min(start - mesh.interior[axis] for axis, start in starts.items())
        spreading = spreading_speed(1.0, self.epsilon or tolerance, len(starts))
        # However thin the buffer, a chosen framelet is resolved and can classify half of the grid's momenta.
        coarsest = max(mesh.dx[axis] for axis in starts)
        sigma = self.sigma or max(gap / _clearance(tolerance), 2 * coarsest * max(1, spreading / math.pi))
        return [
            _stable_faces(mesh.k[axis].size, mesh.dx[axis], sigma, self.x0, self.k0, start, spreading / sigma)
            for axis, start in starts.items()
        ]


def _clearance(tolerance: float) -> float:
    """The distance, in units of σ, at which a framelet has fallen to the tolerance."""
    return float(spreading_radius(0.0, 1.0, tolerance, 1))


@dataclass(frozen=True)
class _Faces:
    """The framelets beyond `start` at both ends of one axis. Outgoing ones exceed `threshold`."""

    lattice: Lattice
    start: float
    threshold: float

    @cached_property
    def offsets(self) -> NDArray[np.intp]:
        """Centres, in points from the seam where the two ends meet. The right end's are negative."""
        lattice = self.lattice
        count = int((lattice.points * lattice.dx / 2 - self.start) / lattice.x0 + ROUNDING)
        return lattice.stride * np.arange(-count, count + 1)

    @cached_property
    def fast(self) -> NDArray[np.bool_]:
        """The channels with a definite direction; the one at the Nyquist momentum has none."""
        speed = np.abs(self.lattice.momenta)
        return (speed > self.threshold) & (speed < math.pi / self.lattice.dx * (1 - ROUNDING))

    @cached_property
    def windows(self) -> Windows:
        lattice = self.lattice
        window, dual = lattice.window, lattice.dual
        significant = np.maximum(window / window.max(), np.abs(dual) / dual.max()) > 10 * ROUND_OFF
        reach = np.flatnonzero(significant[: lattice.points // 2 + 1])[-1]
        length = min(lattice.points, lattice.channels * math.ceil((2 * reach + 1) / lattice.channels))
        support = np.arange(length) - length // 2
        # The framelets on the seam belong to both ends.
        outgoing = self.fast & (self.offsets[:, None] * lattice.momenta <= 0)
        shape = self.offsets.size, length
        return Windows(
            starts=self.offsets + support[0],
            analysis=np.broadcast_to(dual[support] * lattice.dx * lattice.channels, shape),
            selection=outgoing.astype(float),
            synthesis=np.broadcast_to(window[support], shape),
        )

    @cached_property
    def share(self) -> Real:
        """The part of a fast wave moving right that one filtering removes at each point."""
        lattice = self.lattice
        overlap = np.abs(lattice.window * lattice.dual) * lattice.dx * lattice.channels
        share = sum(np.roll(overlap, offset) for offset in self.offsets[self.offsets <= 0])
        return np.asarray(share)

    @cached_property
    def attenuation(self) -> float:
        return attenuation(self.share, self.lattice.dx)

    @property
    def width(self) -> float:
        return (self.offsets.size + 1) // 2 * self.lattice.x0

    @property
    def crossing(self) -> float:
        """The time in which the fastest wave on the grid crosses the filter."""
        return self.width * self.lattice.dx / math.pi

    def interval(self, tolerance: float) -> float:
        """The time between filterings at which the fastest wave on the grid is damped below the tolerance."""
        return self.attenuation * self.lattice.dx / math.pi / math.log(10 / tolerance)

    def gain(self) -> float:
        """‖1 − P_OUT‖, or a bound on it if that is small enough."""
        lower, upper = self.lattice.bounds
        if upper / lower <= LARGEST_GAIN:
            return upper / lower
        points, windows = self.lattice.points, self.windows
        touched = np.unique((windows.starts[:, None] + np.arange(windows.analysis.shape[1])) % points)
        columns = np.zeros((touched.size, points), complex)
        columns[np.arange(touched.size), touched] = 1
        WindowedFilter(columns, 1, windows)()
        return float(np.linalg.svdvals(columns[:, touched])[0])


@lru_cache(maxsize=64)
def _stable_faces(
    points: int, dx: float, sigma: float, x0: float | None, k0: float | None, start: float, threshold: float
) -> _Faces:
    faces = _Faces(Lattice.fit(points, dx, sigma, x0, k0), start, threshold)
    if not faces.fast.any():
        raise SettingError(
            "boundary.sigma",
            f"with {sigma:g}, only momenta above {threshold:.3g} count as outgoing, and the grid ends at "
            f"{math.pi / dx:.3g}; use a larger sigma or epsilon, or a smaller grid.dx",
        )
    if (gain := faces.gain()) > LARGEST_GAIN:
        raise faces.lattice.refusal(f"makes the filter amplify waves by {gain:.7g}")
    return faces


class _FrameletFilter(Evolution):
    STATE = ("_present", "_passed", "_wrapped", "_aliased", "_leak", "_returned", "_turned")

    def __init__(self, problem: Problem, faces: list[_Faces], interval: float) -> None:
        super().__init__(problem, problem.equation)
        self.interval = interval
        self._faces = by_axis = dict(zip(problem.mesh.open_axes, faces, strict=True))
        self._filters = {
            axis: WindowedFilter(self.wave.psi, axis, face.windows) for axis, face in by_axis.items()
        }
        self._weights = {axis: self._mass_weights(face) for axis, face in by_axis.items()}
        self._present = self._passed = self._wrapped = self._aliased = 0.0
        self._leak = self._returned = self._turned = 0.0
        # Slow waves do no harm until they have had the time to get back to the interior.
        self._journeys = {
            axis: (
                face.start - problem.mesh.interior[axis],
                face.threshold + falling_speed(problem, axis),
                face.lattice.sigma,
            )
            for axis, face in by_axis.items()
        }
        self._returning = {axis: held(self._returning_weights(axis, face)) for axis, face in by_axis.items()}

    def begin_with(self, psi: Complex) -> None:
        """One face's windows reach across the seam, and there take incoming waves for outgoing ones."""
        super().begin_with(psi)
        mesh = self.problem.mesh
        for axis, face in self._faces.items():
            looks = 1 + face.lattice.sigma / (face.threshold * self.interval)
            # On the left half; the right half is its mirror image.
            taken = np.minimum(looks * face.share, 1) * (mesh.x[axis] < 0)
            for sign, weights in ((1, taken), (-1, mirrored(taken))):
                spectrum = fft(psi * mesh.along(axis, weights), axis) / math.sqrt(mesh.shape[axis])
                inward = sign * mesh.k[axis] > face.threshold - 3 / face.lattice.sigma
                self._turned += mesh.norm(spectrum.compress(inward, axis)) ** 2

    def _mass_weights(self, face: _Faces) -> Real:
        """Rows that turn a spectrum into masses: slow, slow and passing, wrapping, aliased, turning."""
        lattice = face.lattice
        travel = np.maximum(np.abs(lattice.momenta), lattice.k0) * self.interval
        slow = np.abs(lattice.momenta) <= face.threshold
        wrapping = face.fast * np.exp(-2 * face.attenuation / travel)
        turning = face.fast * scipy.special.erfc(np.abs(lattice.momenta) * lattice.sigma)
        rows = slow, slow * travel / (2 * face.width), wrapping, ~(slow | face.fast), turning
        return np.asarray(self._mass_scale(lattice) * np.array(rows, dtype=float))

    def _returning_weights(self, axis: int, face: _Faces) -> Real:
        """Turns the spectra into the mass that is removed although it would have come back."""
        lattice = face.lattice
        right, left = returning_share(self.problem, axis, face.start, lattice.sigma, lattice.momenta)
        share = right + mirrored(left)
        return np.asarray(2 * self._mass_scale(lattice) * face.windows.selection * share**2)

    def _mass_scale(self, lattice: Lattice) -> float:
        return self.problem.mesh.cell * lattice.bounds[1] ** 2 / (lattice.channels * lattice.dx)

    def filter(self, t: float) -> None:
        mesh = self.problem.mesh
        present = leak = 0.0
        for axis, apply in self._filters.items():
            apply()
            self._returned += float(np.vdot(self._returning[axis], apply.spectra))
            ambiguous, passing, wrapping, aliased, turning = self._weights[axis] @ apply.spectra.sum(axis=0)
            share = arriving_share(*self._journeys[axis], self.problem.end - t) ** 2
            present += share * ambiguous
            self._passed += share * passing
            self._turned += share * turning
            self._wrapped += wrapping
            self._aliased = max(self._aliased, aliased)
            leak += mesh.cell * apply.removed[mesh.interior_index[axis]].sum()
        self._present = max(self._present, present)
        self._leak += math.sqrt(leak)

    def error_terms(self) -> dict[str, float]:
        return {
            "ambiguous": math.sqrt(max(self._present, self._passed)),
            "turned": math.sqrt(self._turned),
            "wrapped": math.sqrt(self._wrapped),
            "resolution": math.sqrt(self._aliased),
            "leak": self._leak,
            "potential": math.sqrt(self._returned),
        }

    def remedy(self, term: str) -> Remedy:
        axis, face = next(iter(self._faces.items()))
        threshold = face.threshold * self.problem.mesh.stated[axis].scale
        advice = {
            "ambiguous": f"only momenta above {threshold:.3g} are filtered; "
            'use boundary.kind = "nested", or a larger boundary.sigma in a wider buffer',
            "turned": "use a smaller boundary.epsilon, or start incoming waves further from the edge",
            "wrapped": "use a shorter boundary.interval",
            "leak": "use a smaller boundary.sigma, or a larger boundary.start in a wider buffer",
        }
        return Remedy(advice[term], ("buffer",))
