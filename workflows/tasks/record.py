"""What a finished case sends to the store."""

from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..cases.case import Case
from ..reference.reference import BOX_FAILED

Status = Literal["ok", "alarm", "collapsed", "failed"]  # Outside a search, a collapse is stored as failed.


@dataclass(frozen=True)
class Record:
    """`values` are named as in the store. Per-sample ones may end early; whatever is absent reads as NaN."""

    status: Status
    message: str = ""
    values: dict[str, Any] = field(default_factory=dict)
    checkpointed: bool = False

    @property
    def worth_retrying(self) -> bool:
        return self.status == "failed" or self.values.get("reference_message", "").startswith(BOX_FAILED)

    def __reduce__(self) -> tuple[Any, ...]:
        """Its series travel as one array, which the driver unpickles several times as fast as many."""
        series = {name: value for name, value in self.values.items() if _is_series(value)}
        others = {
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in self.values.items()
            if name not in series
        }
        ends = dict(zip(series, accumulate(map(len, series.values())), strict=True))
        joined = np.concatenate([[], *series.values()])
        return _unpickled, (self.status, self.message, others, self.checkpointed, ends, joined)


def _is_series(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype == float


def _unpickled(
    status: Status,
    message: str,
    values: dict[str, Any],
    checkpointed: bool,
    ends: dict[str, int],
    joined: NDArray[np.float64],
) -> Record:
    start = 0
    for name, end in ends.items():
        values[name], start = joined[start:end], end
    return Record(status, message, values, checkpointed)


Finished = list[tuple[Case, Record]]
