"""Integrals along many parallel lines, each refined by itself, for integrands that jump across a curve."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ..backend import Real
from ..space.callables import AXES
from ..space.quadrature import NODES, SPLIT, Panels

MOST_SPLITS, MOST_PANELS = 20, 2**16


@cache
def _unit_rules() -> tuple[Panels, Real]:
    """The rule on [−1, 1], and the matrix that interpolates from its nodes to those of its parts."""
    whole = Panels(np.array([-1.0, 1.0]))
    parts = whole.refined(np.ones(1, bool))
    old, new = (legendre.legvander(rule.nodes, NODES - 1) for rule in (whole, parts))
    return whole, np.linalg.solve(old.T, new.T)


def line_integrals(
    integrand: Callable[[dict[str, Any]], Any], variables: Mapping[str, Any], rule: Panels, allowed: float
) -> tuple[NDArray[Any], NDArray[np.bool_], bool]:
    """The integrals along the last axis, which panels were split, and whether all came within `allowed`.

    `variables` hold the coordinates and the wave on lines, along which `rule` has its nodes. The wave
    is a polynomial on each panel, so its parts need no more of it.
    """
    unit, to_parts = _unit_rules()
    arrays = {name: each for name, each in variables.items() if name not in ("t", "r")}
    shape = np.broadcast_shapes(*(each.shape for each in arrays.values()))
    arrays = {name: np.broadcast_to(each, shape).reshape(-1, NODES) for name, each in arrays.items()}
    totals = np.zeros(np.prod(shape[:-1]), complex)
    lines = np.arange(totals.size).repeat(rule.edges.size - 1)
    half = np.tile(np.diff(rule.edges) / 2, totals.size)
    for splits in range(MOST_SPLITS + 1):
        radius = {"r": np.sqrt(sum(arrays[name] ** 2 for name in AXES if name in arrays))}
        values = np.broadcast_to(integrand(arrays | radius), (lines.size, NODES))
        rough = half * unit.error_estimates(values) > allowed
        if not splits:
            were_split = rough.reshape(*shape[:-1], -1)
        is_last = splits == MOST_SPLITS or not 0 < rough.sum() * SPLIT <= MOST_PANELS
        done = ~rough | is_last
        np.add.at(totals, lines[done], half[done] * (values[done] @ unit.weights))
        if is_last:
            break
        arrays = {name: (each[rough] @ to_parts).reshape(-1, NODES) for name, each in arrays.items()}
        lines, half = lines[rough].repeat(SPLIT), half[rough].repeat(SPLIT) / SPLIT
    return totals.reshape(shape[:-1]), were_split, not rough.any()


def near_tangents(
    rule: Panels, rough: NDArray[np.bool_], profile: NDArray[Any], allowed: float
) -> NDArray[np.bool_]:
    """The panels in which a line crosses a curve that the next line may have missed between two nodes.

    `rough` says by line and panel where a jump was met, and `profile` holds the lines' integrals.
    """
    counts = rough.sum(axis=1)
    lines = np.flatnonzero(np.diff(counts))
    crossing = rough[lines + (counts[lines + 1] > counts[lines])]
    lost = np.outer(np.abs(np.diff(profile))[lines], np.diff(rule.edges) / NODES)
    return np.asarray((crossing & (lost > allowed)).any(axis=0))
