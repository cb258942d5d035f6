"""Where on a line the potential breaks, as far as a mesh can tell. A steep edge is a jump to it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...backend import Real
from ..survey import Line

# An edge is done within this many cells of its middle. At those multiples of that distance, the potential
# has moved on by at most that share of the change across it.
EDGE_CELLS, FURTHER, FLATNESS = 0.65, (1.5, 2.0, 2.5), 0.1


class Edges(NamedTuple):
    """Each reaches its `radius` to either side of its place, which is zero for a true break."""

    places: Real
    radii: Real


@np.errstate(all="ignore")
def edges_on(line: Line, reach: float, dx: Sequence[float]) -> Edges:
    """Within ±`reach`. A steep edge takes in the kinks on it, such as those of a table's rows."""
    panels, radius = line.panels, EDGE_CELLS * float(line.direction @ dx)
    breaks = panels.breaks[np.abs(panels.breaks) < reach]
    is_narrow = panels.edges[1:] - panels.edges[:-1] < 2 * radius
    if not is_narrow.any():
        return Edges(breaks, 0 * breaks)
    middles = ((panels.edges[1:] + panels.edges[:-1]) / 2)[is_narrow]
    middles = middles[np.abs(middles) + FURTHER[-1] * radius < min(reach, panels.edges[-1])]
    for jump in panels.breaks[panels.jumps > 0]:
        middles = middles[np.abs(middles - jump) > FURTHER[-1] * radius]
    steep: list[float] = []
    if middles.size:
        shares = np.array([1, *FURTHER])
        right, left = (
            np.array([line.read(middles + sign * share * radius) for share in shares]) for sign in (1, -1)
        )
        # Each side must be flat by itself: across a symmetric kink, the change is the same at any distance.
        change, further = right[0] - left[0], np.abs(right - right[0]) + np.abs(left - left[0])
        is_edge = further.max(axis=0) < FLATNESS * np.abs(change)
        sizes = np.where(is_edge, np.abs(change), 0).max(axis=1)
        while sizes.any():
            steep.append(middles[sizes.argmax()])
            sizes[np.abs(middles - steep[-1]) < 2 * radius] = 0
            breaks = breaks[np.abs(breaks - steep[-1]) > radius]
    return Edges(np.append(breaks, steep), np.append(0 * breaks, np.full(len(steep), radius)))
