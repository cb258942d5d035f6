"""A validated study, whose values are still expressions of the parameters."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import StudyError, StudyWarning, blame, suggest
from .boundary_tables import BoundaryTable
from .computed import complete
from .expressions.expression import expressions_in
from .expressions.notation import SYNONYMS
from .labels import Label, describe
from .lint import doubts, unstated_masses
from .observables import Observable, read_observables
from .parameters import Parameters, check_name, read_parameters
from .python.callables import read_callables
from .ranges import MAX_CASES
from .readers.data import read_data
from .readers.toml import parse_toml, write_toml
from .reference_tables import read_references
from .source import Source, file_of, study_text
from .spectra import Spectra, read_spectra
from .tables import (
    AboutTable,
    AccuracyTable,
    Document,
    EquationTable,
    GridTable,
    OutputTable,
    PlotTable,
    ReferenceTable,
    StateTable,
    TimeTable,
    validate,
)
from .units.system import Units, read_units
from .variants import Variants, read_boundaries, read_variants

SECTIONS = ("equation", "grid", "time", "boundary")  # Those that may hold named tables.


@dataclass(frozen=True)
class Study:
    text: str  # Clean TOML, with the overrides applied and digests for data files and callables.
    title: str
    units: Units | None
    parameters: Parameters
    states: dict[str, StateTable]
    equation: Variants[EquationTable]
    grid: Variants[GridTable]
    time: Variants[TimeTable]
    boundary: Variants[BoundaryTable]
    accuracy: AccuracyTable
    observables: dict[str, Observable]
    spectra: Spectra
    reference: Variants[ReferenceTable]  # By the equation's label.
    output: OutputTable
    plot: PlotTable
    about: AboutTable

    @property
    def axes(self) -> dict[str, tuple[Label, ...]]:
        """The parameters' axes, then one for each table with named variants."""
        axes: dict[str, tuple[Label, ...]] = dict(self.parameters.axes)
        for section in SECTIONS:
            if None not in (variants := getattr(self, section)):
                if section in axes:
                    reason = f"the named [{section}.*] tables already make this axis; rename the parameter"
                    raise StudyError(reason, key=f"parameters.{section}")
                axes[section] = tuple(variants)
        return axes

    def describe(self, point: Mapping[str, Label]) -> str:
        return describe(point, self.units.labels if self.units else {})


def load_study(study: Source, overrides: Mapping[str, Any] | None = None) -> Study:
    """A user's study, from a path, a bundled name or a dict of its tables."""
    file = file_of(study)
    with blame(file=file):
        text, _loaded = study_text(study, overrides or {})
        found = read_study(text, Path(file or "study").stem)
    slips = doubts(found.parameters, found.states, expressions_in(found))
    for doubt in (*slips, *unstated_masses(found.units, found.equation)):
        warnings.warn(f"{file}: {doubt}" if file else doubt, StudyWarning, stacklevel=2)
    return found


def read_study(text: str, name: str) -> Study:
    """A study from its `text`. It opens no file, and can be planned without its data or its callables."""
    written = parse_toml(text)
    document = validate(Document, written, "")
    study = _read_tables(document, text, name)
    if (count := math.prod(map(len, study.axes.values()))) > MAX_CASES:
        reason = f"the axes make {count:,} cases, and the limit is {MAX_CASES:,}; shorten one"
        raise StudyError(reason, key="parameters")
    _check_units(study)
    expressions = list(expressions_in(study))
    study.parameters.functions.update(
        read_callables(name for entry in expressions for name, _ in entry.calls)
    )
    if (computed := complete(document.computed, study.parameters, expressions)) != document.computed:
        return replace(study, text=write_toml(written | {"computed": computed}))
    return study


def _read_tables(document: Document, text: str, name: str) -> Study:
    units = None if document.units is None else read_units(document.units)
    parameters = read_parameters(document.parameters, read_data(document.data), units.values if units else {})
    states = _read_states(document.states, parameters)
    equation = read_variants("equation", document.equation, EquationTable)
    observables = read_observables(document.observables, {*parameters.names, *states})
    return Study(
        text=text,
        title=document.title or name,
        units=units,
        parameters=parameters,
        states=states,
        equation=equation,
        grid=read_variants("grid", document.grid, GridTable),
        time=read_variants("time", document.time, TimeTable),
        boundary=read_boundaries(document.boundary),
        accuracy=validate(AccuracyTable, document.accuracy, "accuracy"),
        observables=observables,
        spectra=read_spectra(document.spectra, observables),
        reference=read_references(document.reference, equation),
        output=validate(OutputTable, document.output, "output"),
        plot=validate(PlotTable, document.plot, "plot"),
        about=validate(AboutTable, document.about, "about"),
    )


def _check_units(study: Study) -> None:
    if study.units is None:
        return
    for variant in study.equation.values():
        if variant.table.hbar:
            raise StudyError("follows from [units]; remove one or the other", key=variant.key("hbar"))
    known = sorted({*study.parameters.names, *study.observables})
    for name in sorted(study.units.labels.keys() - set(known)):
        raise StudyError(f"is no parameter or observable; {suggest(name, known)}", key=f"units.of.{name}")


def _read_states(content: Mapping[str, Any], parameters: Parameters) -> dict[str, StateTable]:
    states = {}
    for name, entries in content.items():
        with blame(key=(key := f"states.{name}")):
            if not isinstance(entries, dict):
                raise StudyError("each state needs a name; write [states.ground], with its keys below")
            check_name(name)
            if name in parameters.names or name in SYNONYMS:
                raise StudyError("a parameter or a function has this name already; rename it")
            states[name] = validate(StateTable, entries, key)
            if not (states[name].potential or states[name].nonlinearity):
                raise StudyError("needs a potential or a nonlinearity to bind it; add one")
    return states
