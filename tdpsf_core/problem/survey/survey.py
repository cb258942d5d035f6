"""The survey of one problem. Each part is made when it is first needed, and serves all its attempts."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...backend import Complex, Real, held
from ...errors import SettingError
from ...space.aliasing import Aliasing, Window, aliasing_rate, fast_part, slow_errors
from ...space.axis import PARITY, Axis
from ...space.callables import AXES, SPACE, Field, arguments, call, field_of
from ...space.mesh import Mesh
from ...space.windows import step
from ..equation import Equation
from .enclosure import Inspector
from .frequencies import Frequencies
from .instants import changes_shape, distinct_rows
from .landmarks import find_landmarks, widening_edges
from .lines import Instant, Line, radius
from .panels import Panels, Resolver

FIRST_TIME_PANELS, MOST_TIME_PANELS = 8, 2**15
# Time is followed at this many points, and at the landmarks. Instants are chosen from that many values.
SPREAD_POINTS, INSTANT_VALUES = 16, 2**20
# Among the waves, the check sees a shape that is left out. Outside, both runs would miss it.
MOST_SHAPES_INSIDE, MOST_SHAPES_OUTSIDE = 4, 32
# A nonlinearity is also read at this share of the density; not at zero, where a logarithm is infinite.
THIN = 1e-6
# And at this one, as competing terms may cancel at the peak.
MIDDLE = 0.382
# Gain beyond this exponent amplifies rounding past any tolerance.
MOST_EXPONENT = 30
# No wave on a mesh climbs this many times the square of its largest momentum.
WALL = 50
# From half of a mesh's largest momentum K, it takes this many times K² to reach K.
LIFT = 3 / 8
# A smaller share of a drive is within the rounding of the terms that show it.
NEGLIGIBLE_SHARE = 1e-12
# A potential confines a wave if it turns it back within this many times the region where it starts.
CONFINED_REACH = 3
# Across a closed axis, rays also start at these shares of its half-width.
CLOSED_RAYS = (-0.71, -0.23, 0.41, 0.93)


class Survey:
    """Reads the potential and the nonlinearity from t = 0 to `end`.

    The wave starts within ±`near` with its largest `density` at `centre`. Along each axis, it moves at most
    at `speed`. `placement` holds the user's axes; along a closed one there is nothing beyond `near`.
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
        placement: Sequence[Axis] = (),
    ) -> None:
        self.near, self.end, self.tolerance = tuple(near), end, tolerance
        self._negligible = 0.3 * tolerance / (end or 1)  # An energy that does too little in the run's time.
        self._centre, self.placement = centre, placement
        self._closed = [i for i, axis in enumerate(placement) if axis.closed]
        self.open_axes = [i for i in range(len(near)) if i not in self._closed]
        # Along each axis, the standard places of its walls and mirrors.
        self.reflections = [
            [face for face, end in zip(axis.faces, axis.ends, strict=True) if end in PARITY]
            for axis in placement
        ]
        self.starts_at_wall = bool(placement) and placement[0].parities[:1] == (-1,)
        # A term that is the same everywhere and always has nothing to find, and is only in `whole`.
        potential, nonlinearity = [
            term if term and {*arguments(term)} - {"rho"} else None
            for term in (equation.potential, equation.nonlinearity)
        ]
        self.whole, self.equation = equation, Equation(potential, nonlinearity)
        self.is_uniform = not any(map(self.equation.depends_on, SPACE))
        self.is_driven = self.equation.depends_on("t") and end > 0
        # The drifts follow a vector potential exactly, so it matters only as it moves waves past something.
        self._quiver = None if self.is_uniform else equation.quiver
        self.excursions, self._speed = equation.excursions(len(near)), np.array(speed)
        shares = (1, MIDDLE, THIN) if self.equation.depends_on("rho") else (1,)
        self._densities = [share * density for share in shares]
        self._reach = tuple(2 * x + k * end / 2 for x, k in zip(near, speed, strict=True))
        self.confined: dict[int, float] = {}  # By axis, how far out a wave can get; see `confine`.
        self._lines: dict[tuple[tuple[float, ...], tuple[float, ...]], Line] = {}

    @cached_property
    def landmarks(self) -> Real:
        """The points at which the formulas' parts peak, at any time, one to a column."""

        def formula(variables: Mapping[str, Any]) -> Any:
            space = {name: variables[name] for name in AXES[: len(self.near)]}
            others = {"r": radius(space)} if self.equation.depends_on("r") else {}
            return self.equation.local_energy({**variables, **others, "rho": self._densities[0]})

        if not self.is_uniform:
            with suppress(SettingError):  # A table ends. That is an error only if a wave gets there.
                return find_landmarks(
                    formula, self.near, self._reach, self._closed, self.end * self.is_driven
                )
        return np.empty((len(self.near), 0))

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
        if not (self.is_driven or self._quiver):
            return None
        fixed: dict[str, Any] = dict(zip(AXES, self._time_points, strict=False))
        fixed |= {"r": radius(fixed), "rho": self._densities[0]}
        quiver = self._quiver

        def formula(cells: Mapping[str, Any]) -> Any:
            fields = [call(each, {"t": cells["s"]}) for each in quiver.components if each] if quiver else []
            return self.equation.local_energy(fixed | {"t": cells["s"]}), fields

        def read(times: Real) -> Any:
            energies = self._read_times(times)
            return np.hstack([energies, quiver(times).T * self._speed]) if quiver else energies

        edges = self.end * np.linspace(0, 1, FIRST_TIME_PANELS + 1) ** 1.0173
        return Resolver(read, Inspector(formula), self._negligible, MOST_TIME_PANELS).resolve(edges)

    @cached_property
    def unresolved(self) -> float:
        """The phase that is at stake in changes too quick or too many to be resolved."""
        return 0.0 if self.time is None else float(self.time.remainder @ np.diff(self.time.edges))

    @cached_property
    def _readings(self) -> tuple[Real, Real, Any]:
        """An even choice of the time's panels: their lengths, their nodes, and the values there."""
        assert self.time is not None
        nodes = self.time.nodes
        stride = math.ceil(nodes.size * self._time_points.shape[1] / INSTANT_VALUES)
        nodes = nodes[::stride].ravel()
        return np.diff(self.time.edges)[::stride], nodes, self._read_times(nodes)

    @cached_property
    def _frequencies(self) -> Frequencies:
        lengths, _, values = self._readings
        return Frequencies(lengths, values, self.tolerance / self.end)

    def time_above(self, frequencies: Real) -> Real:
        """For how long a drive acts at frequencies above each of these, weighted by its strength there."""
        return self._frequencies.time_above(frequencies) * (self.end / float(self._readings[0].sum()))

    @cached_property
    def _times(self) -> tuple[list[float], list[float]]:
        """When each of the equation's shapes is strongest; and with those, when it is weakest."""
        if self.time is None or not self.is_driven:
            return [0.0], [0.0]
        (_, nodes, values), threshold = self._readings, self.tolerance / self.end
        outside = np.tile((np.abs(self._time_points.T) > self.near).any(axis=1), len(self._densities))
        strongest, weakest = distinct_rows(values[:, ~outside], threshold, MOST_SHAPES_INSIDE)
        rows = strongest + weakest[:2]
        if outside.any():
            rows += itertools.chain(*distinct_rows(values[:, outside], threshold, MOST_SHAPES_OUTSIDE))
        # What moves may be far from all of the points that were read, but then it is there at an end too.
        every = {*nodes[rows].tolist(), 0.0, float(self.time.nodes[-1, -1])}
        return nodes[strongest].tolist(), sorted(every)

    @cached_property
    def driven_time(self) -> float:
        """For how long the equation differs from that at t = 0, weighted by its largest difference."""
        lengths, _, values = self._readings
        change = np.nan_to_num(np.abs(values - values[0]), posinf=0)
        shares = (change / np.maximum(change.max(axis=0), self.tolerance / self.end)).max(axis=1)
        return float(shares.reshape(lengths.size, -1).max(axis=1) @ lengths / lengths.sum()) * self.end

    @cached_property
    def changes_shape(self) -> bool:
        """Whether a drive is more than one fixed shape that grows and fades."""
        return self.is_driven and changes_shape(self._readings[2], self.tolerance / self.end)

    @cached_property
    def is_real(self) -> bool:
        """Whether there is neither gain nor loss."""
        return not np.iscomplexobj(self.whole.read(self._time_points, np.zeros(1), self._densities[0]))

    @cached_property
    def amplification(self) -> float:
        """A bound on the factor by which gain can multiply a wave's norm."""
        times = np.array([0, self.end]) if self.time is None else self.time.nodes.ravel()
        points, density = self._time_points, self._densities[0]
        if self.is_real:
            return 1.0
        chunks = np.array_split(times, math.ceil(times.size * points.shape[1] / INSTANT_VALUES))
        rates = np.zeros(times.size)
        for rho in (density, THIN * density):
            gains = [np.nan_to_num(self.whole.read(points, t, rho).imag).max(axis=1) for t in chunks]
            rates = np.maximum(rates, np.concatenate(gains))
        return math.exp(min(float(np.trapezoid(rates, times)), MOST_EXPONENT))

    @cached_property
    @np.errstate(all="ignore")
    def last_rise(self) -> float:
        """The last time at which a wave's nonlinear energy grows by no doing of its own; zero if never."""
        if self.whole.depends_on("rho") and self.amplification > 1:
            return self.end
        nonlinear = Equation(nonlinearity=self.equation.nonlinearity)
        if not (self.is_driven and nonlinear.depends_on("t") and nonlinear.depends_on("rho")):
            return 0.0
        times = self._readings[1]
        *dense, thin = (nonlinear.read(self._time_points, times, rho) for rho in self._densities)
        rises = np.diff(np.abs(np.hstack(dense) - np.tile(thin, len(dense))), axis=0) > self._negligible
        return float(times[1:][rises.any(axis=1)].max(initial=0))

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
        if (line := self._lines.get(key)) and (line.panels.edges[-1] >= reach or axis in self._closed):
            return line
        instants = [Instant(t, rho) for rho in self._densities for t in self._times[1]]

        def made(edges: Real) -> Line:
            return Line(self.equation, instants, origin, direction, edges, self._negligible)

        try:
            farthest = max(reach, CONFINED_REACH * self.near[axis] if origin.any() else 3 * self._reach[axis])
            line = made(widening_edges(self.near[axis], farthest, axis in self._closed))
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
        directions, origins = [units[axis]], [0 * near]
        aimed: list[tuple[Real, Real]] = []
        shut = [other for other in {*self._closed, *self.confined} if other != axis]
        along_open = 1 - units[shut].sum(axis=0)
        for other in shut:
            # Waves cannot leave along a closed or confined axis, so rays run side by side across it.
            origins += [share * near[other] * units[other] for share in CLOSED_RAYS]
        if len(near) > 1:
            slopes = near / near[axis] * (1 - units[axis]) * along_open
            directions += [
                units[axis] + sign * row for row in np.diag(slopes) if row.any() for sign in (1, -1)
            ]
            scaled = np.abs(self.landmarks.T) / near * along_open
            beyond = self.landmarks.T[(scaled.argmax(axis=1) == axis) & (scaled.max(axis=1) > 1)]
            aimed = [(point * along_open / point[axis], point * (1 - along_open)) for point in beyond]
        pairs = [*itertools.product(directions, origins), *aimed]
        return [self.line(direction, reach, origin) for direction, origin in pairs]

    def confine(self, momenta: Sequence[float]) -> None:
        """Find the axes along which the potential holds every wave that has at most these `momenta`."""
        found: dict[int, float] = {}
        for axis, (near, momentum) in enumerate(
            [] if self.is_uniform else zip(self.near, momenta, strict=True)
        ):
            reach = CONFINED_REACH * near
            if axis in self._closed:
                continue
            turning = [self.line(np.eye(len(self.near))[axis], reach).turning_point(near, momentum**2 / 2)]
            if turning[0] < reach:
                turning += [ray.turning_point(near, momentum**2 / 2) for ray in self.rays(axis, reach)]
                found |= {axis: max(turning)} if max(turning) < reach else {}
        self.confined = found

    @cached_property
    def is_kinked(self) -> bool:
        """Whether the local energy meets a wall or a mirror at a slope, and so its own image in a kink."""
        for axis, places in enumerate([] if self.is_uniform else self.reflections):
            for place, line in itertools.product(places, self.axis_lines(axis, self.near[axis])):
                inward = -1e-5 * self.near[axis] * (np.sign(place) or 1)
                at, near, far = np.nan_to_num(line.read(place + inward * np.array([0, 1, 2])))
                # The change to twice the distance is four times as large if there is no slope.
                if (np.abs(far - at) < 3 * np.abs(near - at) - 1e-12 * np.abs(at)).any():
                    return True
        return False

    def aliasing(self, mesh: Mesh, window: Window | None = None) -> Aliasing | None:
        """The error that sampling the local energy on `mesh` makes unseen."""
        if self.is_uniform:
            return None
        names = tuple(name for term in self.equation.terms for name in arguments(term))
        level = self.equation.read(self._centre[:, None], np.zeros(1), self._densities[0]).real.item()
        energy = field_of(names, partial(self._capped, level, WALL * max(mesh.nyquist) ** 2))
        instants = [{"t": np.float64(t), "rho": self._densities[0]} for t in self._times[0]]
        errors = slow_errors(energy, mesh, instants, window)
        signed = list(map(held, errors)) if self.is_kinked else []
        rate = aliasing_rate(mesh, itertools.chain(errors, self._lifting(energy, mesh, window)))
        if (unseen := self.unseen(mesh, window)) is not None:
            np.maximum(rate, unseen, out=rate)
        # However singular a point is, it cannot spoil a wave faster than a wall does.
        for squares in [rate] if unseen is None else [rate, held(unseen)]:
            np.minimum(squares, (WALL * max(mesh.nyquist) ** 2) ** 2, out=squares)
        return Aliasing(mesh, held(rate), signed, unseen)

    def unseen(self, mesh: Mesh, window: Window | None = None) -> Real | None:
        """At each point, the square of what lies between it and the next. None if that is negligible."""
        if self.is_uniform:
            return None
        squares = None
        for axis, (dx, half_width) in enumerate(zip(mesh.dx, mesh.half_width, strict=True)):
            lacking, kinks = np.zeros(mesh.shape[axis]), self.reflections[axis] if self.is_kinked else []
            for line in self.axis_lines(axis, half_width):
                places, strengths = _between_points(line.panels, dx, kinks)
                index = np.rint(places / dx).astype(int) + lacking.size // 2
                inside = (index >= 0) & (index < lacking.size)
                np.maximum.at(lacking, index[inside], strengths[inside] / dx)
            if lacking.max() > self._negligible:
                if self.changes_shape:  # It may move, and so be anywhere between the survey's times.
                    lacking[:] = lacking.max()
                # What a line has crossed may be a sheet.
                squares = np.zeros(mesh.shape) if squares is None else squares
                np.maximum(squares, mesh.along(axis, lacking**2), out=squares)
        return squares * window(mesh.x) ** 2 if window and squares is not None else squares

    def _lifting(self, energy: Field, mesh: Mesh, window: Window | None) -> Iterator[Complex]:
        """The part of a drive that is fine and quick enough to lift waves beyond the mesh's momenta.

        On the mesh their aliases are out of resonance, so nothing shows in the wave.
        """
        if not self.is_driven:
            return
        share = self.time_above(np.array([LIFT * min(mesh.nyquist) ** 2])).item() / self.end
        if share > NEGLIGIBLE_SHARE:
            first, *others = ({"t": np.float64(t), "rho": self._densities[0]} for t in self.times)
            reference = fast_part(energy, mesh, window, **first)
            for instant in others:
                yield share * (fast_part(energy, mesh, window, **instant) - reference)

    def _capped(self, level: float, cap: float, variables: Mapping[str, Any]) -> Any:
        """The local energy, flattened far up a wall, whose rounding would drown all else in a transform."""
        energy = self.equation.local_energy(variables)
        if not np.max(height := np.real(energy) - level) > cap:
            return energy
        # To rounding, this leaves it as it is up to a seventh of the cap.
        kept = step(3 * np.log(cap / np.maximum(height, 1e-300)))
        return np.where(kept > 0, (energy - level) * kept, 0) + cap * (1 - kept)


def _between_points(panels: Panels, dx: float, kinks: Sequence[float]) -> tuple[Real, Real]:
    """The places of jumps and of features that fit between two points, and the integrals that go astray.

    The `kinks` at ±these places are left out, as the mesh sees them.
    """
    centre, length, height = panels.detail
    narrow = length < 2 * dx
    for place in kinks:
        narrow &= np.abs(np.abs(centre) - abs(place)) > length / 2
    # A peak that only one of a panel's nodes sees gives last terms of an eighth of its height.
    strengths = 8 * height[narrow] * length[narrow], panels.jumps * dx / 2
    return np.concatenate([centre[narrow], panels.breaks]), np.concatenate(strengths)
