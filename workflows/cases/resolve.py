"""The case at one point of a study's axes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from tdpsf_core import BOUNDARIES, STEPPERS, Boundary, Grid, SettingError

from ..errors import StudyError
from ..study.boundary_tables import BoundaryTable, boundary_keys
from ..study.expressions.expression import Expression, Namespace
from ..study.external import Absent
from ..study.model import Study
from ..study.tables import AccuracyTable, EquationTable, TimeTable
from ..study.variants import Variant
from .case import Case, CaseProblem
from .equations import read_equation, read_particle
from .grids import read_grid, resized, space_variables, unboxed
from .initial import read_initial, read_state
from .measures import read_measures
from .part import Part
from .references import read_reference
from .scope import Scope
from .spectra import momenta_for

MAX_SAMPLES = 1_000_000


class Resolver:
    """Makes the cases of one choice among the named tables. They share whatever parts are equal."""

    def __init__(self, study: Study, chosen: dict[str, Variant[Any]]) -> None:
        self._chosen, self._spectra = chosen, study.spectra
        equation, grid, time, boundary = (chosen[name] for name in ("equation", "grid", "time", "boundary"))
        terms: EquationTable = equation.table
        self._grid = Part(read_grid, grid.table, grid.key, auto=True)
        self._initial = Part(read_initial, terms, equation.key, uses=(terms.initial, terms.norm))
        self._hbar = study.units.values["hbar"] if study.units else None
        self._particle = Part(read_particle, terms, equation.key, uses=(terms.mass, terms.hbar))
        uses = (terms.potential, terms.nonlinearity, terms.vector_potential)
        self._equation = Part(read_equation, terms, equation.key, uses=uses)
        self._time = Part(_time, time.table, time.key, auto=True)
        self._accuracy = Part(_accuracy, study.accuracy, "accuracy.{}".format)
        self._boundary = Part(_surroundings, boundary.table, boundary.key, auto=True)
        label = next(label for label, variant in study.equation.items() if variant is equation)
        self._reference = study.reference[label]
        self._states = {
            name: Part(read_state, table, f"states.{name}.{{}}".format)
            for name, table in study.states.items()
        }
        self._measures = Part(read_measures, study.observables, "observables.{}".format)

    def case(self, parameters: Namespace) -> Case:
        try:
            return self._case(parameters)
        except SettingError as error:
            # The solver knows nothing of named tables.
            section, _, name = error.key.partition(".")
            key = self._chosen[section].key(name) if section in self._chosen and name else error.key
            raise StudyError(error.reason, key=key) from None

    def _case(self, parameters: Namespace) -> Case:
        grid = self._grid(parameters)
        axes, space, region = grid.axes, space_variables(grid.axes), unboxed(grid)
        particle = self._particle(parameters, axes, self._hbar)
        asked, refinements, check, stop_on_alarm = self._accuracy(parameters)
        if self._states:
            states = {
                name: state(parameters, particle, region, asked) for name, state in self._states.items()
            }
            parameters = {**parameters, **states}
        initial = self._initial(parameters, region, asked)
        problem = CaseProblem(
            initial, self._equation(parameters, axes, particle), grid, *self._time(parameters)
        )
        boundary, own_grid, tolerance = self._boundary(parameters, space, grid, asked)
        # Before the boundary resizes the box, so that all boundaries share one large box.
        scope = Scope(parameters, self._reference.key)
        reference = read_reference(self._reference.table, scope, problem, tolerance)
        if own_grid is not None:
            problem = replace(problem, grid=own_grid)
        if self._chosen["boundary"].table.automatic_settings:
            problem = replace(problem, dt=None, order=None)
        measures = self._measures(parameters, axes)
        accuracy, momenta = (
            (tolerance, refinements, check, stop_on_alarm),
            momenta_for(self._spectra, len(axes)),
        )
        return Case(problem, boundary, *accuracy, reference, measures, momenta)


def _accuracy(table: AccuracyTable, scope: Scope) -> tuple[float, int | None, bool, bool]:
    refinements = scope.integer("refinements", table.refinements) if table.refinements else None
    return scope.fraction("tolerance", table.tolerance), refinements, table.check, table.on_alarm == "stop"


def _time(table: TimeTable, scope: Scope) -> tuple[float, int, float | None, int | None]:
    order = scope.integer("order", table.order) if table.order else None
    if order is not None and order not in STEPPERS:
        orders = ", ".join(map(str, STEPPERS))
        raise StudyError(f"there is no stepper of order {order}; choose from {orders}", scope.key("order"))
    if (samples := scope.integer("samples", table.samples, least=2)) > MAX_SAMPLES:
        raise StudyError(f"is above the limit of {MAX_SAMPLES:,}; use fewer", key=scope.key("samples"))
    return scope.above("end", table.end), samples, scope.above("dt", table.dt) if table.dt else None, order


def _surroundings(
    table: BoundaryTable, scope: Scope, space: Sequence[str], grid: Grid, tolerance: float
) -> tuple[Boundary, Grid | None, float]:
    """The boundary, its own box if it has one, and the tolerance that holds for it."""
    boundary = _boundary(table, scope, space)
    if table.tolerance:
        tolerance = scope.fraction("tolerance", table.tolerance)
    own = unboxed(grid) if table.automatic_settings else None
    if table.half_width:
        own = resized(own or grid, table.half_width, scope)
    grid = own or grid
    if grid.half_width is not None and grid.dx is not None:
        with suppress(Absent):  # A stored study was checked when it ran.
            boundary.check(grid.mesh(), tolerance)
    return boundary, own, tolerance


def _boundary(table: BoundaryTable, scope: Scope, space: Sequence[str]) -> Boundary:
    settings: dict[str, Any] = {}
    for name, role in boundary_keys(table.kind).items():
        if (entry := getattr(table, name)) is None:
            continue
        match role:
            case "function":
                settings[name] = scope.formula(name, entry, space)
            case "integer":
                settings[name] = scope.integer(name, entry)
            case "number" | "per_axis" if isinstance(entry, Expression):
                settings[name] = scope.number(name, entry)
            case "per_axis":
                settings[name] = tuple(scope.number(name, along) for along in entry)
            case _:
                settings[name] = entry
    return BOUNDARIES[table.kind](**settings)
