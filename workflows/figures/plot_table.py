"""A study's [plot] table, checked without the libraries that draw."""

from ..cases.plan import Plan
from ..errors import StudyError, suggest
from ..store.layout import promised_variables, variables
from ..store.quantities import QUANTITIES, derived_from
from ..store.search_variables import CROSSING


def check_plot_table(plan: Plan) -> None:
    """Refuse now what `tdpsf plot` would only refuse after the run."""
    known = variables(plan)
    stored = [name for name in promised_variables(plan) if known[name].dtype == "float64"]
    series = [name for name in stored if known[name].per == "sample"]
    drawable, table = [*stored, *derived_from(series)], plan.study.plot
    drawable += [name for name, each in known.items() if each.per in ("momentum", "frequency")]
    drawable += ["psi"] * (plan.output.psi != "none")
    drawable += [each for name in plan.study.parameters.searched for each in (f"{name}_crossing", CROSSING)]
    for name in table.show:
        if name in drawable:
            continue
        if name in QUANTITIES or name == "error" or name.startswith("reference_"):
            raise StudyError(f"'{name}' needs a [reference] that gives it", key="plot.show")
        raise StudyError(f"cannot show '{name}'; {suggest(name, drawable)}", key="plot.show")
    joint = [name for columns in plan.study.parameters.joint.values() for name in columns]
    if table.x is not None and table.x not in (
        axes := [*plan.study.axes, *joint, *plan.study.parameters.searched, "t"]
    ):
        raise StudyError(f"'{table.x}' is not an axis; {suggest(table.x, axes)}", key="plot.x")
