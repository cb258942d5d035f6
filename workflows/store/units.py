"""The unit of each of a store's variables and coordinates, in a study that has [units]."""

from contextlib import suppress

from tdpsf_core import ERROR_TERMS

from ..cases.plan import Plan
from ..errors import StudyError
from ..study.expressions.functions import SPACE
from ..study.units.inference import observable_dimensions, wave_dimension
from ..study.units.product import multiplied, read_product, written
from ..study.units.system import ENERGY, LENGTH, MOMENTUM, NUMBER, TIME, Units
from .search_variables import verdict_variables

_COSTS = {"runtime": "s", "check_runtime": "s", "cpu_time": "s", "memory": "byte"}
_SETTINGS = {
    **dict.fromkeys(("dt", "interval"), TIME),
    **dict.fromkeys(("half_width", "dx", "core", "start", "width", "x0", "sigma"), LENGTH),
    **dict.fromkeys(("attempts", "order", "epsilon", "levels", "strength", "compiled", "rim"), NUMBER),
    "k0": NUMBER.times(LENGTH, -1),
    "origin": LENGTH,
    "hbar": ENERGY.times(TIME),
}
_DIMENSIONS = {
    **dict.fromkeys(SPACE, LENGTH),
    **dict.fromkeys(("t", "end_time"), TIME),
    **dict.fromkeys(("norm", "mass", "initial_norm", "reference_norm"), NUMBER),
    **dict.fromkeys(("error", "error_estimate", "reference_error"), NUMBER),
    **{f"vector_potential_{axis}": MOMENTUM for axis in SPACE},
    **{f"estimate_{name}": NUMBER for name in ERROR_TERMS},
    **{
        f"setting_{name}": dimension
        for stem, dimension in _SETTINGS.items()
        for name in (stem, *(f"{stem}_{axis}" for axis in SPACE))
    },
}


def unit_attribute(plan: Plan, name: str) -> dict[str, str]:
    return {"units": unit} if (unit := stored_units(plan).get(name)) else {}


def stored_units(plan: Plan) -> dict[str, str]:
    """By name, for those whose unit is known. A pure number's is "1"."""
    study = plan.study
    if (units := study.units) is None:
        return {}
    first, *others = (
        observable_dimensions(study.observables, study.parameters, study.states, ndim)
        | {"psi": wave_dimension(ndim)}
        for ndim in plan.dimensions
    )
    agreed = {name: found for name, found in first.items() if all(o.get(name) == found for o in others)}
    # A parameter may have the name of a variable that the store does not hold.
    ours = {name: found for name, found in _DIMENSIONS.items() if name not in study.parameters.names}
    labels = {name: units.label(found) for name, found in (ours | agreed).items()} | _COSTS | units.labels
    for name in labels.keys() & study.parameters.searched:
        labels |= dict.fromkeys(verdict_variables(name)[:3], labels[name])
    return labels | _spectral_units(plan, units, labels)


def _spectral_units(plan: Plan, units: Units, labels: dict[str, str]) -> dict[str, str]:
    found = dict.fromkeys(plan.momenta, MOMENTUM)
    if plan.momenta:
        density = NUMBER.times(MOMENTUM, -len(plan.momenta))
        found |= {f"spectrum_{name}": density for name in ("out", "in", "error")}
        found |= {f"scattering_{name}": NUMBER for name in ("transmission", "reflection", "error")}
        found |= {"scattering_energy": ENERGY, "spectrum_unfinished": NUMBER}
    spectral = {name: units.label(dimension) for name, dimension in found.items()}
    if spectra := plan.output.spectra:
        spectral["frequency"] = written(multiplied([({"rad": 1}, 1), (units.bases[1], -1)]))
        for name in labels.keys() & spectra.of:
            with suppress(StudyError):  # The user's own label may be any text.
                factors = [(read_product(labels[name]), 2), (read_product(units.label(TIME)), 2)]
                spectral[f"spectrum_{name}"] = written(multiplied(factors))
    return spectral
