"""The projection filter ψ ← ψ − χPχψ (A. Soffer and C. Stucchio, arXiv:0805.2929).

χ(x) is a smooth window on one face's buffer and P(k) a smooth step that selects outgoing momenta. As
0 ≤ χPχ ≤ 1, the norm never grows.
"""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np

from ..backend import Real, WindowedFilter, Windows
from ..checkpoint import Stateful
from ..errors import require_positive
from ..solution import per_axis
from ..space.mesh import Mesh, fast_size, mirrored, momenta
from ..space.windows import sharpness, step
from ..stepping.wave import Wave
from .accumulator import ErrorAccumulator, arriving_share, attenuation
from .backscatter import falling_speed, returning_share
from .base import Evolution, Problem, Remedy
from .regions import Regions

# χ rises this far into the buffer. It acts twice, so χ² is below the tolerance on the interior.
RISE = 0.375
# χ falls at the seam, this much more steeply: waves have been removed by the time they would get there.
STEEPNESS = 3


@dataclass(frozen=True)
class Projection:
    """Removes outgoing waves from the buffer. Slow waves raise the alarm.

    Args:
        interval: The longest time between filterings. By default the fastest wave on the grid is damped
            below the tolerance.
    """

    interval: float | None = None

    CLOSED_AXES: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_positive("boundary.interval", self.interval)

    def check(self, mesh: Mesh, tolerance: float) -> None:
        """Any mesh will do; a buffer that is too thin raises the alarm when waves reach it."""

    def half_width(self, interior: float, dx: float, tolerance: float) -> float:
        return interior + _buffer_for(math.pi / (4 * dx), tolerance)

    def begin(self, problem: Problem) -> Evolution:
        return ProjectedBox(problem, self.interval)

    @staticmethod
    def regions(settings: Mapping[str, float], axis: str) -> Regions:
        core, edge, width = (settings[f"{name}_{axis}"] for name in ("core", "half_width", "width"))
        return Regions(core + RISE * (edge - core), edge, _threshold(width))


def _threshold(width: float) -> float:
    """The momentum at which P rises: a window of this width blurs slower ones anyway."""
    return 2 / width


def _buffer_for(speed: float, tolerance: float) -> float:
    """The buffer in which waves from `speed` on are filtered to the tolerance."""
    return 4 * math.sqrt(2) * sharpness(tolerance) ** 2 / speed


@dataclass(frozen=True)
class Faces:
    """The window and the selection at both ends of one axis."""

    dx: float
    buffer: float
    tolerance: float

    @property
    def width(self) -> float:
        return self.buffer / (2 * sharpness(self.tolerance))

    @cached_property
    def _beyond(self) -> int:
        """The number of points past the seam on which χ is still falling."""
        return math.ceil(self.buffer / (2 * STEEPNESS * self.dx))

    @cached_property
    def _depth(self) -> Real:
        """Each point's distance outward from the seam, for the right face."""
        points = fast_size(self.buffer / self.dx + 2 * self._beyond + 2)
        return self.dx * (np.arange(points) + self._beyond + 1 - points)

    @cached_property
    def _chi(self) -> Real:
        rise = step((self._depth + (1 - RISE) * self.buffer) / self.width)
        return rise * step(-STEEPNESS * self._depth / self.width)

    @cached_property
    def momenta(self) -> Real:
        return momenta(self._depth.size, self.dx)

    def _both(self, analysis: Real, selection: Real, synthesis: Real) -> Windows:
        """The left face is the mirror image of the right one."""
        return Windows(
            starts=np.array([self._beyond + 1 - analysis.size, -self._beyond]),
            analysis=np.array([analysis, analysis[::-1]]),
            selection=np.array([selection, mirrored(selection)]),
            synthesis=np.array([synthesis, synthesis[::-1]]),
        )

    @cached_property
    def filter(self) -> Windows:
        # P falls before the Nyquist momentum as it rises after 0.
        threshold, k = _threshold(self.width), self.momenta
        edge = threshold / sharpness(self.tolerance)
        outgoing = step((k - threshold) / edge) * step((math.pi / self.dx - threshold - k) / edge)
        return self._both(self._chi, outgoing, self._chi)

    @cached_property
    def probe(self) -> Windows:
        """χ², which is what the filter takes of a wave that it finds outgoing."""
        return self._both(self._chi**2, 0 * self._chi, self._chi)

    @cached_property
    def attenuation(self) -> float:
        return attenuation(self._chi**2, self.dx)

    @property
    def travel(self) -> float:
        """How far a wave may move between filterings and still be damped below the tolerance."""
        return self.attenuation / sharpness(self.tolerance) ** 2

    @property
    def crossing(self) -> float:
        return (1 - RISE) * self.buffer


_shared_faces = lru_cache(maxsize=32)(Faces)


class ProjectedBox(Evolution):
    STATE = ("projector",)
    FILTERS_LAGGING = True

    def __init__(self, problem: Problem, interval: float | None = None) -> None:
        super().__init__(problem, problem.equation)
        self.projector = Projector(self.wave, problem, interval)
        self.interval = self.projector.interval
        self.settings = {"interval": self.interval} | per_axis(
            problem.mesh.open_axes, width=self.projector.widths
        )

    def filter(self, t: float) -> None:
        self.projector.measure(t)
        self.projector.remove()

    def error_terms(self) -> dict[str, float]:
        return self.projector.error_terms()

    def remedy(self, term: str) -> Remedy:
        if term == "wrapped":
            return Remedy("use a shorter boundary.interval, or a smaller grid.dx", ("dx", "buffer"))
        mesh = self.problem.core
        thinnest = min(mesh.buffer[axis] / mesh.stated[axis].scale for axis in mesh.open_axes)
        speed = _buffer_for(1.0, self.problem.tolerance) / thinnest
        return Remedy(
            f"this buffer filters momenta from about {speed:.3g} on; "
            'use boundary.kind = "nested", or a larger grid.half_width',
            ("buffer",),
        )


class Projector(Stateful):
    """Applies χPχ to every face of a wave, and keeps account of what it could not do well."""

    STATE = ("_terms", "_leak", "_returned", "_masses")

    def __init__(self, wave: Wave, problem: Problem, interval: float | None = None) -> None:
        self._wave, self._problem = wave, problem
        self._mesh = mesh = problem.core
        self._faces = faces = {
            axis: _shared_faces(mesh.dx[axis], mesh.buffer[axis], problem.tolerance)
            for axis in mesh.open_axes
        }
        self.widths = [face.width for face in faces.values()]
        self.interval = min(
            min(interval or face.travel / mesh.nyquist[axis], face.crossing / mesh.nyquist[axis])
            for axis, face in faces.items()
        )
        WindowedFilter.load()
        # The slow waves in question move at about 4/width.
        looks = max(1.0, min(self.widths) ** 2 / (2 * self.interval))
        lifetime = looks * max(mesh.half_width[axis] for axis in faces) / min(self.widths)
        self._terms = {name: ErrorAccumulator(looks, lifetime) for name in ("ambiguous", "resolution")}
        self._terms["wrapped"] = ErrorAccumulator(1, lifetime)
        self._leak = self._returned = 0.0
        self._masses = np.zeros(3)
        self._end, self._norm = problem.end, problem.initial_norm

    # A short run may end before its first filtering, so these wait for it.
    @cached_property
    def _filters(self) -> list[WindowedFilter]:
        return [WindowedFilter(self._wave.psi, axis, face.filter) for axis, face in self._faces.items()]

    @cached_property
    def _probes(self) -> list[WindowedFilter]:
        return [WindowedFilter(self._wave.psi, axis, face.probe) for axis, face in self._faces.items()]

    @cached_property
    def _weights(self) -> list[Real]:
        return [self._mass_weights(face) for face in self._faces.values()]

    @cached_property
    def _returning(self) -> list[Real]:
        return [self._returning_weights(axis, face) for axis, face in self._faces.items()]

    @cached_property
    def _falls(self) -> dict[int, float]:
        return {axis: falling_speed(self._problem, axis) for axis in self._faces}

    def _mass_weights(self, face: Faces) -> Real:
        """Rows that turn a probe's spectrum into the masses of the three error terms."""
        speed = np.abs(face.momenta)
        band = max(1 / face.width, speed[1])
        rows = (
            speed <= band,
            speed >= speed.max() - band,
            np.exp(-2 * face.attenuation / (np.maximum(speed, band) * self.interval)),
        )
        return np.asarray(self._mesh.cell * np.array(rows, dtype=float))

    def _returning_weights(self, axis: int, face: Faces) -> Real:
        """Turns the filter's spectra into the mass that it removes although it would have come back."""
        centre = self._mesh.interior[axis] + RISE * face.buffer
        right, left = returning_share(self._problem, axis, centre, face.width, face.momenta)
        share = np.array([right, mirrored(left)])
        return np.asarray(2 * self._mesh.cell * face.filter.selection * share**2)

    def _arriving(self, axis: int, mass: float, t: float) -> float:
        """The share of slow waves, mishandled at time t, that can reach the interior before the end."""
        face = self._faces[axis]
        sigma = face.width / 2
        # A weak signal is a wave's front in the window's tail, and their product peaks about halfway.
        nearer = 0.5 * sigma * math.sqrt(math.log1p(self._norm**2 / (mass + sys.float_info.min**0.5)))
        return arriving_share(
            RISE * face.buffer - nearer, 1 / sigma + self._falls[axis], sigma, self._end - t
        )

    def measure(self, t: float) -> float:
        """The norm of the waves in the buffer that are too slow to classify, or to escape."""
        self._masses[:] = 0
        for axis, probe, weights in zip(self._faces, self._probes, self._weights, strict=True):
            probe.measure()
            masses = weights @ (probe.spectra[0] + probe.spectra[1])
            masses[0] *= self._arriving(axis, float(masses[0]), t) ** 2
            self._masses += masses
        return math.sqrt(self._masses[0] + self._returned)

    def remove(self) -> None:
        """Filter the wave that was just measured."""
        for accumulator, mass in zip(self._terms.values(), self._masses.tolist(), strict=True):
            accumulator.add(mass)
        leak = 0.0
        for axis, apply, returning in zip(self._faces, self._filters, self._returning, strict=True):
            apply()
            self._returned += float(np.vdot(returning, apply.spectra))
            leak += apply.removed[self._mesh.interior_index[axis]].sum()
        # What was removed there by the filterings before has not all left yet.
        self._leak = max(self._leak, 2 * math.sqrt(leak * self._mesh.cell))

    def error_terms(self) -> dict[str, float]:
        terms = {name: accumulator.norm for name, accumulator in self._terms.items()}
        return terms | {"leak": self._leak, "potential": math.sqrt(self._returned)}
