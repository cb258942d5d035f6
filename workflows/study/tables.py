"""The tables of a study file and their keys."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StrictBool,
    ValidationError,
)

from ..errors import StudyError, suggest
from .expressions.expression import Expression

AXES = ("x", "y", "z")


def read_expression(value: Any) -> Expression:
    if isinstance(value, list):
        raise StudyError("only [parameters] makes axes; put the list there and use its name here")
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise StudyError("must be a number, or an expression in quotes")
    if isinstance(value, float) and not math.isfinite(value):
        raise StudyError("must be finite")
    return Expression.parse(str(value))


def _per_axis(value: Any) -> Expression | tuple[Expression, ...]:
    return tuple(map(read_expression, _by_axis(value))) if isinstance(value, dict) else read_expression(value)


def _several(value: Any) -> tuple[Expression, ...]:
    return tuple(map(read_expression, value if isinstance(value, list) else [value]))


def _by_axis(value: dict[str, Any]) -> list[Any]:
    axes = AXES[: len(value)]
    if not value or set(value) != set(axes):
        raise StudyError("per-axis values need the keys x; x and y; or x, y and z")
    return [value[axis] for axis in axes]


def _extent(value: Any) -> tuple[tuple[float, float], ...]:
    """The first and the last position: one pair for all axes, or one for each."""
    extent = []
    for ends in _by_axis(value) if isinstance(value, dict) else [value]:
        match [-ends, ends] if isinstance(ends, int | float) else ends:
            case [int() | float() as first, int() | float() as last] if -1e300 < first < last < 1e300:
                extent.append((float(first), float(last)))
            case _:
                raise StudyError("must be the first and the last position, ascending, as in [-10, 10]")
    return tuple(extent)


Value = Annotated[Expression, PlainValidator(read_expression)]
PerAxis = Annotated[Expression | tuple[Expression, ...], PlainValidator(_per_axis)]
Names = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
Content = Annotated[dict[str, Any], Field(default_factory=dict)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class EquationTable(Table):
    initial: Value
    potential: Value | None = None
    nonlinearity: Value | None = None
    norm: Value | None = None


class StateTable(Table):
    potential: Value | None = None
    nonlinearity: Value | None = None
    level: Value = Expression.parse("0")
    norm: Value = Expression.parse("1")


class GridTable(Table):
    interior: PerAxis
    dimensions: Value | None = None
    half_width: PerAxis | None = None
    dx: PerAxis | None = None


class TimeTable(Table):
    end: Value
    dt: Value | None = None
    order: Value | None = None
    samples: Value = Expression.parse("101")


class AccuracyTable(Table):
    tolerance: Value = Expression.parse("1e-6")
    refinements: Value | None = None
    check: StrictBool = True
    on_alarm: Literal["flag", "stop"] = "flag"


class ReferenceTable(Table):
    exact: Value | None = None
    large_box: Value | None = None
    end: Value | None = None
    tolerance: Value | None = None
    first_dx: PerAxis | None = None
    first_dt: Value | None = None
    switches: Annotated[tuple[Expression, ...], PlainValidator(_several)] = ()


class OutputTable(Table):
    psi: Literal["none", "final", "samples"] = "final"
    points: PerAxis | None = None


class PlotTable(Table):
    show: Names = Field(default_factory=list)
    x: str | None = None


class DataTable(Table):
    file: str
    columns: Annotated[list[int | str], Field(min_length=1)] | None = None
    extent: Annotated[tuple[tuple[float, float], ...], PlainValidator(_extent)] | None = None
    degree: Literal[1, 3, 5] = 5
    outside: Literal["zero", "edge"] | None = None
    content: str | None = None  # Filled in when the file is read.


# The top-level tables whose keys are fixed, and may thus be typed in any letter case.
TABLES: dict[str, type[Table]] = {
    "equation": EquationTable,
    "grid": GridTable,
    "time": TimeTable,
    "accuracy": AccuracyTable,
    "reference": ReferenceTable,
    "output": OutputTable,
    "plot": PlotTable,
}


class Document(Table):
    """The top level. The tables that may hold named variants are validated one variant at a time."""

    title: str = ""
    parameters: Content
    data: Content
    states: Content
    equation: Content
    grid: Content
    time: Content
    accuracy: Content
    boundary: Content
    observables: Content
    reference: Content
    output: Content
    plot: Content
    computed: dict[str, dict[str, Annotated[float, Field(allow_inf_nan=True)]]] = Field(default_factory=dict)


T = TypeVar("T", bound=Table)


def validate(model: type[T], content: Mapping[str, Any], path: str, inherited: Mapping[str, str] = {}) -> T:
    """Validate the table at `path`. `inherited` gives the full keys of entries written elsewhere."""
    try:
        return model.model_validate(dict(content))
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the cause.
        problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    name = str(problem["loc"][0])
    match problem["type"]:
        case "extra_forbidden":
            reason = f"unknown key; {suggest(name, model.model_fields)}{_elsewhere(name, path)}"
        case "missing":
            reason = f"is required; add it to [{path}]"
        case "dict_type":
            reason = f"must be a table; write [{name}] on a line of its own, with its keys below"
        case "value_error":
            reason = str(problem["ctx"]["error"])
        case _:
            reason = f"{problem['msg'].replace('Input should', 'must')}, not {problem['input']!r}"
    raise StudyError(reason, key=inherited.get(name, f"{path}.{name}".removeprefix(".")))


def _elsewhere(name: str, path: str) -> str:
    """For a key that may only be in the wrong table."""
    homes = [f"[{section}]" for section, model in TABLES.items() if name.lower() in model.model_fields]
    return (
        f" (there is such a key in {' and '.join(homes)})"
        if homes and not path.startswith(("parameters", "data"))
        else ""
    )
