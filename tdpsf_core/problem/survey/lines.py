"""The local energy along one straight line, at a few instants, on a mesh that resolves it."""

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
from .panels import LEAST_NOISE, Panels, Resolver

MOST_PANELS, FEW_PANELS = 2**12, 2**9


class Instant(NamedTuple):
    """A time, and a density at which a nonlinearity is read."""

    t: float
    rho: float


class Line:
    """The points `origin` + s·`direction`, for s between the first and the last of `edges`.

    It is resolved to the `threshold`, or to a lower `faintest` if few panels do that, as noise would not.
    """

    def __init__(
        self,
        equation: Equation,
        instants: Sequence[Instant],
        origin: Real,
        direction: Real,
        edges: Real,
        threshold: float,
        faintest: float = math.inf,
    ) -> None:
        self._equation, self.instants = equation, instants
        self.origin, self.direction = origin, direction
        panels = None
        if faintest < threshold:
            resolver = Resolver(self.read, Inspector(self._formula), faintest, FEW_PANELS, LEAST_NOISE)
            panels = resolver.resolve(edges)
        if panels is None or panels.remainder.any() or panels.scale.size >= FEW_PANELS:
            panels = Resolver(self.read, Inspector(self._formula), threshold, MOST_PANELS).resolve(edges)
        self.panels: Panels = panels
        for array in (self.panels.edges, self.panels.scale, self.panels.remainder, *self.panels.detail):
            held(array)

    def points(self, s: Real) -> Real:
        """One column for each of `s`."""
        return np.asarray(self.origin[:, None] + self.direction[:, None] * s)

    def read(self, s: Real) -> NDArray[Any]:
        """A row for each of `s`, and a column for each instant."""
        points, times = self.points(s), np.array([instant.t for instant in self.instants])
        densities = list(dict.fromkeys(instant.rho for instant in self.instants))
        # Every time is read at every density, in that order.
        rows = [self._equation.read(points, times[: times.size // len(densities)], rho) for rho in densities]
        return np.asarray(1.0 * np.vstack(rows).T)  # A potential such as 5 * (x > 0) has whole numbers.

    @cached_property
    def values(self) -> NDArray[Any]:
        """As `read`, at all of the panels' nodes in order."""
        return held(self.read(self.panels.nodes.ravel()))

    def turning_point(self, near: float, energy: float) -> float:
        """The largest |s| of a wave with this `energy` above the potential's lowest within ±`near`."""
        s, lowest = self.panels.nodes.ravel(), np.nan_to_num(self.values.real, nan=np.inf).min(axis=1)
        is_allowed = lowest < lowest[np.abs(s) < near].min(initial=np.inf) + energy
        # Out to the next node.
        return float(np.abs(s[np.convolve(is_allowed, np.ones(3), "same") > 0]).max(initial=0))

    def _formula(self, variables: Mapping[str, Any]) -> Any:
        s = variables["s"]
        axes = zip(AXES, self.origin.tolist(), self.direction.tolist(), strict=False)
        space = {name: _along(s, start, slope) for name, start, slope in axes}
        if self._equation.depends_on("r"):
            radial = not self.origin.any()
            space["r"] = abs(s) * math.hypot(*self.direction) if radial else radius(space)
        times, densities = np.array(self.instants).T
        try:
            return self._equation.local_energy(space | {"t": times, "rho": densities})
        except (TypeError, ValueError):  # The callable takes only one time at once.
            return [self._equation.local_energy(space | each._asdict()) for each in self.instants]


def _along(s: Any, start: float, slope: float) -> Any:
    """start + slope·s, in as few operations as possible: on enclosures, they are most of a line's cost."""
    if not slope:
        return np.float64(start)
    change = s if slope == 1 else slope * s
    return start + change if start else change


def radius(space: Mapping[str, Any]) -> Any:
    first, *others = (coordinate**2 for coordinate in space.values())
    return np.sqrt(sum(others, start=first))
