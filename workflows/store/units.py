"""The unit of each of a store's variables and coordinates, in a study that has [units]."""

from tdpsf_core import ERROR_TERMS

from ..cases.plan import Plan
from ..study.expressions.functions import SPACE
from ..study.units.inference import observable_dimensions, wave_dimension
from ..study.units.system import ENERGY, LENGTH, MOMENTUM, NUMBER, TIME

_COSTS = {"runtime": "s", "check_runtime": "s", "cpu_time": "s", "memory": "byte"}
_SETTINGS = {
    **dict.fromkeys(("dt", "interval"), TIME),
    **dict.fromkeys(("half_width", "dx", "core", "start", "width", "x0", "sigma"), LENGTH),
    **dict.fromkeys(("attempts", "order", "epsilon", "levels", "strength", "compiled"), NUMBER),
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
    return {name: units.label(found) for name, found in (ours | agreed).items()} | _COSTS | units.labels
