"""The momenta at which a spectrum is asked for."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...backend import Real
from ...errors import SettingError
from ...space.axis import Axis

KEY = "spectra.momentum"
MOST_MOMENTA = 2**20

Momenta: TypeAlias = ArrayLike | Sequence[ArrayLike] | Mapping[str, ArrayLike]


def checked_momenta(given: Any, axes: Sequence[Axis]) -> tuple[Real, ...]:
    """An increasing array for each of `axes`, from one for all, a sequence of them or a mapping."""
    names = [axis.name for axis in axes]
    if len(axes) == 3:
        raise SettingError(KEY, "is not supported in 3D, but with grid.symmetry = 'spherical'; remove it")
    for axis in axes:
        if axis.closed:
            raise SettingError(
                KEY, f"is not supported with {axis.name} closed at both ends; open one with grid.ends"
            )
    try:
        if isinstance(given, Mapping):
            given = [given[name] for name in names] if len(given) == len(axes) else []
        elif np.ndim(given[0]) == 0:
            given = [given] * len(axes)
        momenta = tuple(np.asarray(each).astype(float, casting="safe") for each in given)
    except (LookupError, TypeError, ValueError):
        momenta = ()
    if len(momenta) != len(axes) or any(p.ndim != 1 or not p.size for p in momenta):
        raise SettingError(KEY, f"must be a list of real numbers, or one for each of {', '.join(names)}")
    if not all(np.isfinite(p).all() and (np.diff(p) > 0).all() for p in momenta):
        raise SettingError(KEY, "must be finite and increasing")
    if axes[0].radial and momenta[0][0] < 0:
        raise SettingError(KEY, "is the modulus of the momentum in spherical symmetry; start it at 0")
    if (count := np.prod([p.size for p in momenta])) > MOST_MOMENTA:
        raise SettingError(KEY, f"makes {count:,} momenta, and the limit is {MOST_MOMENTA:,}; use fewer")
    return momenta
