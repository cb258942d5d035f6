"""The values that an axis keeps when the study no longer lists them: all but those whose cases failed."""

from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..study.joint import with_rows_of
from ..study.model import Study
from ..study.readers.toml import parse_toml


def kept_values(old: Study, new: Study, wanted: NDArray[np.bool_]) -> dict[str, Any]:
    """Overrides for `new`. A parameter that is an axis in either study takes the values of both."""
    used = {
        axis: np.ravel(np.moveaxis(wanted, i, 0).reshape(wanted.shape[i], -1).any(axis=1))
        for i, axis in enumerate(old.axes)
    }
    before, now = _values(old), _values(new)
    before |= {
        name: set(compress(old.parameters.axes[name], used[name]))
        for name in before
        if name in old.parameters.axes
    }
    overrides: dict[str, Any] = {
        name: sorted(now[name] | before[name])
        for name in now
        if name in before
        and (name in old.parameters.axes or name in new.parameters.axes)
        and not (before[name] <= now[name] and name in new.parameters.axes)
    }
    for axis in sorted(old.parameters.joint.keys() & new.parameters.joint.keys()):
        stored, asked = old.parameters.joint[axis], new.parameters.joint[axis]
        rows = with_rows_of(
            {name: (*compress(column, used[axis]),) for name, column in stored.items()}, asked
        )
        if rows and "sobol" not in parse_toml(new.text)["parameters"][axis]:
            overrides[axis] = {"zip": rows}
        elif rows and with_rows_of(asked, stored) is None:
            # Fewer points of the same sample. Two different ones would not fill any box evenly.
            overrides[axis] = parse_toml(old.text)["parameters"][axis]
    return overrides


def _values(study: Study) -> dict[str, set[float]]:
    constants = {name: {value} for name, value in study.parameters.constants.items()}
    axes, joint = study.parameters.axes, study.parameters.joint
    return constants | {name: set(axis) for name, axis in axes.items() if name not in joint}
