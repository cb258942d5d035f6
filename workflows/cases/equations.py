"""A case's equation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tdpsf_core import Equation

from ..errors import StudyError
from ..study.expressions.expression import Expression, Formula
from ..study.tables import EquationTable
from .grids import along_axes, space_variables
from .scope import Scope


def read_particle(table: EquationTable, scope: Scope, axes: tuple[str, ...], hbar: float | None) -> Equation:
    """The free equation, with the mass and ħ. `hbar` is that of the study's units, if it has any."""
    mass: Any = 1
    if isinstance(table.mass, dict):
        if hbar is not None and (missing := [axis for axis in axes if axis not in table.mass]):
            raise StudyError(
                f"needs a value along {missing[0]} too, in a study with units", scope.key("mass")
            )
        masses = {axis: scope.above("mass", entry) for axis, entry in table.mass.items()}
        mass = along_axes(masses, axes, 1.0, scope.key("mass"))
    elif table.mass:
        mass = scope.above("mass", table.mass)
    return Equation(mass=mass, hbar=scope.above("hbar", table.hbar) if table.hbar else hbar or 1)


def read_equation(table: EquationTable, scope: Scope, axes: tuple[str, ...], particle: Equation) -> Equation:
    variables = (*space_variables(axes), "t")
    return replace(
        particle,
        potential=_term("potential", table.potential, scope, variables),
        nonlinearity=_term("nonlinearity", table.nonlinearity, scope, (*variables, "rho")),
        vector_potential=_vector_potential(table, scope, axes),
    )


def _vector_potential(table: EquationTable, scope: Scope, axes: tuple[str, ...]) -> Any:
    if (entry := table.vector_potential) is None:
        return None
    key = scope.key("vector_potential")
    if "r" in axes:
        raise StudyError("has a direction, which breaks spherical symmetry; remove grid.symmetry", key)
    if not isinstance(entry, dict) and len(axes) > 1:
        raise StudyError(f'needs a direction in {len(axes)}D; name its axis, as in {{ x = "sin(t)" }}', key)
    given = entry if isinstance(entry, dict) else {"x": entry}
    terms = {axis: _term("vector_potential", along, scope, ("t",)) for axis, along in given.items()}
    components = along_axes(terms, axes, None, key)
    return components if any(components) else None


def _term(name: str, entry: Expression | None, scope: Scope, variables: Sequence[str]) -> Formula | None:
    if entry is None:
        return None
    formula = scope.formula(name, entry, variables)
    # A term that is absent, not just zero, lets the solver take exact jumps.
    return formula if formula.variables or entry.calls or formula() != 0 else None
