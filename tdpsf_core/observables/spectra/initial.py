"""The initial wave in momentum space, read from its formula: a box need not hold what never comes in."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ...backend import Complex, Real, fft, phase_factors
from ...errors import SettingError
from ...space.aliasing import marginals
from ...space.callables import Field, finite_part
from ...space.mesh import Mesh, crossed, evaluate, fast_size, momenta, squared
from ...space.quadrature import CELLS, Panels

# By dimension, the most points on which the wave is looked for.
MOST_POINTS = {1: 2**16, 2: 2**20}
# The most values in a matrix of phases.
BLOCK = 2**20


class InitialWave:
    """The standard wave, on a quadrature rule that holds all of it and has edges at ±`faces`.

    It lies at least within ±`reach`, and has momenta up to `top`.

    Attributes:
        x: The rule's nodes along each axis.
        weights: Its weights.
        psi: The wave on their product.
        peak: The largest modulus of its transform.
        mass: Its squared norm.
    """

    def __init__(
        self, initial: Field, mesh: Mesh, faces: Real, reach: Real, top: Real, tolerance: float
    ) -> None:
        dx = np.minimum(mesh.dx, math.pi / top)
        points, psi, spans = _held(initial, np.maximum(mesh.half_width, reach), dx, (tolerance / 1e4) ** 2)
        dx = np.array([x[1] - x[0] for x in points])
        # Against a plane wave of the mesh, the wave has up to twice the mesh's momenta.
        rules = [_rule(*each) for each in zip(spans, faces, dx / 1.5, strict=True)]
        self.x, self.weights = [rule.nodes for rule in rules], [rule.weights for rule in rules]
        self.psi = np.nan_to_num(evaluate(initial, self.x))
        self._top, self._faces = math.pi / dx, faces

        amplitude = np.abs(fft(psi)) * math.prod(dx / math.sqrt(2 * math.pi))
        k = [momenta(x.size, step) for x, step in zip(points, dx, strict=True)]
        self._ring = 2 * max(each[1] for each in k)
        self._envelope = ring_maxima(np.sqrt(sum(crossed([each**2 for each in k]))), amplitude, self._ring)
        self.peak = float(amplitude.max())

        density = squared(psi)
        self.mass = float(density.sum() * dx.prod())
        beyond = np.sqrt(
            sum(crossed([(abs(x) - L).clip(0) ** 2 for x, L in zip(points, faces, strict=True)]))
        )
        self.density_outside = float(density[beyond > 0].max(initial=0))
        self._cell = dx.min()
        shares = np.bincount((beyond / self._cell).astype(int).ravel(), density.ravel()) / density.sum()
        self._farther = np.sqrt(np.cumsum(shares[::-1])[::-1])

    def transform(self, k: Sequence[Real], bounds: Sequence[Sequence[float]]) -> Complex:
        """(2π)^(−d/2) ∫ψ exp(−ikx) dx between the `bounds`, on the product of the momenta `k`."""
        values: Complex = self.psi
        for x, weights, wanted, top, (lower, upper) in zip(
            self.x, self.weights, k, self._top, bounds, strict=True
        ):
            inside = np.flatnonzero((lower < x) & (x < upper))
            total = np.zeros((*values.shape[1:], wanted.size), complex)
            for part in np.array_split(inside, 1 + inside.size * wanted.size // BLOCK):
                phases = phase_factors(-np.outer(x[part], wanted))
                total += (values[part].T * weights[part]) @ phases
            values = total * (np.abs(wanted) <= top) / math.sqrt(2 * math.pi)
        return values

    def envelope(self, speed: Real) -> Real:
        """The transform's largest modulus at about each `speed`, in any direction."""
        return _tabulated(self._envelope, speed / self._ring)

    def farther(self, distance: Real) -> Real:
        """The share of the norm that lies more than each `distance` from the interior."""
        return _tabulated(self._farther, np.maximum(distance / self._cell, 1))


def _tabulated(table: Real, index: Real) -> Real:
    """Linear between the entries, and zero after the last."""
    return np.asarray(np.interp(index, np.arange(table.size), table, right=0))


def ring_maxima(speed: Real, values: Real, width: float) -> Real:
    """The largest of `values` on each ring of speeds: the nth is centred on n·`width`."""
    rings = np.rint(speed / width).astype(int).ravel()
    maxima = np.zeros(rings.max() + 1)
    np.maximum.at(maxima, rings, values.ravel())
    return maxima


def _held(
    initial: Field, reach: Real, dx: Real, share: float
) -> tuple[list[Real], Complex, list[tuple[float, float]]]:
    """Even points that hold all but `share` of the mass, the wave on them, and the spans that it takes."""
    found = None
    with suppress(SettingError):  # A table ends.
        while True:
            shape = [fast_size(n) for n in 2 * reach / dx]
            if found and math.prod(shape) > MOST_POINTS[len(shape)]:
                break
            points = [(np.arange(n) - n // 2) * 2 * x / n for n, x in zip(shape, reach, strict=True)]
            psi = finite_part(evaluate(initial, points)).astype(complex)
            spans = [_span(*each, share) for each in zip(points, marginals(squared(psi)), strict=True)]
            found = points, psi, spans
            if (np.abs(spans).max(axis=1) < 0.9 * reach).all():
                break
            reach = 2 * reach
    assert found is not None
    return found


def _span(x: Real, weights: Real, share: float) -> tuple[float, float]:
    least = share * weights.sum()
    first, last = np.cumsum(weights).searchsorted(least), np.cumsum(weights[::-1]).searchsorted(least)
    return float(x[max(first - 1, 0)]), float(x[-max(last, 1)])


def _rule(span: tuple[float, float], face: float, dx: float) -> Panels:
    edges = np.unique(np.clip([*span, -face, 0, face], *span))
    pieces = [
        np.linspace(lower, upper, math.ceil((upper - lower) / (CELLS * dx)) + 1)
        for lower, upper in pairwise(edges)
    ]
    return Panels(np.unique(np.concatenate(pieces)))
