"""Take a run's state as plain data, and put it back into a run that was set up afresh."""

from typing import Any, ClassVar, Protocol, TypeAlias

import numpy as np

State: TypeAlias = dict[str, Any]

# Raise this whenever a STATE, or the meaning of one of its attributes, changes.
STATE_FORMAT = 15


class Checkpoint(Protocol):
    """Where `solve` keeps its progress. A state is valid only for the same arguments.

    A state is made of dictionaries, lists, numbers, strings, None, arrays and whatever the observers return.
    One from a version that kept another kind of state is ignored, and the run starts afresh.
    """

    def load(self) -> State | None:
        """The state that was saved last, if any."""

    def due(self, t: float) -> bool:
        """Whether to save now, when the run has reached `t`. It is asked often, so it must be quick."""

    def save(self, state: State) -> None:
        """Write or copy `state` before returning, as the run goes on changing it."""


class Stateful:
    """`STATE` names the attributes that change during a run; each class lists only those that it adds."""

    STATE: ClassVar[tuple[str, ...]] = ()

    def _changing(self) -> list[str]:
        return [name for base in reversed(type(self).__mro__) for name in vars(base).get("STATE", ())]

    def state(self) -> State:
        return {name: _taken(getattr(self, name)) for name in self._changing()}

    def restore(self, state: State) -> None:
        for name in self._changing():
            setattr(self, name, _restored(getattr(self, name), state[name]))


def _taken(value: Any) -> Any:
    if isinstance(value, Stateful):
        return value.state()
    if isinstance(value, dict):
        return {key: _taken(each) for key, each in value.items()}
    return [_taken(each) for each in value] if isinstance(value, list) else value


def _restored(value: Any, saved: Any) -> Any:
    """Parts and arrays are filled in place, as plans and kernels refer to them."""
    if isinstance(value, Stateful):
        value.restore(saved)
    elif isinstance(value, np.ndarray):
        value[...] = saved
    elif isinstance(value, dict):
        return {key: _restored(value.get(key), each) for key, each in saved.items()}
    elif isinstance(value, list) and value and isinstance(value[0], Stateful):
        return [_restored(*pair) for pair in zip(value, saved, strict=True)]
    else:
        return saved
    return value
