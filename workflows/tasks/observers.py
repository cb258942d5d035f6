"""What a case measures at each sample, so that it need not keep its waves."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tdpsf_core import Snapshot

from ..cases.output import Output
from ..reference.reference import Reference
from ..study.expressions.expression import Formula


def comparison(reference: Formula | Reference) -> Callable[[Snapshot], tuple[float, float]]:
    """The distance from the reference, and the reference's norm, on the interior."""

    def compare(snapshot: Snapshot) -> tuple[float, float]:
        if isinstance(reference, Formula):
            mesh, psi = snapshot.mesh, snapshot.interior
            expected = mesh.evaluate(reference, interior=True, t=snapshot.t)
        elif reference.mesh is not None and snapshot.index < len(reference.psi):
            mesh, expected = reference.mesh, reference.psi[snapshot.index]
            psi = snapshot.interpolate(mesh.interior_x)  # Exact where the two share their points.
        else:
            return np.nan, np.nan
        return mesh.interior_norm(psi - expected), mesh.interior_norm(expected)

    return compare


def wave(output: Output, samples: int) -> Callable[[Snapshot], NDArray[np.complex128] | None]:
    """The wave at the store's points, or None at a sample that is not kept."""

    def keep(snapshot: Snapshot) -> NDArray[np.complex128] | None:
        if output.psi == "final" and snapshot.index < samples - 1:
            return None
        if output.on_mesh:
            return snapshot.interior.copy()
        # The points span all the interiors of the study; beyond its own, a case has no answer.
        inside = [
            np.abs(x - np.clip(x, *span)) <= 1e-12 * max(map(abs, span))
            for x, span in zip(output.points, snapshot.mesh.bounds, strict=True)
        ]
        psi = np.full([len(x) for x in output.points], complex(np.nan, np.nan))
        points = tuple(x[mask] for x, mask in zip(output.points, inside, strict=True))
        psi[np.ix_(*inside)] = snapshot.interpolate(points)
        return psi

    return keep
