"""What the equation holds beyond the interior's faces, where the surface flux takes waves to be free."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...backend import Complex, Real
from ...errors import SettingError
from ...problem.equation import Equation
from ...problem.quiver import Quiver
from ...problem.rough import Delta
from ...problem.survey import Survey
from ...space.callables import field_of
from .faces import Surface
from .momenta import KEY

SIDES = np.array([-1.0, 1.0])
# The potential's limit is sought at these multiples of a face's distance.
DISTANCES = 2.03 ** np.arange(25)
# As good as no density, but one of which a logarithm can be taken.
VACUUM = 1e-200


class Exterior:
    """All is in standard form, with a wall's images.

    Attributes:
        faces: Along each axis, the distance of the faces from the origin.
        ringing: That of the `surface`, which `potential` leaves out.
        axis: The one beyond whose faces the potential is flattest. A free wave takes the limit of the side
            that it moves to along this axis.
        limits: Those two limits at the end of the run, by axis and side. They are infinite where the
            potential rises without bound, so that nothing leaves.
        has_step: Whether waves can leave on both sides, under limits that differ at some time.
    """

    def __init__(self, equation: Equation, surface: Surface, survey: Survey, deltas: Sequence[Delta]) -> None:
        self.faces, self.ringing = surface
        self.is_linear = not equation.depends_on("rho")
        self._equation, self._survey, self.deltas = equation, survey, deltas
        self._times = np.array([*survey.times, survey.end])
        found = [[self._far_point(axis, side) for side in SIDES] for axis in range(self.faces.size)]
        self._is_open = np.array([[point is not None for point in pair] for pair in found])
        known = [[point for point in pair if point is not None] for pair in found]
        far = {axis: np.array([each[0], each[-1]]) for axis, each in enumerate(known) if each}
        far = far or {0: np.array([self.faces] * 2)}
        by_axis = {axis: self._read(points.T, self._times).real for axis, points in far.items()}
        self.axis = min(far, key=lambda axis: self._excess(axis, by_axis[axis]) if len(far) > 1 else 0)
        self._far, self._levels = far[self.axis], by_axis[self.axis]
        self.limits = np.where(self._is_open, self._levels[-1], math.inf)
        self.has_step = bool(np.ptp(self._levels, axis=1).any())
        self._phases = None
        if np.ptp(self._levels, axis=0).any():
            assert survey.time is not None
            levels = [field_of(("t",), partial(self._level, point)) for point in self._far]
            self._phases = Quiver(levels, survey.time.edges)

    @np.errstate(all="ignore")
    def _read(self, points: Real, times: Real, rho: float = VACUUM) -> Any:
        return self._equation.read(points, times, rho)

    def _level(self, point: Real, variables: Any) -> Any:
        times = np.asarray(variables["t"])
        return self._read(point[:, None], times.ravel()).real.reshape(times.shape)

    def _far_point(self, axis: int, side: float) -> Real | None:
        """Where the potential has its limit, or None if it confines the wave."""
        points: list[Real] = []
        values = []
        with suppress(SettingError):  # A table ends.
            for distance in DISTANCES:
                point = side * distance * self.faces * (np.arange(self.faces.size) == axis)
                value = self._read(point[:, None], self._times).real.ravel()
                if points and not np.isfinite(value).all():
                    break
                points.append(point)
                values.append(value)
        if len(values) < 3:
            return points[-1] if points else self.faces
        middle, rise = values[len(values) // 2], values[-1] - values[len(values) // 2]
        sizes = np.abs(values).max(axis=1)
        if not ((np.diff(sizes[len(values) // 2 :]) > 0).all() and sizes[-1] > 4 * np.abs(middle).max() > 0):
            return points[-1]
        if (rise > 0).all():
            return None
        raise SettingError(
            KEY,
            "is not supported for a potential that falls without bound, as a term x*E(t) of the length gauge "
            "does; write a field that ends as equation.vector_potential, with E = -dA/dt",
        )

    def phases(self, times: Real) -> Real:
        """The integral of the limit from 0 to each of `times` (columns), for the two sides."""
        return self._phases.integrals(times)[:2] if self._phases else np.outer(self._levels[0], times)

    @cached_property
    def _rays(self) -> list[tuple[Real, Real]]:
        """Each way out: its points (columns) beyond a face, and their distances."""
        rays = []
        for axis, side in np.argwhere(self._is_open).tolist():
            for line in self._survey.rays(axis, self.faces[axis]):
                s = SIDES[side] * line.panels.nodes.ravel()
                s = np.unique(s.clip(self.faces[axis] * (1 + 1e-12)))
                rays.append((line.points(SIDES[side] * s), s))
        return rays

    def _excess(self, axis: int, levels: Real) -> float:
        """The largest ∫|V − level| ds on a way out, beyond the faces of `axis`, for the sides' `levels`."""
        sizes = []
        for points, s in self._rays:
            if (beyond := np.abs(points[axis]) > self.faces[axis]).any():
                own = levels[:, (points[axis, beyond] > 0).astype(int)]
                excess = np.abs(self._read(points[:, beyond], self._times) - own).max(axis=0)
                sizes.append(np.trapezoid(excess, s[beyond]))
        return float(np.nan_to_num(np.max(sizes, initial=0), nan=math.inf))

    def potential(self) -> Real:
        """Beyond each axis's faces, ∫|V − limit| ds. Over a speed, it bounds the share that V changes."""
        deltas = sum(abs(strength) for place, strength in self.deltas if abs(place) >= self.faces[0])
        return np.array([self._excess(axis, self._levels) + deltas for axis in range(self.faces.size)])

    def nonlinearity(self, rho: float) -> float:
        """The largest energy that the density `rho` adds outside."""
        if self.is_linear:
            return 0.0
        energies = [
            np.abs(self._read(points, self._times, max(rho, VACUUM)) - self._read(points, self._times)).max()
            for points, _ in self._rays
        ]
        return float(np.nan_to_num(np.max(energies, initial=0), nan=math.inf))

    def passed(self, x: Real, side: int) -> Real:
        """On a line, ∫|V − limit| dx from infinity on one `side` to each of `x`."""
        sign, line = SIDES[side], self._survey.line(np.ones(1), self.faces[0])
        s = np.unique(-sign * line.panels.nodes)
        excess = np.abs(self._read(-sign * s[None], self._times[:1])[0] - self._levels[0, side])
        sums = np.cumsum(np.nan_to_num(excess[1:] + excess[:-1], nan=math.inf).clip(max=1e100) * np.diff(s))
        deltas = sum(abs(strength) * (sign * (place - x) > 0) for place, strength in self.deltas)
        return np.asarray(np.interp(-sign * x, s[1:], sums / 2) + deltas)

    def final(self, x: Real) -> Complex:
        """On a line, the potential at the end of the run."""
        return np.asarray(self._read(x[None], self._times[-1:])[0])

    def features(self) -> Real:
        """On a line, places between which the potential is a polynomial."""
        edges = self._survey.line(np.ones(1), self.faces[0]).panels.edges
        return np.append(edges, [place for place, _ in self.deltas])

    def changes(self, start: float, middle: float) -> tuple[float, float]:
        """How much the equation differs from that at the time `middle`: back to `start`, and afterwards."""
        survey, quiver = self._survey, self._equation.quiver
        if survey.time is None:
            return 0.0, 0.0
        times = np.union1d(survey.time.nodes, [start, middle])
        times = times[times >= start]
        points = np.hstack([np.outer(self.faces, np.linspace(-1, 1, 14) ** 3), survey.landmarks])
        values = np.hstack([self._read(points, times), *([quiver(times).T] if quiver else [])])
        change = np.nan_to_num(np.abs(values - values[times.searchsorted(middle)])).max(axis=1)
        return float(change[times <= middle].max()), float(change[times >= middle].max())
