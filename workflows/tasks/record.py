"""What a finished case sends to the store."""

from dataclasses import dataclass, field
from typing import Any, Literal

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


Finished = list[tuple[Case, Record]]
