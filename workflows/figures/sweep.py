"""The picture of a sweep: a row for each quantity, as curves, maps or scattered dots."""

import math

import xarray as xr
from matplotlib.figure import Figure

from ..analysis.cases import case_axes, counts, describe_fixed
from ..analysis.contents import drawable
from ..analysis.trust import untrusted_reference, without_result
from ..errors import StudyError
from ..store.quantities import derived_from, has_result, lazy_quantity, numeric_variables, quantity
from ..store.search_variables import CROSSING, SEARCHED, verdict_variables
from .choice import Choice, varying
from .curves import MOST_LINES, Curves
from .maps import Maps
from .roundoff import constant_level, natural_size
from .scales import is_numeric, is_ordered, spans_decades
from .scatter import Scatter
from .searches import (
    answers,
    probes_in_order,
    searched,
    threshold_name,
    with_collapsed_samples,
    without_answer,
)
from .slices import evenly, other_axes
from .spectra.case import cautions, spectrum_axes
from .spectra.lines import SpectrumLines
from .spectra.planes import SpectrumPlanes
from .style import MOST_FACETS, literal
from .thresholds import Probes, Thresholds
from .wave.multiples import Waves

Panel = Curves | Maps | Scatter | Waves | SpectrumLines | SpectrumPlanes | Thresholds | Probes
MOST_SERIES = 240


def draw_sweep(dataset: xr.Dataset, choice: Choice) -> Figure:
    derived = derived_from(numeric_variables(dataset, "sample")) if choice.x == "t" else {}
    names = dict.fromkeys(derived[name].source if name in derived else name for name in choice.names)
    notes = _caveats(dataset)
    panels = [_panel(dataset, name, choice, notes) for name in names]
    grids = [panel.shape for panel in panels]
    heights = [0.5 + 3.1 * rows for rows, _ in grids]
    width = 2.6 + 3.2 * max(2, *(columns for _, columns in grids))
    figure = Figure(figsize=(width, 0.5 + sum(heights)), layout="constrained")
    lines = [dataset.attrs.get("title", ""), describe_fixed(dataset), "; ".join(dict.fromkeys(notes))]
    figure.suptitle("\n".join(literal(line, round(10 * width)) for line in lines if line))
    parts = figure.subfigures(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for part, panel in zip(parts, panels, strict=True):
        panel.draw(part)
    return figure


def _caveats(dataset: xr.Dataset) -> list[str]:
    """Whatever the picture would otherwise hide."""
    caveats = [f"not drawn: {missing}"] if (missing := without_result(dataset)) else []
    if searched(dataset) and (unanswered := without_answer(dataset)):
        caveats.append(f"searches without an answer: {unanswered}")
    if collapsed := counts(dataset)["collapsed"]:
        caveats.append(f"probes that collapsed: {collapsed:,}")
    if alarms := counts(dataset)["alarm"]:
        caveats.append(f"alarms: {alarms:,}")
    if untrusted := int(untrusted_reference(dataset).sum()):
        caveats.append(f"cases with an untrusted reference: {untrusted:,}")
    return caveats


def _data(dataset: xr.Dataset, name: str, *more: str) -> xr.Dataset:
    status = dataset["status"]
    alarm = status.copy(data=status.values == "alarm")
    values = {each: drawable(quantity(dataset, each)) for each in (name, *more)}
    values[name].attrs["size"] = natural_size(dataset)
    return xr.Dataset({**values, "alarm": alarm}, attrs=dataset.attrs)


def _roundoff(values: xr.DataArray) -> list[str]:
    """What a flat scale hides."""
    level = constant_level(values, spans_decades(values))
    if level is None or not (distance := float(abs(values - level).max())):
        return []
    return [f"{values.name} is {level:.6g} to within {distance:.0e}"]


def _panel(dataset: xr.Dataset, name: str, choice: Choice, notes: list[str]) -> Panel:
    if name == "psi":
        return Waves(probes_in_order(dataset), notes)
    if axes := spectrum_axes(dataset, name):
        notes += cautions(dataset, name)
        return (SpectrumLines if len(axes) == 1 else SpectrumPlanes)(probes_in_order(dataset), name, notes)
    if "sample" in lazy_quantity(dataset, name).dims:
        return _time_series(with_collapsed_samples(probes_in_order(dataset)), name, notes)
    if name in verdict_variables(dataset.attrs.get(SEARCHED)):
        return _of_answers(dataset, name, choice, notes)
    across_probes = not choice.y_given and (not choice.x_given or choice.x in (searched(dataset), "t"))
    if searched(dataset) and across_probes:
        return _of_probes(dataset, name, notes)
    return _of_cases(dataset, name, choice, notes)


def _of_answers(dataset: xr.Dataset, name: str, choice: Choice, notes: list[str]) -> Panel:
    if "probe" in (choice.x, choice.y):
        raise StudyError(f"'{name}' has one value for all the probes of a search; choose another axis")
    if parameter := searched(dataset):
        if choice.x in (parameter, "t"):
            return _of_probes(dataset, CROSSING, notes)
        if name == threshold_name(dataset) and not choice.y and (found := Thresholds(dataset, choice.x)).fits:
            return found
    return _of_cases(answers(dataset, name), name, choice, notes)


def _of_probes(dataset: xr.Dataset, name: str, notes: list[str]) -> Probes:
    values = _data(dataset, name)[name]
    notes += _roundoff(values)
    return Probes(dataset, values, notes)


def _of_cases(dataset: xr.Dataset, name: str, choice: Choice, notes: list[str]) -> Panel:
    parameters, data = varying(dataset), _data(dataset, name)
    notes += _roundoff(data[name])
    if blank := int((data[name].isnull() & has_result(dataset)).sum()):
        notes.append(f"not drawn: {blank:,} without a {name}")
    if not parameters:
        return Curves(data.assign(t=dataset.get("end_time", 0.0)), name, "t")
    x = parameters[0] if choice.x == "t" else choice.x
    if choice.y:
        maps = Maps(data, name, x, choice.y)
        if maps.fits and (choice.y_given or not maps.mostly_stripes):
            return maps
        if choice.y_given:
            reason = f"these axes need {maps.count:,} maps, and a figure holds {MOST_FACETS}"
            raise StudyError(
                f"{reason}; fix some of {', '.join(other_axes(data, [x, choice.y]))} with --select"
            )
    if is_ordered(data[x]) and (curves := Curves(data, name, x)).fits:
        return curves
    numeric = [parameter for parameter in parameters if is_numeric(data[parameter])]
    return Scatter(data, name, [x] if choice.x_given else (numeric or parameters)[:MOST_FACETS])


def _time_series(dataset: xr.Dataset, name: str, notes: list[str]) -> Curves:
    """If the cases are too many, evenly spaced ones stand in."""
    sizes = {axis: dataset.sizes[axis] for axis in case_axes(dataset)}
    while True:
        if math.prod(sizes.values()) <= MOST_SERIES:
            part = dataset.isel({axis: evenly(dataset.sizes[axis], size) for axis, size in sizes.items()})
            if (curves := Curves(data := _data(part, name, "t"), name, "t")).fits:
                break
        longest = max(sizes, key=lambda axis: (sizes[axis] > 1 and is_numeric(dataset[axis]), sizes[axis]))
        sizes[longest] = min(sizes[longest] - 1, MOST_LINES)
    if (drawn := part["status"].size) < dataset["status"].size:
        notes.append(f"against time: {drawn} of {dataset['status'].size:,} cases")
    notes += _roundoff(data[name])
    return curves
