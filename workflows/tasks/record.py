"""What a finished case sends to the store."""

from dataclasses import dataclass, field
from typing import Any, Literal

Status = Literal["ok", "alarm", "failed"]


@dataclass(frozen=True)
class Record:
    """`values` are named as in the store. Per-sample ones may end early; whatever is absent reads as NaN."""

    status: Status
    message: str = ""
    values: dict[str, Any] = field(default_factory=dict)


def cause(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
