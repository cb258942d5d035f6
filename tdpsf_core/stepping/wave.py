"""A wave function in memory that is laid out for fast transforms, and its free flight."""

from functools import lru_cache, partial

from ..backend import Calls, Convolver, phase_factors
from ..checkpoint import Stateful
from ..space.mesh import Mesh


class Wave(Stateful):
    """The array `psi` on `mesh`, which steppers and boundaries change in place.

    Kernels work on `rows`, the same memory as a contiguous 2D array whose rows may be longer than the last
    axis. If `may_defer_drift` is set, a flow may stop short of its end by a free flight of length
    `pending_drift`, which it then merges with its next.

    Args:
        mesh: The points. `psi` has their shape.
        threads: The most threads that its transforms may use.
    """

    STATE = ("psi", "may_defer_drift", "pending_drift")

    def __init__(self, mesh: Mesh, threads: int = 1) -> None:
        self.mesh = mesh
        self.convolver = convolver = Convolver(mesh.shape, threads)
        self.psi, self.rows = convolver.values, convolver.rows
        self.drift = lru_cache(maxsize=8)(partial(_drift, convolver, mesh))
        self.may_defer_drift, self.pending_drift = False, 0.0

    def synchronize(self, pending_drift: float = 0.0) -> None:
        """Fly freely until only `pending_drift` is left undone."""
        for call in self.drift(self.pending_drift - pending_drift):
            call()
        self.pending_drift = pending_drift

    def settle(self, lag: float = 0.0) -> None:
        """`synchronize` as release 0.1 named it and its `lag`."""
        self.synchronize(lag)

    def norm(self) -> float:
        return self.mesh.norm(self.rows)


def _drift(convolver: Convolver, mesh: Mesh, h: float) -> Calls:
    """The kinetic sub-step ψ ← exp(ihΔ/2) ψ, which is exact for any h and a product over the axes."""
    if h == 0:
        return ()
    factors = (phase_factors(k**2, -0.5 * h) for k in mesh.k)
    return tuple(call for axis, factor in enumerate(factors) for call in convolver.prepare(axis, factor))
