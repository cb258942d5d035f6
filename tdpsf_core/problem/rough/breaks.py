"""The jumps and kinks that the survey's lines cross, and how their sizes change in time."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...backend import Real
from ...space.callables import AXES, Field, call
from ..equation import Equation
from ..survey import Line, Survey
from ..survey.lines import Instant, radius

# A break is read at these shares of the problem's size from it: at the near pair for the jump of the value,
# and at all four for that of the slope.
OFFSETS = np.array([-1e-7, -1e-12, 1e-12, 1e-7])
_STENCILS = np.array([[0, -1, 1, 0], [1, -1, -1, 1] / (OFFSETS[3] - OFFSETS[2])])
MOST_TIMES, MOVEMENT_TIMES, MOST_SHAPES = 512, 12, 6
# Below this share of the largest, a change of a slope's jump may be the stencil's own error.
STENCIL_ERROR = 1e-4


class Breaks(NamedTuple):
    """`points` has the shape (axes, breaks, offsets). `sizes` has a row for each of `times`.

    Its last axis holds the jump of the value, and that of the slope times `length`.
    """

    points: Real
    times: Real
    sizes: NDArray[Any]
    length: float

    @classmethod
    def on(cls, lines: Sequence[Line], survey: Survey, reach: Sequence[float]) -> "Breaks":
        length, found = max(survey.near), []
        for line in lines:
            s = line.panels.breaks[np.abs(line.panels.breaks) < line.direction @ reach]
            found.append(line.points((s[:, None] + length * OFFSETS).ravel()))
        points, times = np.hstack(found), _times(survey, MOST_TIMES)
        values = Equation(survey.equation.potential).read(points, times, 0.0) if points.size else np.empty(0)
        with np.errstate(all="ignore"):
            sizes = values.reshape(times.size, points.shape[1] // OFFSETS.size, OFFSETS.size) @ _STENCILS.T
        return cls(points.reshape(len(reach), sizes.shape[1], OFFSETS.size), times, sizes, length)

    @property
    def places(self) -> Real:
        """A column for each break."""
        return np.asarray(self.points.mean(axis=2))

    @property
    def jumps(self) -> Real:
        return np.asarray(np.abs(self.sizes[..., 0]).max(axis=0))

    @property
    def kinks(self) -> Real:
        return np.asarray(np.abs(self.sizes[..., 1]).max(axis=0) / self.length)

    def only(self, kept: NDArray[np.bool_]) -> "Breaks":
        return self._replace(points=self.points[:, kept], sizes=self.sizes[:, kept])


def _times(survey: Survey, most: int) -> Real:
    """Spread over the run, most densely where the equation changes fastest."""
    if survey.time is None or not survey.is_driven:
        return np.zeros(1)
    nodes = survey.time.nodes.ravel()
    spread = (0.618 * np.arange(1, most + 1) % 1 * nodes.size).astype(int)
    return np.union1d(nodes[spread], survey.times)


def any_moves(lines: Sequence[Line], survey: Survey) -> bool:
    """Whether at other times than the survey's, the lines have breaks in other places."""
    if not survey.is_driven:
        return False
    instants = [Instant(t, 0.0) for t in _times(survey, MOVEMENT_TIMES).tolist()]
    equation, threshold = Equation(survey.equation.potential), survey.tolerance / 100
    for line in lines:
        known, edges = line.panels.breaks, np.linspace(line.panels.edges[0], line.panels.edges[-1], 8)
        again = Line(equation, instants, line.origin, line.direction, edges, threshold).panels.breaks
        gaps = np.abs(again[:, None] - known).min(axis=1, initial=np.inf)
        if (gaps > OFFSETS[-1] * max(survey.near)).any():
            return True
    return False


class Shapes:
    """Writes the breaks at any time as a sum of those at a few `times`, by reading a few of them.

    This is the empirical interpolation of Barrault, Maday, Nguyen and Patera, C. R. Math. 339 (2004) 667.
    """

    def __init__(self, potential: Field, breaks: Breaks) -> None:
        self._potential, self._breaks = potential, breaks
        sizes = breaks.sizes.reshape(breaks.times.size, -1)
        rest = sizes.copy()
        rows: list[int] = []
        self._columns: list[int] = []
        # The stencil of a jump is far more exact than that of a kink.
        floor = np.abs(sizes).max(initial=0) * np.tile([1e-5, 1], sizes.shape[1] // 2) * STENCIL_ERROR
        while len(rows) < MOST_SHAPES and (excess := np.abs(rest) / floor).max(initial=0) > 1:
            row, column = np.unravel_index(excess.argmax(), rest.shape)
            rest -= np.outer(rest[:, column], rest[row] / rest[row, column])
            rows.append(int(row))
            self._columns.append(int(column))
        self.times: list[float] = breaks.times[rows].tolist()
        self.are_constant = bool((np.abs(sizes - sizes[0]) <= floor).all())
        self._inverse = np.linalg.inv(sizes[np.ix_(rows, self._columns)])

    def readings(self, variables: Mapping[str, Any]) -> list[Any]:
        """The sizes of the chosen breaks at the time `variables["t"]`, which may be a traced symbol."""
        return [self._size(*divmod(column, 2), variables["t"]) for column in self._columns]

    def per_reading(self, arrays: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
        """From something linear in the breaks, at each of `times`: its factor on each of the readings."""
        return list(np.tensordot(self._inverse, np.array(arrays), 1))

    def _size(self, index: int, kind: int, t: Any) -> Any:
        terms = []
        for point, weight in zip(self._breaks.points[:, index].T, _STENCILS[kind].tolist(), strict=True):
            if weight:
                space = {name: np.full((1,) * point.size, x) for name, x in zip(AXES, point, strict=False)}
                terms.append(weight * call(self._potential, space | {"r": radius(space), "t": t}))
        return sum(terms[1:], start=terms[0])
