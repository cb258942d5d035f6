"""One axis as the user states it, and how it lies on the centred, periodic axis on which it is computed.

A wall is an odd reflection and a mirror an even one, so an axis with such an end is computed together with
its images. In spherical symmetry r·ψ obeys the equation of a line, with a wall at r = 0.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

ENDS = ("open", "wall", "mirror", "periodic")
PARITY = {"wall": -1, "mirror": 1}


@dataclass(frozen=True)
class Axis:
    """The interior runs from `lower` to `upper`. The standard coordinate is `scale` · (x − `origin`).

    Methods that take a coordinate use only arithmetic and ufuncs, so that they can be traced.
    """

    name: str
    lower: float
    upper: float
    ends: tuple[str, str] = ("open", "open")
    scale: float = 1.0

    @property
    def closed(self) -> bool:
        return "open" not in self.ends

    @property
    def radial(self) -> bool:
        return self.name == "r"

    @cached_property
    def parities(self) -> tuple[int, ...]:
        """The wave's sign under reflection in each wall or mirror, the one at the origin first."""
        return tuple(PARITY[end] for end in self.ends if end in PARITY)

    @cached_property
    def copies(self) -> int:
        """How many times the periodic axis holds the wave. Between a wall and a mirror it takes four."""
        return 1 << len(set(self.parities))

    @property
    def direction(self) -> int:
        """−1 if the wave lies below the origin, and its image above."""
        return -1 if self.parities and self.ends[0] == "open" else 1

    @cached_property
    def origin(self) -> float:
        if not self.parities:
            return (self.lower + self.upper) / 2
        return self.lower if self.direction > 0 else self.upper

    @property
    def reach(self) -> float:
        """The half-width of the interior with its images, in the user's units."""
        return (self.upper - self.lower) * self.copies / 2

    @property
    def faces(self) -> tuple[float, float]:
        """`lower` and `upper` in the standard coordinate."""
        return self.scale * (self.lower - self.origin), self.scale * (self.upper - self.origin)

    @property
    def is_plain(self) -> bool:
        """Whether it is open and centred."""
        return self.ends == ("open", "open") and self.origin == 0

    def position(self, standard: Any) -> Any:
        """The user's coordinate of a point, or of the point whose image it is."""
        offset = standard if self.scale == 1 else standard / self.scale
        if self.parities:
            offset = np.abs(offset)
        if self.copies == 4:
            offset = np.minimum(offset, self.reach - offset)
        if self.direction < 0:
            return self.origin - offset
        return self.origin + offset if self.origin else offset

    def factor(self, standard: Any) -> Any:
        """The standard wave over the user's: an image's sign, which is 0 on a wall, and r if it is radial."""
        near, far = (*self.parities, 1, 1)[:2]
        factor = self.direction * np.sign(standard) if near < 0 else 1.0
        if far < 0:
            factor = factor * np.sign(self.upper - self.lower - np.abs(standard) / self.scale)
        return factor * self.position(standard) if self.radial else factor

    def density_factor(self, standard: Any) -> Any:
        """On a radial axis, the user's density over the standard one.

        At r = 0 the standard wave is zero, so any finite number will do there.
        """
        r = self.position(standard)
        return 1 / (r * r + np.equal(r, 0))
