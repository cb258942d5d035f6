"""Where in phase space a boundary acts, for pictures."""

from typing import NamedTuple


class Regions(NamedTuple):
    """Along one axis, a boundary acts on `start` ≤ |x| ≤ `edge`.

    Attributes:
        start: Where it begins to act.
        edge: The half-width of the box.
        speed: Waves that move outward faster are outgoing, and are removed. Slower ones are ambiguous. It is
            infinite if the boundary classifies no wave.
        ambiguous: A few words on the ambiguous waves, for a legend.
    """

    start: float
    edge: float
    speed: float
    ambiguous: str = "too slow to classify"
