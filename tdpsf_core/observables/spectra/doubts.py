"""The sentences that say at which momenta a spectrum is in doubt, and why."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ...backend import Real
from ...space.mesh import crossed

MOST_RANGES = 3

_CAUSES = {
    "unfinished": ("waves have not finished leaving", "raise time.end"),
    "potential": ("the potential still acts outside the interior", "enlarge grid.interior"),
    "nonlinearity": ("the nonlinearity still acts outside the interior", "enlarge grid.interior"),
}


class Doubts:
    """Of a `spectrum` on the product of the user's `momenta`."""

    def __init__(self, momenta: Sequence[Real], spectrum: Real, peak: float, tolerance: float) -> None:
        self._momenta, self._peak, self._share = momenta, peak, math.sqrt(tolerance)
        self._allowed = np.maximum(self._share * spectrum, tolerance * peak)

    def matters(self, error: Real) -> NDArray[np.bool_]:
        """Where it exceeds both √tolerance of the value, and the tolerance of the peak."""
        return np.asarray(error > self._allowed)

    def message(self, errors: Mapping[str, Real], unfinished: NDArray[np.bool_], unknown: float) -> str:
        """`unknown` is the share of the mass of which it cannot be told whether it will leave."""
        sentences = []
        for cause, error in errors.items():
            if (chosen := self.matters(error)).any():
                what, advice = _CAUSES[cause]
                sentences.append(
                    f"{cause}: {what} at {_described(self._momenta, chosen)}, where the spectrum may be off "
                    f"by up to {error[chosen].max() / self._peak:.1g} of the peak; {advice}"
                )
        if (projected := unfinished & ~self.matters(errors["unfinished"])).any():
            sentences.append(
                f"projected: waves have not finished leaving at {_described(self._momenta, projected)}. The "
                "spectrum there includes what will leave if the equation stays as it is at time.end"
            )
        if unknown > self._share:
            sentences.append(
                f"unfinished: {unknown:.2g} of the mass is still inside, and with a nonlinearity it cannot "
                "be told how much of that will leave; compare a run with a larger time.end"
            )
        return ". ".join(sentences)


def _described(momenta: Sequence[Real], chosen: NDArray[np.bool_]) -> str:
    if len(momenta) > 1:
        size = np.sqrt(sum(crossed([p**2 for p in momenta])))[chosen]
        return f"{size.size} momenta, of moduli from {size.min():.3g} to {size.max():.3g}"
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    ranges = list(zip(momenta[0][edges[::2]], momenta[0][edges[1::2] - 1], strict=True))
    if len(ranges) > MOST_RANGES:
        return f"{chosen.sum()} momenta between {ranges[0][0]:.3g} and {ranges[-1][1]:.3g}"
    return "momenta " + " and ".join(f"{a:.3g}" if a == b else f"{a:.3g} to {b:.3g}" for a, b in ranges)
