"""The dimensions that a study's spectra add to its store."""

import math
import warnings
from collections.abc import Collection

from ..errors import StudyError, StudyWarning
from ..study.spectra import Spectra, TimeSpectra, Values
from .case import Case

MOMENTA = {1: ("momentum",), 2: ("momentum_x", "momentum_y")}
FREQUENCY = "frequency"


def momenta_for(spectra: Spectra, ndim: int) -> tuple[Values, ...]:
    """One list for each axis, or none."""
    if len(spectra.momentum) > ndim:
        raise StudyError("gives two axes, but the grid has one; give one range", key="spectra.momentum")
    return spectra.momentum * ndim if len(spectra.momentum) == 1 else spectra.momentum


def momentum_axes(cases: Collection[Case]) -> dict[str, Values]:
    first = next(iter(cases)).momenta
    if first and any(case.problem.grid.ndim == 3 for case in cases):
        reason = 'is not supported in 3D, but with grid.symmetry = "spherical"; remove it'
        raise StudyError(reason, key="spectra.momentum")
    if first and any(len(case.momenta) != len(first) for case in cases):
        reason = "spectra of different dimensions cannot share a store; make a study for each"
        raise StudyError(reason, key="spectra.momentum")
    return dict(zip(MOMENTA.get(len(first), ()), first, strict=True))


def too_sparse(spectra: TimeSpectra, end: float, samples: int) -> str:
    """Why so many samples cannot give all of the frequencies, or nothing if they can."""
    limit, highest = math.pi * (samples - 1) / end, max(map(abs, spectra.frequency))
    if highest <= limit * (1 + 1e-9):
        return ""
    return (
        f"the samples are too sparse for frequencies above {limit:.4g}, where the spectrum is NaN; raise "
        f"time.samples to {math.ceil(highest * end / math.pi) + 1} at least"
    )


def warn_if_sparse(spectra: TimeSpectra | None, cases: Collection[Case]) -> None:
    if spectra:
        sparsest = max((case.problem for case in cases), key=lambda each: each.end / (each.samples - 1))
        if reason := too_sparse(spectra, sparsest.end, sparsest.samples):
            warnings.warn(f"spectra.frequency: {reason}", StudyWarning, stacklevel=4)
