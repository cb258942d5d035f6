"""Which framelets are outgoing, incoming or ambiguous (Soffer and Stucchio, section 2.3)."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ..errors import SettingError, require_fraction
from .frame import GaussianFrame


class FrameletSets(NamedTuple):
    """Three disjoint sets that cover the frame, as boolean arrays of its shape."""

    outgoing: NDArray[np.bool_]
    incoming: NDArray[np.bool_]
    ambiguous: NDArray[np.bool_]


def spreading_radius(
    t: Any, sigma: float, epsilon: float, ndim: int, *, norm: Literal["L2", "H1"] = "L2", speed: Any = 0.0
) -> Any:
    """R(t): outside this distance from its centre, a freely moving framelet has a norm of at most ε.

    Args:
        t: The time, a number or an array.
        sigma: The framelet's width σ.
        epsilon: ε, between 0 and 1.
        ndim: The number of dimensions.
        norm: "L2" or "H1".
        speed: |k| of the framelet, which matters only in H¹. It broadcasts against `t`.

    Example:
        >>> print(spreading_radius(np.array([0, 1]), sigma=1, epsilon=1 / math.e, ndim=2) ** 2)
        [2. 4.]
    """
    require_fraction("boundary.epsilon", epsilon)
    if norm == "L2":
        square = scipy.special.gammainccinv(ndim / 2, epsilon**2)
    elif norm == "H1":
        square = np.maximum(
            scipy.special.gammainccinv(ndim / 2, epsilon**2 / (4 * (1 + speed**2))),
            scipy.special.gammainccinv(ndim / 2 + 1, min(1.0, (epsilon * sigma) ** 2 / (2 * ndim))),
        )
    else:
        raise SettingError("norm", f"must be 'L2' or 'H1', not {norm!r}")
    return np.hypot(sigma, t / sigma) * np.sqrt(square)


def spreading_speed(sigma: float, epsilon: float, ndim: int) -> float:
    """The limit of R(t)/t in L². A framelet that is faster outruns its own spreading."""
    return float(spreading_radius(0.0, sigma, epsilon, ndim)) / sigma**2


def classify(
    frame: GaussianFrame,
    epsilon: float,
    interval: float,
    end: float = math.inf,
    *,
    norm: Literal["L2", "H1"] = "L2",
) -> FrameletSets:
    """Sort the framelets by where their balls of radius R(t) go under the free flow.

    An outgoing framelet's ball stays beyond one face of the interior. Any other is incoming if its ball stays
    inside the box until the next filtering, and ambiguous if not.

    Args:
        frame: The framelets. Its mesh gives the interior and the box.
        epsilon: The norm that a framelet may have outside its ball, between 0 and 1.
        interval: The time to the next filtering.
        end: The time until which an outgoing ball must stay away.
        norm: "L2" or "H1", as for `spreading_radius`.

    Returns:
        The sets `outgoing`, `incoming` and `ambiguous`, as boolean arrays of `frame.shape`.

    Example:
        >>> from tdpsf_core import Grid
        >>> frame = GaussianFrame(Grid(interior=8, half_width=16, dx=0.125).mesh(), sigma=1.0)
        >>> a, k = np.meshgrid(*frame.positions, *frame.momenta, indexing="ij")
        >>> outgoing = classify(frame, epsilon=1e-3, interval=0.1).outgoing
        >>> print(outgoing.any(), (a * k > 0)[outgoing].all(), (abs(a) > 8)[outgoing].all())
        True True True
    """
    mesh, sigma = frame.mesh, frame.sigma
    lattice = np.ix_(*frame.positions, *frame.momenta)
    positions, momenta = lattice[: mesh.ndim], lattice[mesh.ndim :]
    speed = np.sqrt(sum(k**2 for k in momenta))

    def radius(t: float) -> Any:
        return spreading_radius(t, sigma, epsilon, mesh.ndim, norm=norm, speed=speed)

    outgoing = np.zeros(frame.shape, dtype=bool)
    stays = np.ones(frame.shape, dtype=bool)
    # R is convex and the centre's path is straight, so the ends of a span of time decide for all of it.
    for a, k, interior, half_width in zip(positions, momenta, mesh.interior, mesh.half_width, strict=True):
        gap, outward = np.abs(a) - interior, np.sign(a) * k
        later = outward >= radius(0) / sigma**2 if end == math.inf else gap + outward * end > radius(end)
        outgoing |= (gap > radius(0)) & later
        for t in (0, interval):
            stays &= np.abs(a + k * t) + radius(t) <= half_width
    return FrameletSets(outgoing, ~outgoing & stays, ~outgoing & ~stays)
