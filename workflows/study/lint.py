"""What in a study can run, but is probably a slip."""

from collections.abc import Iterable, Iterator

from .expressions.expression import Expression
from .parameters import Parameters
from .readers.spline import Spline

MOST_OVERSHOOT = 0.05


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
    for name, external in parameters.functions.items():
        if isinstance(spline := external.function, Spline) and (share := spline.overshoot()) > MOST_OVERSHOOT:
            yield (
                f"data.{name}: changes so abruptly that its spline overshoots by {share:.0%}; "
                "give more points, or set degree = 1"
            )
