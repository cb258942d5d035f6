"""The page that sets our results beside the paper's."""

from collections import Counter
from collections.abc import Iterable, Mapping

import xarray as xr

from ..store.summary import tally
from .findings import Findings, Target, markdown_table

PAGE_NAME = "README.md"
PAGE_MARK = "<!-- Written by `tdpsf reproduce`, which replaces this file. -->"

INTRODUCTION = """\
# Our results beside the paper's

`tdpsf reproduce` reruns the experiments of A. Soffer and C. Stucchio, *Open Boundaries for the Nonlinear
Schrödinger Equation*, and computes our numbers and the verdicts below from its stores. The paper's points in
Figures 1 to 3 are model-read from the plots of the December 2006 preprint; those in Figure 4 are computed
from the coordinates in its LaTeX source. `tdpsf new NAME` copies a study, whose comments give each departure
from the paper's settings."""


def compose(datasets: Mapping[str, xr.Dataset], findings: Mapping[str, Findings]) -> str:
    studies = [
        [f"`{study}`", tally(Counter(dataset["status"].values.ravel().tolist())), _reference(dataset)]
        for study, dataset in datasets.items()
    ]
    parts = [
        PAGE_MARK,
        INTRODUCTION,
        target_table(target for found in findings.values() for target in found.targets),
        markdown_table(["Study", "Cases", "Errors are measured against"], studies),
        "An alarm means that a case ran, but that its tolerance is not assured. It also counts the error of "
        "the time steps, which a large box shares and so does not show.",
    ]
    for name, found in findings.items():
        parts += [f"## {found.title}", f"![{found.title}]({name}.png)", found.text]
        parts += [f"Numbers: [{name}.csv]({name}.csv)"]
    return "\n\n".join(parts) + "\n"


def target_table(targets: Iterable[Target]) -> str:
    rows = [
        [target.claim, target.measured, "met" if target.verdict == "met" else f"**{target.verdict}**"]
        for target in targets
    ]
    return markdown_table(["Target", "Measured", "Verdict"], rows)


def _reference(dataset: xr.Dataset) -> str:
    if "reference_status" not in dataset:
        return "the exact solution"
    untrusted = dataset["reference_status"].values == "untrusted"
    if untrusted.any():
        return (
            f"a large box that is **not trusted** in {untrusted.sum()} of {untrusted.size} cases, so neither "
            f"are their errors: {dataset['reference_message'].values[untrusted][0]}"
        )
    distance = float(dataset["reference_error"].max())
    return f"a large box, trusted: a narrower one differs by at most {distance:.1e}"
