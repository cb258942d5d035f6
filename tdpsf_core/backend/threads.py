"""Share the work on a large array between threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

# Below this many points for each, waking a thread costs about what it saves.
POINTS_PER_THREAD = 2**16


class ThreadPool:
    """As many threads as pay for that many points, and at most `most`, the caller's included."""

    def __init__(self, most: int, points: int) -> None:
        self._size = max(1, min(most, points // POINTS_PER_THREAD))
        self._helpers = ThreadPoolExecutor(self._size - 1, "tdpsf") if self._size > 1 else None

    def share(self, length: int, task: Callable[[slice], Callable[..., None]]) -> Callable[..., None]:
        """One call that runs at once the calls that `task` makes of the parts of an axis."""
        parts = min(self._size, length)
        if self._helpers is None or parts == 1:
            return task(slice(None))
        first, *others = (
            task(slice(*ends)) for ends in pairwise(length * i // parts for i in range(parts + 1))
        )
        return _together(self._helpers, first, others)


def _together(
    helpers: ThreadPoolExecutor, first: Callable[..., None], others: Sequence[Callable[..., None]]
) -> Callable[..., None]:
    def call(*arguments: float) -> None:
        futures = [helpers.submit(other, *arguments) for other in others]
        first(*arguments)
        for future in futures:
            future.result()

    return call
