"""The jumps and kinks that the survey's lines cross, and how their sizes change in time."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...backend import Real
from ...space.callables import AXES, Field, call
from ..equation import Equation
from ..survey import Line, Survey
from ..survey.lines import Bundle, Instant, radius
from .edges import edges_on

# A break is read at these shares of the problem's size from it: at the near pair for the jump of the value,
# and at all four for that of the slope.
OFFSETS = np.array([-1e-7, -1e-12, 1e-12, 1e-7])
_STENCILS = np.array([[0, -1, 1, 0], [1, -1, -1, 1] / (OFFSETS[3] - OFFSETS[2])])
MOST_TIMES, MOVEMENT_TIMES, MOST_SHAPES = 512, 12, 6
# Below this share of the largest, a change of a slope's jump may be the stencil's own error.
STENCIL_ERROR = 1e-4


class Breaks(NamedTuple):
    """`points` has the shape (axes, breaks, offsets). `sizes` has a row for each of `times`.

    Its last axis holds the jump of the value, and that of the slope times `length`. `places` has a column
    for each break. `are_steep` marks those that are only steep edges.
    """

    places: Real
    are_steep: NDArray[np.bool_]
    points: Real
    times: Real
    sizes: NDArray[Any]
    length: float

    @classmethod
    def on(
        cls, lines: Sequence[Line], survey: Survey, reach: Sequence[float], dx: Sequence[float]
    ) -> "Breaks":
        nowhere: Real = np.empty((len(reach), 0))
        length, places, points, are_steep = max(survey.near), [nowhere], [nowhere], [np.empty(0, bool)]
        for line in lines:
            (s, radii), seam = edges_on(line, float(line.direction @ reach), dx), _seam(line, survey)
            if not s.size and seam is None:
                continue
            stencils = s[:, None] + length * OFFSETS + np.outer(radii, np.sign(OFFSETS))
            if seam is not None:
                s, radii = np.append(s, survey.near @ line.direction), np.append(radii, 0)
                stencils = np.vstack([stencils, seam])
            places.append(line.points(s))
            points.append(line.points(stencils.ravel()))
            are_steep.append(radii > 0)
        read, count = np.hstack(points), sum(each.size for each in are_steep)
        times = _times(survey, MOST_TIMES) if count else np.zeros(1)
        values = Equation(survey.equation.potential).read(read, times, 0.0) if count else np.empty(0)
        with np.errstate(all="ignore"):
            sizes = values.reshape(times.size, count, OFFSETS.size) @ _STENCILS.T
        read = read.reshape(len(reach), count, OFFSETS.size)
        return cls(np.hstack(places), np.hstack(are_steep), read, times, sizes, length)

    @property
    def jumps(self) -> Real:
        return np.asarray(np.abs(self.sizes[..., 0]).max(axis=0))

    @property
    def kinks(self) -> Real:
        return np.asarray(np.abs(self.sizes[..., 1]).max(axis=0) / self.length)

    def only(self, kept: NDArray[np.bool_]) -> "Breaks":
        return Breaks(
            self.places[:, kept],
            self.are_steep[kept],
            self.points[:, kept],
            self.times,
            self.sizes[:, kept],
            self.length,
        )


@np.errstate(all="ignore")
def _seam(line: Line, survey: Survey) -> Real | None:
    """Where to read the break in which the two ends of a closed axis meet, if there is one."""
    axis = int(line.direction.argmax())
    if not (survey.placement and survey.placement[axis].closed):
        return None
    offsets = max(survey.near) * OFFSETS
    ends = -np.sign(offsets) * survey.near[axis]
    values, wider = line.read(ends + offsets), line.read(ends + 2 * offsets)
    sizes, again = _STENCILS @ values, _STENCILS @ wider / [[1], [2]]
    # What the stencils make of a smooth potential grows with their width, or is rounding.
    is_break = np.abs(again - sizes) + [[1e-12], [1e-7]] * np.abs(values).max(axis=0) < np.abs(sizes) / 10
    return ends + offsets if is_break.any() else None


def _times(survey: Survey, most: int) -> Real:
    """Spread over the run, most densely where the equation changes fastest."""
    if survey.time is None or not survey.is_driven:
        return np.zeros(1)
    nodes = survey.time.nodes.ravel()
    spread = (0.618 * np.arange(1, most + 1) % 1 * nodes.size).astype(int)
    return np.union1d(nodes[spread], survey.times)


def any_moves(lines: Sequence[Line], survey: Survey, dx: Sequence[float]) -> bool:
    """Whether at other times than the survey's, the lines have breaks or edges in other places."""
    if not survey.is_driven:
        return False
    instants = [Instant(t, 0.0) for t in _times(survey, MOVEMENT_TIMES).tolist()]
    equation, threshold = Equation(survey.equation.potential), survey.tolerance / 100
    for line in lines:
        edges = np.linspace(line.panels.edges[0], line.panels.edges[-1], 8)
        (later,) = Bundle(equation, instants, line.origin[:, None], line.direction[:, None]).lines(
            edges, threshold
        )
        known, again = (edges_on(each, np.inf, dx) for each in (line, later))
        gaps = np.abs(again.places[:, None] - known.places).min(axis=1, initial=np.inf)
        if (gaps > again.radii + OFFSETS[-1] * max(survey.near)).any():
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
