"""Composite Gauss–Lobatto rules that tell on which of their panels they fail."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ..backend import Real

# A panel has this many nodes, and at first spans at most this many cells: enough for products of waves.
NODES, CELLS = 24, 10
SPLIT = 4
# Nodes at a panel's ends see a jump anywhere on it. They lie inside by this share of the farthest edge's
# distance, and so ignore a jump at an edge; but by no more than that share of the panel.
INSET, MOST_INSET = 2.0**-47, 1e-4


class Panels:
    """A rule on the intervals between `edges`."""

    def __init__(self, edges: Real) -> None:
        self.edges = edges
        self._half = np.diff(edges)[:, None] / 2
        nodes, weights, _ = _lobatto()
        places = edges[:-1, None] + self._half * (1 + nodes)
        self._inset = INSET * max(-edges[0], edges[-1])
        places[:, :: NODES - 1] += np.minimum(self._inset, 2 * MOST_INSET * self._half) * (1, -1)
        self.nodes: Real = places.ravel()
        self.weights: Real = (self._half * weights).ravel()

    @classmethod
    def across(cls, bounds: tuple[float, float], dx: float, cells: int = CELLS) -> "Panels":
        """Between `bounds`, with an edge at 0 if that is inside, where an integrand is likeliest to jump."""
        middle = min(max(bounds[0], 0.0), bounds[1])
        edges = [np.array([middle])]
        for length in (bound - middle for bound in bounds if bound != middle):
            count = math.ceil(abs(length) / (cells * dx))
            edges.append(middle + np.arange(1, count + 1) * (length / count))
        return cls(np.sort(np.concatenate(edges)))

    def error_estimates(self, values: NDArray[Any]) -> Real:
        """A generous estimate of each panel's error: the size of its two highest Legendre terms."""
        return np.asarray(np.abs(self.highest_terms(values.ravel())).sum(axis=1))

    def highest_terms(self, values: NDArray[Any]) -> NDArray[Any]:
        """Each panel's two highest Legendre terms along the last axis, which becomes two axes."""
        terms = values.reshape(-1, NODES) @ _lobatto()[2]
        return np.asarray(self._half * terms.reshape(*values.shape[:-1], -1, 2))

    def inner_weights(self) -> Real:
        """Those of a rough rule without the nodes at the panels' ends."""
        inner = np.pad(_lobatto()[1][1:-1], 1)
        return np.asarray(self._half * 2 * inner / inner.sum()).ravel()

    def with_edges(self, places: Real) -> "Panels":
        """Those that are at an edge already, but for rounding, are left out."""
        is_new = np.abs(places[:, None] - self.edges).min(axis=1) > self._inset / 2
        return Panels(np.union1d(self.edges, places[is_new])) if is_new.any() else self

    def refined(self, chosen: NDArray[np.bool_] | slice = slice(None), parts: int = SPLIT) -> "Panels":
        inner = self.edges[:-1, None] + 2 * self._half * np.arange(1, parts) / parts
        return Panels(np.union1d(self.edges, inner[chosen]))


@cache
def _lobatto() -> tuple[Real, Real, Real]:
    """Nodes and weights on [−1, 1], and the weights that give the two highest Legendre coefficients."""
    slope = legendre.Legendre.basis(NODES - 1).deriv()
    inner = slope.roots().real
    nodes = np.array([-1, *(inner - slope(inner) / slope.deriv()(inner)), 1])
    polynomials = legendre.legvander(nodes, NODES - 1)
    weights = 2 / (NODES * (NODES - 1) * polynomials[:, -1] ** 2)
    return nodes, weights, np.linalg.inv(polynomials)[-2:].T
