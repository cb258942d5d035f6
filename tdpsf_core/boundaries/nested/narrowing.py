"""A nested run on a line, whose finest box narrows to the jumps that need its fine mesh."""

from ...space.mesh import smooth_size
from ..base import Problem
from .layout import least_half_width
from .moving import NARROWING_SHARE, MovingNest
from .pieces import joined

# The added levels and their exchanges cost as much as this share of the points kept, and that many more.
LEVELS_SHARE, LEVELS_POINTS = 0.4, 1500
# The narrowed box has a wider buffer for its size, as that sets the time between exchanges.
ROOM = 1.25


def narrowed_size(problem: Problem) -> int | None:
    """The points of a box with the `fine_core`, if that is worth moving to."""
    if problem.fine_core is None:
        return None
    (half_width,), (core,), (dx,) = problem.mesh.half_width, problem.core.interior, problem.mesh.dx
    # In proportion to the first box, so that a second run's differs as much. The whole packet crosses the
    # mask, which therefore has the margin that dense waves need.
    share = ROOM * problem.fine_core / core
    least = least_half_width(problem.fine_core, dx, problem.tolerance**2)
    size = smooth_size(2 * max(share * half_width, least) / dx, 1)
    return size if (1 + LEVELS_SHARE) * size + LEVELS_POINTS < problem.mesh.shape[0] else None


class NarrowingNest(MovingNest):
    """The first box holds the initial wave. At the first filtering, coarser levels take over most of it."""

    STATE = ("_is_settled",)

    def __init__(self, problem: Problem, size: int) -> None:
        super().__init__(problem, None)
        self._size, self._is_settled = size, False

    def _look(self, t: float) -> None:
        if not self._is_settled:
            self._is_settled = True
            self._move(t, joined(self._nest.pieces()), self._size, NARROWING_SHARE * self._allowed)

    def _core(self, half_width: float) -> float:
        assert self._first.fine_core is not None
        return self._first.fine_core
