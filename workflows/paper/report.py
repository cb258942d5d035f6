"""From the studies' stores to the figures, the tables and the page."""

from collections.abc import Callable, Mapping
from pathlib import Path

import xarray as xr
from matplotlib import rc_context

from ..figures.style import RC
from . import cost, figure1, figure2, figure3, figure4, potentials
from .findings import Findings, Target
from .page import PAGE_NAME, compose
from .tables import write_table

# By the name of its files: the study that a figure shows, and what makes it.
FIGURES: dict[str, tuple[str, Callable[[xr.Dataset], Findings]]] = {
    "figure1": ("velocity", figure1.examine),
    "figure2": ("long_range", figure2.examine),
    "figure3": ("long_range", figure3.examine),
    "figure4": ("soliton", figure4.examine),
    "potentials": ("potentials", potentials.examine),
    "cost": ("cost", cost.examine),
    "cost_2d": ("cost_2d", cost.examine),
}
STUDIES = tuple(dict.fromkeys(study for study, _ in FIGURES.values()))


def write_report(datasets: Mapping[str, xr.Dataset], folder: Path) -> list[Target]:
    """`datasets` holds the store of each of the STUDIES."""
    findings = {}
    with rc_context(RC):
        for name, (study, examine) in FIGURES.items():
            findings[name] = found = examine(datasets[study])
            found.figure.savefig(folder / f"{name}.png", dpi=130)
            write_table(found.table, folder / f"{name}.csv")
    (folder / PAGE_NAME).write_text(compose(datasets, findings), encoding="utf-8")
    return [target for found in findings.values() for target in found.targets]
