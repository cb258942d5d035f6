"""The large-box run that cases are compared with, and how far it can be trusted."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tdpsf_core import Mesh

from ..cases.case import LargeBox

BOX_FAILED = "the large box failed"
# The check runs with this share of the added width. Whatever the rim sends back, it sends back sooner.
CHECK_WIDTH = 0.75
# A reference may be wrong by this share of the error that it measures.
TRUSTED_SHARE = 0.1


@dataclass(frozen=True)
class Reference:
    """Per sample: the wave on the interior of `mesh`, and its relative distance from the check's."""

    mesh: Mesh | None
    psi: NDArray[np.complex128]
    error: NDArray[np.float64]
    initial_norm: float
    tolerance: float | None = None  # What a converged box set out to meet.
    failure: str = ""

    @classmethod
    def failed(cls, failure: str) -> "Reference":
        return cls(None, np.empty(0, complex), np.empty(0), np.nan, failure=failure)

    def verdict(self, case_error: NDArray[np.float64], tolerance: float) -> tuple[str, str]:
        """The reference's status and message for a case with these errors."""
        if self.failure:
            return "untrusted", f"{BOX_FAILED}: {self.failure}"
        own = np.max(self.error[: len(case_error)], initial=0.0)
        tolerance = min(tolerance, self.tolerance or tolerance)
        allowed = max(tolerance, TRUSTED_SHARE * np.nanmax(case_error, initial=0.0))
        if own <= allowed:
            return "trusted", ""
        check = "coarser, narrower" if self.tolerance else "narrower"
        fix = "raise reference.large_box"
        if self.tolerance and own <= self.tolerance:
            fix = "lower reference.tolerance"
        return "untrusted", (
            f"the large box differs from a {check} one by {own:.1e}, more than the {allowed:.1e} "
            f"that this case allows; {fix}, or lower reference.end"
        )


@dataclass(frozen=True)
class BoxRun:
    box: LargeBox
    factor: float


def box_runs(box: LargeBox) -> list[BoxRun]:
    """The box and its check, which can run side by side. A converged box checks itself."""
    check = [BoxRun(box, 1 + CHECK_WIDTH * (box.factor - 1))] if box.tolerance is None else []
    return [BoxRun(box, box.factor), *check]


def combine(wide: Reference, check: Reference | None = None) -> Reference:
    if check is None or wide.mesh is None:
        return wide
    if check.mesh is None:
        return check
    return replace(wide, error=distances(wide.mesh, wide.psi, check.psi) / wide.initial_norm)


def distances(mesh: Mesh, a: NDArray[np.complex128], b: NDArray[np.complex128]) -> NDArray[np.float64]:
    return np.array([mesh.interior_norm(one - other) for one, other in zip(a, b, strict=True)])
