"""The motion that a uniform vector potential gives to every wave alike.

With unit mass, a free wave of momentum k gains the phase −∫(k + A)²/2 dt (D. M. Wolkow, Z. Phys. 94 (1935)
250): it flies freely, is displaced by ∫A dt, and turns by −∫A²/2 dt.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ..backend import Real
from ..errors import SettingError
from ..space.callables import Field, call
from ..space.mesh import Mesh

KEY = "equation.vector_potential"
# A is a polynomial on each panel of time. One that is not, to this share of the largest A·end, is split.
FIRST_PANELS, NODES, SPLIT, PRECISION = 2**8, 12, 4, 1e-17
MOST_PANELS = 2**18
# A jump is located to within fewer roundings of the last time than this.
SIDE_ROUNDINGS = 256


class Quiver:
    """The standard vector potential from t = 0 to the last of `edges`, and its integrals.

    No pulse may hide between two of the `edges`.

    Attributes:
        components: Along each axis, a callable of t or None.
        speed: The largest |A| along each axis.
        excursion: The farthest that it carries a wave along each axis, between any two times.
    """

    def __init__(self, components: Sequence[Field | None], edges: Real) -> None:
        self.components = tuple(components)
        self._end = float(edges[-1])
        self._edges, values = self._panels(np.union1d(edges, np.linspace(0, self._end, FIRST_PANELS + 1)))
        self._half = np.diff(self._edges) / 2
        self._last = values[:, -1, -1]
        self._series = chebyshev.chebint(values @ _fit()[1], lbnd=-1, axis=-1) * self._half[:, None]
        totals = self._series.sum(axis=-1)
        self._series[..., 0] += np.cumsum(totals, axis=-1) - totals
        path = self._series[:-1] @ chebyshev.chebvander(_fit()[0], NODES).T
        self.speed: tuple[float, ...] = tuple(np.abs(values[:-1]).max(axis=(1, 2)).tolist())
        self.excursion: tuple[float, ...] = tuple(np.ptp(path, axis=(1, 2)).tolist())

    def __call__(self, times: Real) -> Real:
        """A at `times`, with a leading index for the axis."""
        return np.array([read_component(each, times) if each else 0 * times for each in self.components])

    def beside(self, times: Real, sides: Real | float) -> Real:
        """A just before `times` where `sides` is −1, and just after where it is 1, as it may jump there."""
        return self(times + sides * SIDE_ROUNDINGS * math.ulp(self._end))

    def _panels(self, edges: Real) -> tuple[Real, Real]:
        """Edges, and each component and A²/2 at the nodes between them."""
        while edges.size <= MOST_PANELS:
            width = np.diff(edges)[:, None]
            values = self(edges[:-1, None] + width * (1 + _fit()[0]) / 2)
            values = np.concatenate([values, [(values**2).sum(axis=0) / 2]])
            largest = np.abs(values).max(axis=(1, 2))[:, None]
            tail = np.abs(values @ _fit()[1][:, -2:]).sum(axis=-1)
            # The first test spares what is only the round-off of a phase such as ωt.
            rough = (tail > 1e-11 * largest) & (tail * width.T > 10 * PRECISION * largest * self._end)
            inner = edges[:-1, None] + width * np.arange(1, SPLIT) / SPLIT
            finer = np.union1d(edges, inner[rough.any(axis=0)])
            if finer.size == edges.size:
                return edges, values
            edges = finer
        raise SettingError(KEY, "varies too quickly to be integrated; smooth it, or lower time.end")

    def integrals(self, times: Real) -> Real:
        """From 0 to each of `times` (columns): the displacement along each axis, and last ∫A²/2 dt."""
        panel = np.searchsorted(self._edges[1:-1], times)
        place = np.minimum(np.maximum((times - self._edges[panel]) / self._half[panel] - 1, -1), 1)
        polynomials = np.cos(np.arccos(place)[:, None] * np.arange(NODES + 1))
        # Trial steps may pass the end.
        beyond = self._last[:, None] * np.maximum(times - self._end, 0)
        return np.asarray(np.einsum("apn,pn->ap", self._series[:, panel], polynomials) + beyond)

    def shortened(self, interval: float, mesh: Mesh) -> float:
        """The time in which waves on `mesh` get as far at most as in `interval` without the field."""
        times = [interval]
        for axis in mesh.open_axes:
            speed = mesh.nyquist[axis]
            times.append(
                max(interval * speed / (speed + self.speed[axis]), interval - self.excursion[axis] / speed)
            )
        return min(times)


@cache
def _fit() -> tuple[Real, Real]:
    """Chebyshev's points, and the matrix from values at them to coefficients.

    They include the ends, so that no jump can hide between two panels.
    """
    nodes = -np.cos(math.pi * np.arange(NODES) / (NODES - 1))
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, NODES - 1)).T


def read_component(component: Field, times: Real) -> Real:
    """One axis's A, in the shape of `times`."""
    try:
        values = np.broadcast_to(call(component, {"t": times}), times.shape)
    except (TypeError, ValueError):  # It takes only one time at once.
        values = np.reshape([call(component, {"t": t}) for t in times.ravel().tolist()], times.shape)
    if not np.isfinite(values).all():
        raise SettingError(
            KEY, f"is not finite at t = {times[~np.isfinite(values)].min():g}; check the formula"
        )
    if np.any(values.imag):
        raise SettingError(KEY, "must be real; take its real part")
    return np.asarray(values.real, float)
