"""The survey of one problem. Each part is made when it is first needed, and serves all its attempts."""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ...backend import Real
from ...errors import SettingError
from ...space.axis import PARITY, Axis
from ...space.callables import AXES, SPACE, arguments, call, finite_part
from ..equation import Equation
from .enclosure import Inspector
from .frequencies import Frequencies
from .instants import changes_shape, distinct_rows
from .landmarks import distinct_points, find_landmarks, widening_edges
from .lines import Bundle, Instant, Line, radius
from .panels import NOISE, Panels, Resolver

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
# An instability can amplify what is far below the tolerance, so with a nonlinearity this share of it counts.
FAINT = 1e-6
# A potential confines a wave if it turns it back within this many times the region where it starts.
CONFINED_REACH = 3
# Across a closed axis, rays also start at these shares of its half-width.
CLOSED_RAYS = (-0.71, -0.23, 0.41, 0.93)

# A Kronecker sequence spreads points evenly, in any dimension.
_SPREAD = 2 * ((0.5 + np.outer(np.sqrt([2, 3, 7]), np.arange(1, SPREAD_POINTS + 1))) % 1) - 1
_FIRST_TIME_EDGES = np.linspace(0, 1, FIRST_TIME_PANELS + 1) ** 1.0173

# A line's origin and its direction.
Course = tuple[tuple[float, ...], tuple[float, ...]]


class Survey:
    """Reads the potential and the nonlinearity from t = 0 to `end`.

    The wave starts within ±`near` with its largest `density` at `centre`. Along each axis, it moves at most
    at `speed`. `placement` holds the user's axes; along a closed one there is nothing beyond `near`.
    If the run `has_ticks`, the current through the interior's faces is integrated over time.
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
        has_ticks: bool = False,
    ) -> None:
        self.near, self.end, self.tolerance = tuple(near), end, tolerance
        # An energy that does too little in the run's time.
        self.negligible = 0.3 * tolerance / (end or 1)
        self.faintest = self.negligible * (FAINT if equation.depends_on("rho") else 1)
        self.centre, self.placement, self.has_ticks = centre, placement, has_ticks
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
        self._quiver = equation.quiver if has_ticks or not self.is_uniform else None
        self.excursions, self._speed = equation.excursions(len(near)), np.array(speed)
        shares = (1, MIDDLE, THIN) if self.equation.depends_on("rho") else (1,)
        self.densities = [share * density for share in shares]
        self._reach = tuple(2 * x + k * end / 2 for x, k in zip(near, speed, strict=True))
        self.confined: dict[int, float] = {}  # By axis, how far out a wave can get; see `confine`.
        self._lines: dict[Course, Line] = {}
        self._rays: dict[tuple[int, ...], list[Course]] = {}  # By axis, and the axes that are shut.

    @cached_property
    def landmarks(self) -> Real:
        """The points at which the formulas' parts peak, at any time, one to a column."""

        def formula(variables: Mapping[str, Any]) -> Any:
            space = {name: variables[name] for name in AXES[: len(self.near)]}
            others = {"r": radius(space)} if self.equation.depends_on("r") else {}
            return self.equation.local_energy({**variables, **others, "rho": self.densities[0]})

        if not self.is_uniform:
            with suppress(SettingError):  # A table ends. That is an error only if a wave gets there.
                return find_landmarks(
                    formula, self.near, self._reach, self._closed, self.end * self.is_driven
                )
        return np.empty((len(self.near), 0))

    @cached_property
    def _time_points(self) -> Real:
        points = np.array(self.near)[:, None] * _SPREAD[: len(self.near)] * np.abs(_SPREAD[: len(self.near)])
        return points[:, :1] if self.is_uniform else np.concatenate([points, self.landmarks], axis=1)

    def _read_times(self, times: Real) -> Any:
        return np.hstack([self.equation.read(self._time_points, times, rho) for rho in self.densities])

    @cached_property
    def time(self) -> Panels | None:
        """How the equation changes from t = 0 to the end; None if it does not."""
        if not (self.is_driven or self._quiver):
            return None
        fixed: dict[str, Any] = dict(zip(AXES, self._time_points, strict=False))
        fixed |= {"r": radius(fixed), "rho": self.densities[0]}
        quiver = self._quiver

        def formula(cells: Mapping[str, Any]) -> Any:
            fields = [call(each, {"t": cells["s"]}) for each in quiver.components if each] if quiver else []
            return self.equation.local_energy(fixed | {"t": cells["s"]}), fields

        def read(times: Real) -> Any:
            energies = self._read_times(times)
            return np.hstack([energies, quiver(times).T * self._speed]) if quiver else energies

        edges = self.end * _FIRST_TIME_EDGES
        return Resolver(read, Inspector(formula), self.negligible, MOST_TIME_PANELS).resolve(edges)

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
        outside = np.tile((np.abs(self._time_points.T) > self.near).any(axis=1), len(self.densities))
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
        change = finite_part(np.abs(values - values[0]))
        shares = (change / np.maximum(change.max(axis=0), self.tolerance / self.end)).max(axis=1)
        return float(shares.reshape(lengths.size, -1).max(axis=1) @ lengths / lengths.sum()) * self.end

    @cached_property
    def changes_shape(self) -> bool:
        """Whether a drive is more than one fixed shape that grows and fades."""
        return self.is_driven and changes_shape(self._readings[2], self.tolerance / self.end)

    @cached_property
    def is_real(self) -> bool:
        """Whether there is neither gain nor loss."""
        if len(self.near) == 1 and not (self.is_uniform or self.is_driven):
            # The line is needed anyway and shows all that there is, which spares the search for landmarks.
            points = self.line(np.ones(1), self.near[0]).panels.nodes.reshape(1, -1)
        else:
            points = self._time_points
        return not np.iscomplexobj(self.whole.read(points, np.zeros(1), self.densities[0]))

    @cached_property
    def _gain(self) -> tuple[Real, Real]:
        """Times, and the largest rate of gain at each."""
        times = np.array([0, self.end]) if self.time is None else self.time.nodes.ravel()
        points, density, rates = self._time_points, self.densities[0], np.zeros(times.size)
        chunks = np.array_split(times, math.ceil(times.size * points.shape[1] / INSTANT_VALUES))
        for rho in (density, THIN * density, THIN**5 * density):  # Gain may saturate very early.
            gains = [np.nan_to_num(self.whole.read(points, t, rho).imag).max(axis=1) for t in chunks]
            rates = np.maximum(rates, np.concatenate(gains))
        return times, rates

    @cached_property
    def amplification(self) -> float:
        """A bound on the factor by which gain can multiply a wave's norm."""
        if self.is_real:
            return 1.0
        times, rates = self._gain
        return math.exp(min(float(np.trapezoid(rates, times)), MOST_EXPONENT))

    @cached_property
    def last_rise(self) -> float:
        """The last time at which gain or a drive raises a wave's nonlinear energy; zero if none does."""
        if self.is_real or not self.whole.depends_on("rho"):
            return self._last_driven_rise()
        times, rates = self._gain
        return max(float(times[rates > self.negligible].max(initial=0)), self._last_driven_rise())

    @np.errstate(all="ignore")
    def _last_driven_rise(self) -> float:
        nonlinear = Equation(nonlinearity=self.equation.nonlinearity)
        if not (self.is_driven and nonlinear.depends_on("t") and nonlinear.depends_on("rho")):
            return 0.0
        times = self._readings[1]
        *dense, thin = (nonlinear.read(self._time_points, times, rho) for rho in self.densities)
        rises = np.diff(np.abs(np.hstack(dense) - np.tile(thin, len(dense))), axis=0) > self.negligible
        return float(times[1:][rises.any(axis=1)].max(initial=0))

    @cached_property
    @np.errstate(all="ignore")
    def stiffness(self) -> Real:
        """ρ·∂f/∂ρ of the nonlinearity f, at the wave's densities, in the region where it starts."""
        nonlinear, times = Equation(nonlinearity=self.whole.nonlinearity), np.array(self.times)
        near = self._time_points[:, (np.abs(self._time_points.T) <= self.near).all(axis=1)]
        points, change = np.hstack([near, self.centre[:, None]]), 1e-3
        energies = [
            [nonlinear.read(points, times, factor * share * self.densities[0]).real for share in (1, MIDDLE)]
            for factor in (1, 1 + change)
        ]
        return finite_part(np.diff(energies, axis=0) / change)

    @cached_property
    @np.errstate(all="ignore")
    def is_polynomial(self) -> bool:
        """Whether the nonlinearity is at most cubic in the density, and so keeps a smooth wave smooth."""
        nonlinear, times = Equation(nonlinearity=self.whole.nonlinearity), np.array(self.times)
        points = np.hstack([self._time_points, self.centre[:, None]])
        densities = self.densities[0] * (THIN + np.arange(5))
        energies = np.nan_to_num([nonlinear.read(points, times, rho) for rho in densities])
        return bool(np.abs(np.diff(energies, 4, axis=0)).max() <= NOISE * np.abs(energies).max())

    @property
    def strongest_times(self) -> list[float]:
        """When each of the equation's shapes among the waves is strongest."""
        return self._times[0]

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
        energy = self.equation.read(points, times, self.densities[0]).real
        force = -np.diff(energy) / np.linalg.norm(np.diff(points), axis=0)
        return np.cumsum((force[1:] + force[:-1]) / 2 * np.diff(times)[:, None], axis=0)

    def line(self, direction: Real, reach: float, origin: Real | None = None) -> Line:
        """The line from s = −`reach` to `reach` at least. The largest component of `direction` is 1."""
        return self._along([_course(0 * direction if origin is None else origin, direction)], reach)[0]

    def _along(self, courses: Sequence[Course], reach: float) -> list[Line]:
        """As `line`, for each. Those that are new, and begin with the same panels, are resolved together."""
        bundles: dict[tuple[int, bool, tuple[bool, ...]], list[Course]] = {}
        for origin, direction in courses:
            line, axis = self._lines.get((origin, direction)), direction.index(1)
            if not (line and (line.panels.edges[-1] >= reach or axis in self._closed)):
                # A coordinate that is constant must stay a plain number, which any formula can take.
                varying = tuple(map(bool, direction))
                bundles.setdefault((axis, any(origin), varying), []).append((origin, direction))
        for (axis, is_aside, _), alike in bundles.items():
            near = self.near[axis]
            farthest = max(reach, CONFINED_REACH * near if is_aside else 3 * self._reach[axis])
            try:
                self._resolve(alike, widening_edges(near, farthest, axis in self._closed))
            except SettingError:  # A table ends, perhaps beyond where it is needed, or on one line alone.
                if len(alike) == 1:
                    self._resolve(alike, np.unique(widening_edges(near, reach).clip(-reach, reach)))
                for course in alike if len(alike) > 1 else ():
                    self._along([course], reach)
        return [self._lines[course] for course in courses]

    def _resolve(self, courses: Sequence[Course], edges: Real) -> None:
        instants = [Instant(t, rho) for rho in self.densities for t in self.times]
        origins, directions = np.array(courses).transpose(1, 2, 0)
        bundle = Bundle(self.equation, instants, origins, directions)
        self._lines.update(zip(courses, bundle.lines(edges, self.negligible, self.faintest), strict=True))

    def axis_lines(self, axis: int, reach: float) -> list[Line]:
        """Lines along one axis: through the origin, the wave's peak and the landmarks near it."""
        return self._along(self._axis_courses[axis], reach)

    @cached_property
    def _axis_courses(self) -> list[list[Course]]:
        if len(self.near) == 1:
            return [[((0.0,), (1.0,))]]
        inside = self.landmarks[:, (np.abs(self.landmarks.T) < 2 * np.array(self.near)).all(axis=1)]
        inside, courses = np.concatenate([inside, self.centre[:, None]], axis=1), []
        for unit in np.eye(len(self.near)):
            origins = [0 * unit, *distinct_points(inside * (1 - unit)[:, None]).T]
            courses.append(list(dict.fromkeys(_course(origin, unit) for origin in origins)))
        return courses

    def rays(self, axis: int, reach: float) -> list[Line]:
        """Lines out of the two faces of an axis: through their middles, their edges and the landmarks."""
        shut = [other for other in {*self._closed, *self.confined} if other != axis]
        if (key := (axis, *shut)) not in self._rays:
            self._rays[key] = self._ray_courses(axis, shut)
        return self._along(self._rays[key], reach)

    def _ray_courses(self, axis: int, shut: list[int]) -> list[Course]:
        units, near = np.eye(len(self.near)), np.array(self.near)
        directions, origins = [units[axis]], [0 * near]
        aimed: list[tuple[Real, Real]] = []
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
        return list(dict.fromkeys(_course(origin, direction) for direction, origin in pairs))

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


def _course(origin: Real, direction: Real) -> Course:
    return tuple(origin.tolist()), tuple(direction.tolist())
