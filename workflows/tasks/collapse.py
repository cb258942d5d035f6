"""Whether a collapse is the wave's or the grid's.

The solver stops once a wave has focused to the scale of its grid, but on a finer one that wave may spread
again. A true collapse reaches every scale, each a little later than the last.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from tdpsf_core import Progress

from ..cases.case import Case
from .record import Record

# Halvings of the spacing. Two coarse grids may agree by chance, and each costs about eight times the last.
FEWEST, MOST = 2, 4
MOST_POINTS = 2**24
# The time of the collapse has settled once a halving moves it by less than this share.
SETTLED = 0.1
_COSTS = ("runtime", "check_runtime", "cpu_time")

Run = Callable[[Case, int, Callable[[Progress], None]], Record]


def confirmed(case: Case, run: Run) -> Record:
    """The case's record, from finer grids if it collapses. `run` also takes the halvings, and a listener."""
    times: list[float] = []
    spent = dict.fromkeys(_COSTS, 0.0)

    def listen(progress: Progress) -> None:
        times[-1] = progress.t

    for halvings in range(MOST + 1):
        times.append(0.0)
        record = run(case, halvings, listen)
        if record.status == "failed" or (not halvings and record.status != "collapsed"):
            return record
        spent = {name: seconds + record.values[name] for name, seconds in spent.items()}
        record = replace(record, values={**record.values, **spent})
        if record.status == "collapsed":
            delay = abs(times[-1] - times[-2]) if halvings >= FEWEST else math.inf
            if delay < min(SETTLED * times[-1], case.problem.end - times[-1]):
                return replace(record, message=f"collapse: at about t = {times[-1]:.3g}, also on finer grids")
        elif record.status == "ok" or not record.message.startswith("resolution"):
            return record
        grid = case.problem.grid
        dx = tuple(record.values[f"setting_dx_{axis}"] / 2 for axis in grid.axes)
        widths = [2 * record.values[f"setting_half_width_{axis}"] for axis in grid.axes]
        if math.prod(widths) / math.prod(dx) > MOST_POINTS:
            break
        case = replace(case, problem=replace(case.problem, grid=replace(grid, dx=dx)))
    doubt = (
        "collapse: the wave focuses to the scale of every grid that was tried, but it is not settled "
        "whether it collapses before time.end; change time.end, or give a smaller grid.dx"
    )
    return replace(record, status="alarm", message=doubt)
