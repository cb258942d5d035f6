"""What a finished case sends to the store."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ..cases.case import Case
from ..reference.reference import BOX_FAILED
from .row import Row

Status = Literal["ok", "alarm", "collapsed", "failed"]  # Outside a search, a collapse is stored as failed.


@dataclass(frozen=True)
class Record:
    """`values` are named as in the store. Per-sample ones may end early; whatever is absent reads as NaN."""

    status: Status
    message: str = ""
    values: Mapping[str, Any] = field(default_factory=dict)
    checkpointed: bool = False

    @property
    def worth_retrying(self) -> bool:
        return self.status == "failed" or self.values.get("reference_message", "").startswith(BOX_FAILED)

    def __reduce__(self) -> tuple[Any, ...]:
        return Record, (self.status, self.message, Row.of(self.values), self.checkpointed)


Finished = list[tuple[Case, Record]]
