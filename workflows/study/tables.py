"""The tables of a study file and their keys."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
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
from .expressions.functions import SPACE

AXES = ("x", "y", "z")
ENDS = ("open", "wall", "mirror", "periodic")
# Release 0.1 had none of these keys, so [equation.mass] may be a named table.
LATER_KEYS = ("mass", "hbar", "vector_potential", "ends", "symmetry")

V = TypeVar("V")


@dataclass(frozen=True)
class Interval:
    start: Expression
    stop: Expression


def is_named_table(name: str, value: Any, keys: Collection[str]) -> bool:
    if not isinstance(value, dict):
        return False
    return name not in keys or (name in LATER_KEYS and not any(key.lower() in SPACE for key in value))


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


def _span(value: Any) -> Expression | Interval:
    if not isinstance(value, list):
        return read_expression(value)
    if len(value) != 2 or any(isinstance(end, list) for end in value):
        raise StudyError(
            "a list here is an interval, as in [-4, 16]; give each axis its own as { x = [0, 20], y = 6 }, "
            "and to sweep it, put the list in [parameters] and use its name here"
        )
    return Interval(*map(read_expression, value))


def _interior(value: Any) -> Expression | Interval | tuple[Expression | Interval, ...]:
    return tuple(map(_span, _by_axis(value))) if isinstance(value, dict) else _span(value)


def _some_axes(value: Any, read: Callable[[Any], V]) -> V | dict[str, V]:
    """One value, or one for each of the axes that are named."""
    if not isinstance(value, dict):
        return read(value)
    if not value or not value.keys() <= set(AXES):
        raise StudyError("per-axis values take the keys x, y and z")
    return {axis: read(along) for axis, along in value.items()}


def _pair_of_ends(value: Any) -> tuple[str, str]:
    words = value if isinstance(value, list) else [value, value]
    if len(words) != 2 or not all(isinstance(word, str) for word in words):
        raise StudyError(
            'must be one word for both ends, two as in ["wall", "open"], or per axis as in { y = "periodic" }'
        )
    lower, upper = (word.strip().lower() for word in words)
    for word in (lower, upper):
        if word not in ENDS:
            raise StudyError(f"there is no end '{word}'; {suggest(word, ENDS)}")
    return lower, upper


def _component(value: Any) -> Expression:
    if isinstance(value, list):
        fix = 'name their axes, as in { x = "cos(t)", y = "sin(t)" }'
        raise StudyError(f"a list of components is not supported; {fix}")
    expression = read_expression(value)
    for name in sorted(expression.names.intersection(SPACE)):
        raise StudyError(
            f"one that depends on position ('{name}'), as a magnetic field's does, is not supported; "
            "it may depend on t and the parameters"
        )
    return expression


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
Interior = Annotated[Expression | Interval | tuple[Expression | Interval, ...], PlainValidator(_interior)]
Ends = Annotated[
    tuple[str, str] | dict[str, tuple[str, str]],
    PlainValidator(lambda value: _some_axes(value, _pair_of_ends)),
]
Masses = Annotated[
    Expression | dict[str, Expression], PlainValidator(lambda value: _some_axes(value, read_expression))
]
Components = Annotated[
    Expression | dict[str, Expression], PlainValidator(lambda value: _some_axes(value, _component))
]
Names = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
Content = Annotated[dict[str, Any], Field(default_factory=dict)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class UnitsTable(Table):
    length: str | None = None
    time: str | None = None
    energy: str | None = None
    mass: str | None = None
    of: dict[str, str] = Field(default_factory=dict)


class EquationTable(Table):
    initial: Value
    potential: Value | None = None
    nonlinearity: Value | None = None
    norm: Value | None = None
    mass: Masses | None = None
    hbar: Value | None = None
    vector_potential: Components | None = None


class StateTable(Table):
    potential: Value | None = None
    nonlinearity: Value | None = None
    level: Value = Expression.parse("0")
    norm: Value = Expression.parse("1")


class GridTable(Table):
    interior: Interior
    dimensions: Value | None = None
    half_width: PerAxis | None = None
    dx: PerAxis | None = None
    ends: Ends | None = None
    symmetry: Literal["spherical"] | None = None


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


class SpectraTable(Table):
    momentum: Any = None
    frequency: Any = None
    of: Names = Field(default_factory=list)
    window: Literal["hann", "blackman", "none"] = "hann"


class PlotTable(Table):
    show: Names = Field(default_factory=list)
    x: str | None = None


class AboutTable(Table):
    """A study's entry in the gallery. It changes no result."""

    question: str = ""
    checked_against: str = ""
    agreement: dict[str, str] = Field(default_factory=dict)  # Quantities, by the words after their figures.
    agreement_of: list[str] = Field(default_factory=list)  # Cases, as for `tdpsf plot --select`.
    picture_of: list[str] = Field(default_factory=list)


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
    "spectra": SpectraTable,
    "output": OutputTable,
    "plot": PlotTable,
    "about": AboutTable,
}


class Document(Table):
    """The top level. The tables that may hold named variants are validated one variant at a time."""

    title: str = ""
    note: str = ""
    units: Any = None
    parameters: Content
    data: Content
    states: Content
    equation: Content
    grid: Content
    time: Content
    accuracy: Content
    boundary: Content
    observables: Content
    spectra: Content
    reference: Content
    output: Content
    plot: Content
    about: Content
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
