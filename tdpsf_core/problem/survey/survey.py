"""The survey of one problem. Each part is made when it is first needed, and serves all its attempts."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...backend import Real, held
from ...errors import SettingError
from ...space.aliasing import Window, aliasing_rate
from ...space.callables import AXES, SPACE, arguments, field_of
from ...space.grid import Mesh
from ...space.windows import step
from ..equation import Equation
from .enclosure import Inspector
from .instants import distinct_rows
from .landmarks import find_landmarks, widening_edges
from .lines import Instant, Line, radius
from .panels import Panels, Resolver

FIRST_TIME_PANELS, MOST_TIME_PANELS = 8, 2**15
# Time is followed at this many points, and at the landmarks. Instants are chosen from this many panels.
SPREAD_POINTS, INSTANT_PANELS = 16, 96
# A nonlinearity is also read at this share of the density; not at zero, where a logarithm is infinite.
THIN = 1e-6
# No wave on a mesh climbs this many times the square of its largest momentum.
WALL = 50


class Survey:
    """Reads the potential and the nonlinearity from t = 0 to `end`.

    The wave starts within ±`near` with its largest `density` at `centre`. Along each axis, it moves at most
    at `speed`.
    """

    def __init__(
        self,
        equation: Equation,
        near: Sequence[float],
        centre: Real,
        speed: Sequence[float],
        density: float,
        end: float,
        tolerance: float,
    ) -> None:
        self.near, self.end, self.tolerance = tuple(near), end, tolerance
        self._centre = centre
        # A term that is the same everywhere and always has nothing to find.
        varying = [
            term if term and {*arguments(term)} - {"rho"} else None
            for term in (equation.potential, equation.nonlinearity)
        ]
        self.equation = Equation(*varying)
        self.is_uniform = not any(map(self.equation.depends_on, SPACE))
        self._densities = [density, THIN * density] if self.equation.depends_on("rho") else [density]
        self._reach = tuple(2 * x + k * end / 2 for x, k in zip(near, speed, strict=True))
        self._lines: dict[tuple[tuple[float, ...], tuple[float, ...]], Line] = {}

    @cached_property
    def landmarks(self) -> Real:
        """The points at which the formulas' parts peak, one to a column."""
        found: list[Real] = [np.empty((len(self.near), 0))]
        moments = [0.382 * self.end, self.end] if self.equation.depends_on("t") else []
        for t in [] if self.is_uniform else [0.0, *moments[: 2 * (len(self.near) > 1)]]:

            def formula(space: Mapping[str, Any], t: float = t) -> Any:
                others = {"r": radius(space)} if self.equation.depends_on("r") else {}
                return self.equation.local_energy({**space, **others, "t": t, "rho": self._densities[0]})

            try:
                found.append(find_landmarks(formula, self.near, self._reach))
            except SettingError:  # A table ends. That is an error only if a wave gets there.
                break
        return np.unique(np.hstack(found), axis=1)

    @cached_property
    def _time_points(self) -> Real:
        # A Kronecker sequence spreads points evenly, in any dimension.
        spread = (0.5 + np.outer(np.sqrt([2, 3, 7][: len(self.near)]), np.arange(1, SPREAD_POINTS + 1))) % 1
        points = np.array(self.near)[:, None] * (2 * spread - 1) * np.abs(2 * spread - 1)
        return points[:, :1] if self.is_uniform else np.hstack([points, self.landmarks])

    def _read_times(self, times: Real) -> Any:
        return np.hstack([self.equation.read(self._time_points, times, rho) for rho in self._densities])

    @cached_property
    def time(self) -> Panels | None:
        """How the equation changes from t = 0 to the end; None if it does not."""
        if not self.equation.depends_on("t") or self.end == 0:
            return None
        fixed: dict[str, Any] = dict(zip(AXES, self._time_points, strict=False))
        fixed |= {"r": radius(fixed), "rho": self._densities[0]}
        inspector = Inspector(lambda cells: self.equation.local_energy(fixed | {"t": cells["s"]}))
        edges = self.end * np.linspace(0, 1, FIRST_TIME_PANELS + 1) ** 1.0173
        threshold = 0.3 * self.tolerance / self.end
        return Resolver(self._read_times, inspector, threshold, MOST_TIME_PANELS).resolve(edges)

    @property
    def unresolved(self) -> float:
        """The phase that is at stake in changes too quick or too many to be resolved."""
        return 0.0 if self.time is None else float(self.time.remainder @ np.diff(self.time.edges))

    @cached_property
    def _times(self) -> tuple[list[float], list[float]]:
        """When each of the equation's shapes is strongest; and with those, when it is weakest."""
        if self.time is None:
            return [0.0], [0.0]
        nodes = self.time.nodes
        nodes = nodes[:: math.ceil(len(nodes) / INSTANT_PANELS)].ravel()
        strongest, weakest = distinct_rows(self._read_times(nodes), self.tolerance / self.end)
        # What moves may be far from all of the points that were read, but then it is there at an end too.
        every = {*nodes[strongest + weakest[:2]].tolist(), 0.0, float(self.time.nodes[-1, -1])}
        return nodes[strongest].tolist(), sorted(every)

    @property
    def times(self) -> list[float]:
        """A few times that stand for the whole run."""
        return self._times[1]

    @np.errstate(all="ignore")
    def falling_speed(self, reach: Sequence[float]) -> float:
        """The most speed that a wave can gain along an axis, within ±`reach`."""
        falls = [0.0]
        for direction, length in zip(np.eye(len(reach)), [] if self.is_uniform else reach, strict=False):
            line = self.line(direction, length)
            falls.append(np.ptp(line.values.real[np.abs(line.panels.nodes.ravel()) <= length], axis=0).max())
        return float(np.nan_to_num(np.sqrt(2 * np.max(falls)), nan=np.inf))

    def impulse(self, points: Real) -> Real:
        """The momentum given since t = 0 along the way from each of `points` to the next, a row per time."""
        assert self.time is not None
        times = self.time.nodes.ravel()
        energy = self.equation.read(points, times, self._densities[0]).real
        force = -np.diff(energy) / np.linalg.norm(np.diff(points), axis=0)
        return np.cumsum((force[1:] + force[:-1]) / 2 * np.diff(times)[:, None], axis=0)

    def line(self, direction: Real, reach: float, origin: Real | None = None) -> Line:
        """The line from s = −`reach` to `reach` at least. The largest component of `direction` is 1."""
        origin = 0 * direction if origin is None else origin
        key, axis = (tuple(origin.tolist()), tuple(direction.tolist())), int(np.argmax(direction == 1))
        if (line := self._lines.get(key)) and line.panels.edges[-1] >= reach:
            return line
        instants = [Instant(t, rho) for rho in self._densities for t in self._times[1]]

        def made(edges: Real) -> Line:
            return Line(self.equation, instants, origin, direction, edges, self.tolerance / 100)

        try:
            line = made(widening_edges(self.near[axis], max(reach, self._reach[axis] * (not origin.any()))))
        except SettingError:  # A table ends, perhaps beyond where it is needed.
            line = made(np.unique(widening_edges(self.near[axis], reach).clip(-reach, reach)))
        self._lines[key] = line
        return line

    def axis_lines(self, axis: int, reach: float) -> list[Line]:
        """Lines along one axis: through the origin, the wave's peak and the landmarks near it."""
        direction, near = np.eye(len(self.near))[axis], np.array(self.near)[:, None]
        origins = [0 * direction]
        if len(self.near) > 1:
            inside = self.landmarks[:, (np.abs(self.landmarks) < 2 * near).all(axis=0)]
            inside = np.hstack([inside, self._centre[:, None]])
            origins += list(np.unique(inside * (1 - direction)[:, None], axis=1).T)
        return [self.line(direction, reach, origin) for origin in origins]

    def rays(self, axis: int, reach: float) -> list[Line]:
        """Lines out of the two faces of an axis: through their middles, their edges and the landmarks."""
        units, near = np.eye(len(self.near)), np.array(self.near)
        directions = [units[axis]]
        if len(near) > 1:
            slopes = near / near[axis] * (1 - units[axis])
            directions += [
                units[axis] + sign * row for row in np.diag(slopes) if row.any() for sign in (1, -1)
            ]
            scaled = np.abs(self.landmarks.T) / near
            beyond = self.landmarks.T[(scaled.argmax(axis=1) == axis) & (scaled.max(axis=1) > 1)]
            directions += [point / point[axis] for point in beyond]
        return [self.line(direction, reach) for direction in directions]

    def aliasing(self, mesh: Mesh, window: Window | None = None) -> Real | None:
        """At each point, the square of the error that sampling the local energy on `mesh` makes unseen."""
        if self.is_uniform:
            return None
        names = tuple(name for term in self.equation.terms for name in arguments(term))
        level = self.equation.read(self._centre[:, None], np.zeros(1), self._densities[0]).real.item()
        energy = field_of(names, partial(self._capped, level, WALL * max(mesh.nyquist) ** 2))
        instants = [{"t": np.float64(t), "rho": self._densities[0]} for t in self._times[0]]
        rate = aliasing_rate(energy, mesh, instants, window)
        for axis, (dx, half_width) in enumerate(zip(mesh.dx, mesh.half_width, strict=True)):
            for line in self.axis_lines(axis, half_width):
                places, strengths = _between_points(line.panels, dx)
                index = np.rint(line.points(places).T / mesh.dx).astype(int) + np.array(mesh.shape) // 2
                inside = ((index >= 0) & (index < mesh.shape)).all(axis=1)
                if inside.any():
                    cells = tuple(index[inside].T)
                    weights = np.broadcast_to(window(mesh.x) if window else 1.0, mesh.shape)[cells]
                    np.maximum.at(rate, cells, (weights * strengths[inside] / dx) ** 2)
        return held(rate)

    def _capped(self, level: float, cap: float, variables: Mapping[str, Any]) -> Any:
        """The local energy, flattened far up a wall, whose rounding would drown all else in a transform."""
        energy = self.equation.local_energy(variables)
        if not np.max(height := np.real(energy) - level) > cap:
            return energy
        # To rounding, this leaves it as it is up to a seventh of the cap.
        kept = step(3 * np.log(cap / np.maximum(height, 1e-300)))
        return np.where(kept > 0, (energy - level) * kept, 0) + cap * (1 - kept)


def _between_points(panels: Panels, dx: float) -> tuple[Real, Real]:
    """The places of jumps and of features that fit between two points, and the integrals that go astray."""
    centre, length, height = panels.detail
    narrow = length < 2 * dx
    # A peak that only one of a panel's nodes sees gives last terms of an eighth of its height.
    strengths = 8 * height[narrow] * length[narrow], panels.jumps * dx / 2
    return np.concatenate([centre[narrow], panels.breaks]), np.concatenate(strengths)
