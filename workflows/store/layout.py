"""The variables of a store, and how they are cut into files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from tdpsf_core import ERROR_TERMS, SETTINGS

from ..cases.plan import Plan
from ..errors import StudyError
from ..study.search import BLEW_UP, PROBE
from ..study.tables import AXES
from .contents import CHECKED, is_first_array
from .quantities import QUANTITIES, derived_from
from .search_variables import CROSSING, verdict_variables

# A chunk spans many cases, to keep the files few, yet is cheap to rewrite when one of them finishes.
CHUNK_BYTES = 2**20
CHUNK_CASES = 4096


@dataclass(frozen=True)
class Variable:
    long_name: str
    per: Literal["search", "case", "sample", "point", "momentum", "frequency"]
    dtype: Any = "float64"
    fill: Any = math.nan


VARIABLES = {
    "status": Variable("status: pending, ok, alarm or failed", "case", str, "pending"),
    "message": Variable("cause of the alarm or failure", "case", str, ""),
    "t": Variable("time", "sample"),
    "end_time": Variable("time at which the case is meant to end", "case"),
    "norm": Variable("norm on the interior", "sample"),
    "mass": Variable("mass held by the solver", "sample"),
    "error_estimate": Variable("estimated relative error", "sample"),
    "initial_norm": Variable("norm of the initial wave", "case"),
    "runtime": Variable("seconds spent propagating", "case"),
    "checked": Variable(CHECKED, "case", "bool", False),
    "check_runtime": Variable("seconds spent on second runs", "case"),
    "cpu_time": Variable("CPU seconds spent in the solver", "case"),
    "memory": Variable("bytes in the solver's arrays", "case"),
    "psi": Variable("wave function", "point", "complex128", complex(math.nan, math.nan)),
    "error": Variable("relative error on the interior", "sample"),
    "reference_norm": Variable("norm of the reference on the interior", "sample"),
    "reference_error": Variable("relative distance between two large boxes", "sample"),
    "reference_status": Variable("status of the large box: trusted or untrusted", "case", str, ""),
    "reference_message": Variable("why the large box is untrusted", "case", str, ""),
    **{f"estimate_{name}": Variable(long_name, "sample") for name, long_name in ERROR_TERMS.items()},
    **{f"setting_{name}": Variable(long_name, "case") for name, long_name in SETTINGS.items()},
    "setting_hbar": Variable("ħ, unless it is 1", "case"),
    **{
        f"setting_origin_{axis}": Variable(f"origin of the box along {axis}, unless it is 0", "case")
        for axis in (*AXES, "r")
    },
    **{f"vector_potential_{axis}": Variable(f"vector potential along {axis}", "sample") for axis in AXES},
}

_BY_MOMENTUM = {
    "spectrum_out": Variable("spectrum of the waves that have left", "momentum"),
    "spectrum_in": Variable("spectrum of the initial wave", "momentum"),
    "spectrum_error": Variable("estimated error of spectrum_out", "momentum"),
    "spectrum_unfinished": Variable("1 where waves had not finished leaving", "momentum"),
    "spectrum_message": Variable("at which momenta spectrum_out is unfinished or in doubt", "case", str, ""),
}
_SCATTERING = {
    "scattering_energy": Variable("energy of the incoming wave", "momentum"),
    "scattering_transmission": Variable("transmission", "momentum"),
    "scattering_reflection": Variable("reflection", "momentum"),
    "scattering_error": Variable("estimated error of the transmission and the reflection", "momentum"),
}


def time_spectra(plan: Plan) -> dict[str, Variable]:
    """The variables that follow from the samples and the frequencies."""
    if (spectra := plan.output.spectra) is None:
        return {}
    return {f"spectrum_{name}": Variable(f"power spectrum of {name}", "frequency") for name in spectra.of} | {
        "frequency_message": Variable("why the spectra in time are in doubt", "case", str, "")
    }


def _by_momentum(plan: Plan) -> dict[str, Variable]:
    return _BY_MOMENTUM | _SCATTERING if plan.momenta else {}


def variables(plan: Plan) -> dict[str, Variable]:
    """All that the store may come to hold. An axis or an observable displaces a variable of its name."""
    labels = _labels(plan)
    ours = {name: variable for name, variable in VARIABLES.items() if name not in labels}
    observables = {name: Variable(name, "sample") for name in plan.study.observables}
    return ours | _of_a_search(plan) | observables | _by_momentum(plan) | time_spectra(plan)


def _of_a_search(plan: Plan) -> dict[str, Variable]:
    if (search := plan.study.parameters.search) is None:
        return {}
    name, crossing = search.name, search.table.crossing
    formula = "crossing" if crossing.calls else crossing.source
    verdict = (
        Variable(f"{name} at which {formula} changes sign", "search"),
        Variable(f"nearest {name} probed below the change of sign", "search"),
        Variable(f"nearest {name} probed above the change of sign", "search"),
        Variable("why the search found nothing", "search", str, ""),
        Variable(
            "status of the search: pending, found, no_crossing, alarm or failed", "search", str, "pending"
        ),
    )
    return {
        "status": Variable("status: pending, ok, alarm, collapsed, failed or unused", "case", str, "pending"),
        name: Variable(name, "case"),
        CROSSING: Variable(formula, "case"),
        BLEW_UP: Variable("1 if the wave collapsed, and 0 if not", "case"),
        **dict(zip(verdict_variables(name), verdict, strict=True)),
    }


def _labels(plan: Plan) -> list[str]:
    """The names of the axes, of the joint axes' parameters, and of the searched one."""
    parameters = plan.study.parameters
    return [
        *plan.study.axes,
        *(name for each in parameters.joint.values() for name in each),
        *parameters.searched,
    ]


def _reserved(plan: Plan) -> list[str]:
    """A study that release 0.1 could state keeps the names that were free then."""
    problems = (case.problem for case in plan.places)
    if (
        plan.study.units
        or plan.probes
        or any(each.grid.placement or not each.equation.is_standard for each in problems)
    ):
        return list(VARIABLES)
    return list(filter(is_first_array, VARIABLES))


def promised_variables(plan: Plan) -> list[str]:
    """What the store holds from the start. Error terms and settings join when a case first reports them."""
    names = [
        "status",
        "message",
        "t",
        "end_time",
        "norm",
        "mass",
        "error_estimate",
        "initial_norm",
        "runtime",
        "checked",
        "check_runtime",
        "cpu_time",
        "memory",
    ]
    references = [variant.table for variant in plan.study.reference.values()]
    if plan.output.psi != "none":
        names += ["psi"]
    if any(table.exact or table.large_box for table in references):
        names += ["error", "reference_norm"]
    if any(table.large_box for table in references):
        names += ["reference_error", "reference_status", "reference_message"]
    names += [*(_BY_MOMENTUM if plan.momenta else ()), *time_spectra(plan)]
    held = variables(plan)
    return [
        name for name in dict.fromkeys([*names, *_of_a_search(plan), *plan.study.observables]) if name in held
    ]


def check_axis_names(plan: Plan) -> None:
    labels, observables = _labels(plan), plan.study.observables
    clashes = {*labels, *observables} & {*VARIABLES, *derived_from(VARIABLES)}
    reserved = _reserved(plan) if clashes else []  # It looks at every case.
    reserved += [*plan.spectral_axes, *_by_momentum(plan), *time_spectra(plan)]
    for name in sorted(_by_momentum(plan).keys() & time_spectra(plan).keys()):
        reason = f"its spectrum would be {name}, which is that by momentum; rename it"
        raise StudyError(reason, key=f"observables.{name.removeprefix('spectrum_')}")
    for searched in plan.study.parameters.searched:
        reserved += [PROBE, CROSSING, BLEW_UP, *verdict_variables(searched)]
    for name in labels:
        if name in (*reserved, *QUANTITIES, "sample") or labels.count(name) > 1:
            reason = (
                f"the store already uses this name, so no axis can have it; rename the axis, for example to "
                f'{name}0, and add {name} = "{name}0" to [parameters]'
            )
            raise StudyError(reason, key=f"parameters.{name}")
    for name in observables:
        others = (*reserved, *observables)
        if name in (*reserved, *QUANTITIES, *derived_from(others), *plan.study.axes, "sample"):
            reason = f"the store already uses this name; choose another, such as {name}0"
            raise StudyError(reason, key=f"observables.{name}")


def check_letter_case(plan: Plan) -> None:
    """Each name is a folder, and some file systems take T for t."""
    seen: dict[str, str] = {}
    for name in (*plan.output.axes, *plan.spectral_axes, *variables(plan), *plan.axes, *_labels(plan)):
        if (other := seen.setdefault(name.casefold(), name)) != name:
            raise StudyError(f"this file system cannot tell '{name}' from '{other}'; rename '{name}'")


def inner_dimensions(variable: Variable, plan: Plan) -> dict[str, int]:
    """The dimensions of one case's value."""
    if variable.per in ("search", "case"):
        return {}
    if variable.per == "sample":
        return {"sample": plan.samples}
    if variable.per in ("momentum", "frequency"):
        return {name: len(at) for name, at in plan.spectral_axes.items() if name.startswith(variable.per)}
    space = {axis: len(x) for axis, x in zip(plan.output.axes, plan.output.points, strict=True)}
    return {"sample": plan.samples, **space} if plan.output.psi == "samples" else space


def spectral_bytes(plan: Plan) -> int:
    """Of the spectra of one case, at most."""
    held = _BY_MOMENTUM | _SCATTERING if len(plan.momenta) == 1 else _BY_MOMENTUM if plan.momenta else {}
    sizes = (inner_dimensions(each, plan) for each in (held | time_spectra(plan)).values())
    return sum(8 * math.prod(size.values()) for size in sizes)


def chunk_shape(cases: Sequence[int], inner: Sequence[int], itemsize: int) -> tuple[int, ...]:
    """Fill a chunk from the last axis, along which cases run in order."""
    room = min(CHUNK_CASES, CHUNK_BYTES // (itemsize * math.prod(inner)))
    chunk = list(inner)
    if room == 0 and len(inner) > 1:
        # Cut a large field along its first dimension, so that one sample can be read alone.
        chunk[0] = min(inner[0], max(1, 16 * CHUNK_BYTES // (itemsize * math.prod(inner[1:]))))
    for length in reversed(cases):
        chunk.insert(0, max(1, min(length, room)))
        room //= length
    return tuple(chunk)
