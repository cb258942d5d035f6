"""The case at one point of a study's axes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from tdpsf_core import BOUNDARIES, STEPPERS, Boundary, Equation, Grid, SettingError
from tdpsf_core.grid import fast_size

from ..errors import StudyError
from ..study.boundary_tables import BoundaryTable, boundary_keys
from ..study.expression import Expression, Formula
from ..study.model import Label, Study
from ..study.tables import AXES, EquationTable, GridTable, ReferenceTable, TimeTable
from ..study.variants import Variant
from .automatic import without_auto
from .case import Case, LargeBox, Problem
from .scope import Scope

MAX_SAMPLES = 1_000_000
# A converged large box's default tolerance: this share of the case's, but no less than round-off allows.
REFERENCE_SHARE = 0.01
LEAST_REFERENCE_TOLERANCE = 1e-11


def resolve(study: Study, point: Mapping[str, Label], parameters: Mapping[str, float]) -> Case:
    chosen: dict[str, Variant[Any]] = {}
    for section in ("equation", "grid", "time", "boundary"):
        variants = getattr(study, section)
        chosen[section] = variants[None] if None in variants else variants[point[section]]
    try:
        return _case(study, parameters, chosen)
    except SettingError as error:
        # The solver knows nothing of named tables.
        section, _, name = error.key.partition(".")
        key = chosen[section].key(name) if section in chosen and name else error.key
        raise StudyError(error.reason, key=key) from None


def _case(study: Study, parameters: Mapping[str, float], chosen: Mapping[str, Variant[Any]]) -> Case:
    scopes = {section: Scope(parameters, variant.key) for section, variant in chosen.items()}
    settings = {name: without_auto(chosen[name].table, scopes[name]) for name in ("grid", "time", "boundary")}
    grid, dimensions = _grid(settings["grid"], scopes["grid"])
    space = (*AXES[:dimensions], "r")
    initial, equation = _equation(chosen["equation"].table, scopes["equation"], space)
    problem = Problem(initial, equation, grid, *_time(settings["time"], scopes["time"]))
    boundary = _boundary(settings["boundary"], scopes["boundary"], space)
    own: BoundaryTable = settings["boundary"]
    accuracy = Scope(parameters, "accuracy.{}".format)
    refinements = accuracy.integer("refinements", study.accuracy.refinements)
    tolerance = _tolerance(study.accuracy.tolerance, accuracy)
    if own.tolerance:
        tolerance = _tolerance(own.tolerance, scopes["boundary"])

    # Before the boundary resizes the box, so that all boundaries share one large box.
    reference = _reference(study.reference, Scope(parameters, "reference.{}".format), problem, tolerance)
    if own.half_width:
        grid = _resized(grid, own.half_width, scopes["boundary"])
        problem = replace(problem, grid=grid)
    if grid.half_width is not None and grid.dx is not None:
        _check(boundary, grid, tolerance)
    return Case(problem, boundary, tolerance, refinements, study.accuracy.on_alarm == "stop", reference)


@lru_cache(maxsize=256)  # Most cases of a sweep share these.
def _check(boundary: Boundary, grid: Grid, tolerance: float) -> None:
    boundary.check(grid.mesh(), tolerance)


def _tolerance(entry: Expression, scope: Scope) -> float:
    if (tolerance := scope.above("tolerance", entry)) >= 1:
        raise StudyError(f"must be below 1, such as 1e-6, not {tolerance:g}", key=scope.key("tolerance"))
    return tolerance


def _resized(grid: Grid, entry: Expression | tuple[Expression, ...], scope: Scope) -> Grid:
    """The grid in a boundary's own box. If its points are known, the box is rounded up to keep them."""
    try:
        resized = replace(grid, half_width=scope.lengths("half_width", entry))
    except SettingError as error:
        raise StudyError(error.reason, key=scope.key("half_width")) from None
    if grid.half_width is None or grid.dx is None:
        return resized
    return _rounded_up(resized, grid.mesh().dx)


def _rounded_up(grid: Grid, spacings: tuple[float, ...]) -> Grid:
    """The grid with exactly these spacings, in a box that is widened to fit them."""
    axes = zip(grid.per_axis("half_width"), spacings, strict=True)
    return replace(grid, half_width=tuple(fast_size(2 * x / dx) * dx / 2 for x, dx in axes), dx=spacings)


def _grid(table: GridTable, scope: Scope) -> tuple[Grid, int]:
    entries = {"interior": table.interior, "half_width": table.half_width, "dx": table.dx}
    lengths = {name: scope.lengths(name, entry) for name, entry in entries.items() if entry is not None}
    counts = {name: len(value) for name, value in lengths.items() if isinstance(value, tuple)}
    dimensions = max(counts.values(), default=1)
    if table.dimensions:
        dimensions = scope.integer("dimensions", table.dimensions, least=1)
    if dimensions > len(AXES):
        raise StudyError(f"must be 1, 2 or 3, not {dimensions}", key=scope.key("dimensions"))
    for name, count in counts.items():
        if count != dimensions:
            reason = f"gives {count} axes of {dimensions}; give one number, or one for each axis"
            raise StudyError(reason, key=scope.key(name))
    return Grid(lengths["interior"], lengths.get("half_width"), lengths.get("dx"), dimensions), dimensions


def _equation(table: EquationTable, scope: Scope, space: Sequence[str]) -> tuple[Formula, Equation]:
    def term(name: str, entry: Expression | None, variables: Sequence[str]) -> Formula | None:
        formula = scope.formula(name, entry, variables) if entry else None
        # A term that is absent, not just zero, lets the solver take exact jumps.
        return formula if formula and (formula.variables or formula() != 0) else None

    potential = term("potential", table.potential, (*space, "t"))
    nonlinearity = term("nonlinearity", table.nonlinearity, (*space, "t", "rho"))
    return scope.formula("initial", table.initial, space), Equation(potential, nonlinearity)


def _time(table: TimeTable, scope: Scope) -> tuple[float, int, float | None, int | None]:
    order = scope.integer("order", table.order) if table.order else None
    if order is not None and order not in STEPPERS:
        orders = ", ".join(map(str, STEPPERS))
        raise StudyError(f"there is no stepper of order {order}; choose from {orders}", scope.key("order"))
    if (samples := scope.integer("samples", table.samples, least=2)) > MAX_SAMPLES:
        raise StudyError(f"is above the limit of {MAX_SAMPLES:,}; use fewer", key=scope.key("samples"))
    return scope.above("end", table.end), samples, scope.above("dt", table.dt) if table.dt else None, order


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


def _reference(
    table: ReferenceTable, scope: Scope, problem: Problem, tolerance: float
) -> Formula | LargeBox | None:
    if table.exact:
        return scope.formula("exact", table.exact, (*AXES[: problem.grid.ndim], "r", "t"))
    if not table.large_box:
        return None
    end = scope.above("end", table.end) if table.end else problem.end
    # The slack keeps a sample that round-off has put just after the end.
    samples = int(np.count_nonzero(problem.times <= end * (1 + 1e-12)))
    if samples < 2:
        reason = f"comes before the second sample, at t = {problem.times[1]:g}; raise it"
        raise StudyError(reason, key=scope.key("end"))
    factor = scope.above("large_box", table.large_box, bound=1.0)
    grid = problem.grid
    nominal = Grid(grid.interior, tuple(2 * x for x in grid.per_axis("interior")), dimensions=grid.ndim)
    if not table.tolerance and grid.dx is not None and problem.dt is not None:
        if grid.half_width is None:
            # A chosen box is a whole number of cells, so its points are these.
            grid = _rounded_up(nominal, grid.per_axis("dx"))
        return LargeBox(replace(problem, grid=grid), factor, samples, None)
    tolerance = max(REFERENCE_SHARE * tolerance, LEAST_REFERENCE_TOLERANCE)
    if table.tolerance:
        tolerance = _tolerance(table.tolerance, scope)
    # None of the case's settings is kept, so that cases which differ only in those share the box.
    return LargeBox(replace(problem, grid=nominal, dt=None, order=None), factor, samples, tolerance)
