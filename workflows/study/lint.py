"""What in a study can run, but is probably a slip."""

from collections.abc import Iterable, Iterator

from .expressions.expression import Expression
from .parameters import Parameters
from .tables import EquationTable
from .units.system import Units
from .variants import Variants


def doubts(parameters: Parameters, states: Iterable[str], expressions: Iterable[Expression]) -> Iterator[str]:
    """Each as 'key: reason'."""
    used = {name for expression in expressions for name in (*expression.names, *dict(expression.calls))}
    keys = {
        name: f"parameters.{name}"
        for name in (*parameters.constants, *parameters.axes, *parameters.derived, *parameters.searched)
    }
    for axis, columns in parameters.joint.items():
        del keys[axis]
        keys |= {name: f"parameters.{axis}.{name}" for name in columns}
    keys |= {name: f"data.{name}" for name in parameters.functions}
    for name, key in (keys | {name: f"states.{name}" for name in states}).items():
        if name not in used:
            yield f"{key}: nothing uses it, so it has no effect"


def unstated_masses(units: Units | None, equations: Variants[EquationTable]) -> Iterator[str]:
    for variant in equations.values():
        if units and not units.mass_is_stated and variant.table.mass is None:
            yield (
                f"{variant.key('mass')}: is left out, so it is 1 in these units, or "
                f'{1 / units.values["m_e"]:.3g} electron masses; give it, as in "m_e" or "87 * amu"'
            )
