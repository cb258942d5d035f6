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


def doubts(
    momenta: Sequence[Real], spectrum: Real, errors: Mapping[str, Real], peak: float, tolerance: float
) -> list[str]:
    """A value is in doubt if its error exceeds both √tolerance of it, and the tolerance of the `peak`."""
    sentences = []
    for cause, error in errors.items():
        if (chosen := error > np.maximum(math.sqrt(tolerance) * spectrum, tolerance * peak)).any():
            what, advice = _CAUSES[cause]
            sentences.append(
                f"{cause}: {what} at {_described(momenta, chosen)}, where the spectrum may be off by up to "
                f"{error[chosen].max() / peak:.1g} of the peak; {advice}, or see spectrum_error"
            )
    return sentences


def _described(momenta: Sequence[Real], chosen: NDArray[np.bool_]) -> str:
    if len(momenta) > 1:
        size = np.sqrt(sum(crossed([p**2 for p in momenta])))[chosen]
        return f"{size.size} momenta, of moduli from {size.min():.3g} to {size.max():.3g}"
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    ranges = list(zip(momenta[0][edges[::2]], momenta[0][edges[1::2] - 1], strict=True))
    if len(ranges) > MOST_RANGES:
        return f"{chosen.sum()} momenta between {ranges[0][0]:.3g} and {ranges[-1][1]:.3g}"
    return "momenta " + " and ".join(f"{a:.3g}" if a == b else f"{a:.3g} to {b:.3g}" for a, b in ranges)
