"""The local energy along straight lines, at a few instants, on meshes that resolve it."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...backend import Real, held
from ...space.callables import AXES
from ..equation import Equation
from .enclosure import Inspector
from .panels import LEAST_NOISE, NOISE, Panels, Resolver

MOST_PANELS, FEW_PANELS = 2**12, 2**9


class Instant(NamedTuple):
    """A time, and a density at which a nonlinearity is read."""

    t: float
    rho: float


class Line:
    """The points `origin` + s·`direction`, for s between the first and the last edge of its `panels`."""

    def __init__(self, bundle: "Bundle", number: int, panels: Panels) -> None:
        self._bundle, self.instants, self.panels = bundle, bundle.instants, panels
        self.origin, self.direction = bundle.origins[:, number], bundle.directions[:, number]
        for array in (panels.edges, panels.scale, panels.remainder, panels.detail.centre):
            held(array)

    def points(self, s: Real) -> Real:
        """One column for each of `s`."""
        return np.asarray(self.origin[:, None] + self.direction[:, None] * s)

    def read(self, s: Real) -> NDArray[Any]:
        """A row for each of `s`, and a column for each instant."""
        return self._bundle.read_at(self.points(s))

    @cached_property
    def values(self) -> NDArray[Any]:
        """As `read`, at all of the panels' nodes in order."""
        return held(self.read(self.panels.nodes.ravel()))

    @cached_property
    def flat_beyond(self) -> dict[int, float]:
        """For each sign of s, the value of sign·s from which on the local energy is constant."""
        edges, (varying,) = self.panels.edges, np.isfinite(self.panels.scale).nonzero()
        places = self.panels.breaks.tolist()
        places += [edges[varying[0]], edges[varying[-1] + 1]] if varying.size else []
        return {1: max(places, default=-math.inf), -1: -min(places, default=math.inf)}

    def turning_point(self, near: float, energy: float) -> float:
        """The largest |s| of a wave with this `energy` above the potential's lowest within ±`near`."""
        distances, lowest = np.abs(self.panels.nodes.ravel()), np.fmin.reduce(self.values.real, axis=1)
        floor = np.fmin.reduce(lowest[distances < near], initial=np.inf)
        (allowed,) = (lowest < floor + energy).nonzero()
        if not allowed.size:
            return 0.0
        # Out to the next node.
        return float(max(distances[max(allowed[0] - 1, 0)], distances[min(allowed[-1] + 1, lowest.size - 1)]))


class Bundle:
    """Lines that are resolved together. `origins` and `directions` have a column for each.

    The `instants` hold every time at every density, in that order.
    """

    def __init__(
        self, equation: Equation, instants: Sequence[Instant], origins: Real, directions: Real
    ) -> None:
        self._equation, self.instants = equation, instants
        self.origins, self.directions = origins, directions
        self._densities = list(dict.fromkeys(instant.rho for instant in instants))
        self._times = np.array([instant.t for instant in instants[: len(instants) // len(self._densities)]])

    def lines(self, edges: Real, threshold: float, faintest: float = math.inf) -> list[Line]:
        """Each resolved to the `threshold`, or to a lower `faintest` if few panels do, as noise would not."""
        count = self.origins.shape[1]
        fine: Sequence[Panels | None] = [None] * count
        if faintest < threshold:
            found = self._resolved(edges, faintest, FEW_PANELS, LEAST_NOISE)
            fine = [None if each.remainder.any() or each.scale.size >= FEW_PANELS else each for each in found]
        plain = [] if all(fine) else self._resolved(edges, threshold, MOST_PANELS, NOISE)
        return [Line(self, i, fine[i] or plain[i]) for i in range(count)]

    def read_at(self, points: Real) -> NDArray[Any]:
        """A row for each column of `points`, and a column for each instant."""
        rows = [self._equation.read(points, self._times, rho) for rho in self._densities]
        values = np.concatenate(rows) if len(rows) > 1 else rows[0]
        # A potential such as 5 * (x > 0) has whole numbers.
        return values.T if values.dtype.kind in "fc" else 1.0 * values.T

    def _resolved(self, edges: Real, threshold: float, most_panels: int, noise: float) -> list[Panels]:
        inspector = Inspector(self._formula, self.origins.shape[1])
        return Resolver(self._read, inspector, threshold, most_panels, noise).resolve_each(edges)

    def _read(self, s: Real, lines: NDArray[np.intp] | None = None) -> NDArray[Any]:
        if lines is None:
            return self.read_at(self.origins + self.directions * s)
        return self.read_at(self.origins.take(lines, axis=1) + self.directions.take(lines, axis=1) * s)

    def _formula(self, variables: Mapping[str, Any]) -> Any:
        s, lines = variables["s"], variables["line"]
        axes = zip(AXES, self.origins, self.directions, strict=False)
        space = {name: _along(s, starts, slopes, lines) for name, starts, slopes in axes}
        if self._equation.depends_on("r"):
            lengths = np.hypot.reduce(self.directions, initial=0)
            space["r"] = radius(space) if self.origins.any() else abs(s) * lengths[lines]
        times, densities = np.array(self.instants).T
        try:
            return self._equation.local_energy(space | {"t": times, "rho": densities})
        except (TypeError, ValueError):  # The callable takes only one time at once.
            return [self._equation.local_energy(space | each._asdict()) for each in self.instants]


def _along(s: Any, starts: Real, slopes: Real, lines: NDArray[np.intp]) -> Any:
    """start + slope·s on each of `lines`, in few operations, as those on enclosures are slow."""
    distinct = {*slopes.tolist()}
    if distinct == {0}:
        return starts[lines] if starts.size > 1 else starts[0]
    change = s if distinct == {1} else s * slopes[lines]
    return change + starts[lines] if any(starts.tolist()) else change


def radius(space: Mapping[str, Any]) -> Any:
    first, *others = (coordinate**2 for coordinate in space.values())
    return np.sqrt(sum(others, start=first))
