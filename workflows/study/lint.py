"""What in a study can run, but is probably a slip."""

from collections.abc import Iterable, Iterator

from .expressions.expression import Expression
from .parameters import Parameters


def doubts(parameters: Parameters, states: Iterable[str], expressions: Iterable[Expression]) -> Iterator[str]:
    """Each as 'key: reason'."""
    used = {name for expression in expressions for name in (*expression.names, *dict(expression.calls))}
    keys = {
        name: f"parameters.{name}" for name in (*parameters.constants, *parameters.axes, *parameters.derived)
    }
    for axis, columns in parameters.joint.items():
        del keys[axis]
        keys |= {name: f"parameters.{axis}.{name}" for name in columns}
    keys |= {name: f"data.{name}" for name in parameters.functions}
    for name, key in (keys | {name: f"states.{name}" for name in states}).items():
        if name not in used:
            yield f"{key}: nothing uses it, so it has no effect"
