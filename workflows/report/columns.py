"""The numbers that the page's description points to."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Column = dict[str, list[Any]]


class Columns:
    def __init__(self) -> None:
        self.content = bytearray()

    def add(self, values: ArrayLike, kind: str = "f8") -> Column:
        """What stands for these values in the description. `kind` is one of those that cases.js knows."""
        # A typed array must start at a multiple of its numbers' size.
        self.content += bytes(-len(self.content) % 8)
        start = len(self.content)
        self.content += np.asarray(values, dtype=f"<{kind}").tobytes()
        return {"$column": [kind, start, np.size(values)]}
