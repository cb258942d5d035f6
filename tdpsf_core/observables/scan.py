"""The first rules for an integral, from a scan of the integrand with no wave in it."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..backend import Complex, Real, phase_factors
from ..space.callables import AXES, Field, arguments, finite_part
from ..space.mesh import Mesh, coordinates
from ..space.quadrature import CELLS, INSET, NODES, SPLIT, Panels
from .nodes import SLOPES, count_nodes, integrand_at, summed

# Stands in for the wave while an integrand is scanned, with a current along every axis.
ANY_WAVE = {"psi": np.complex128(0.6 + 0.3j)} | dict.fromkeys(SLOPES, np.complex128(0.2 + 0.7j))
BLEND = 0.41 + 0.23j  # Any factor will do whose parts are in no simple ratio.
SCAN_NODES = {1: 2**17, 2: 2**21, 3: 2**23}
# Along an axis, at most so many jumps are located, of at least this share of the integrand's profile.
# Splitting panels finds any others, at a higher price.
MOST_JUMPS, LEAST_JUMP = 16, 1e-5
# Between two nodes, a jump is this many times steeper than the profile beside it.
STEEPER = 4
# A jump is plane if it stays where it is when the nodes of the other axes move by this share of their span.
SHIFT = 1e-6
ROUNDING = 1e-13  # Of sums over a whole axis.


def first_rules(mesh: Mesh, integrand: Field, t: float, tolerance: float) -> list[Panels]:
    """Panels that fit the wave, split until they see all that a far finer rule sees of the integrand itself.

    A smooth wave has wide panels, and a narrow window could lie between their nodes. Where the integrand
    jumps across a plane of one coordinate, they have an edge.
    """
    even, names = _even_rules(mesh, CELLS), arguments(integrand)
    rules = {axis: rule for axis, rule in enumerate(even) if AXES[axis] in names or "r" in names}
    if not rules or count_nodes([*rules.values()]) > SCAN_NODES[len(rules)]:
        return even

    def whole() -> list[Panels]:
        return [rules.get(axis, rule) for axis, rule in enumerate(even)]

    scan = _Scan(integrand, t, mesh, rules)
    if scan.parts > 1 and not scan.misread(rules, tolerance):
        return even
    edged = {axis: rule.with_edges(scan.jumps(axis)) for axis, rule in rules.items()}
    if edged != rules:
        rules, scan = edged, _Scan(integrand, t, mesh, edged)
    for _ in range(math.ceil(math.log2(scan.parts) / math.log2(SPLIT))):
        if count_nodes(whole()) > SCAN_NODES[mesh.ndim] or not (misread := scan.misread(rules, tolerance)):
            break
        rules |= {axis: rules[axis].refined(chosen) for axis, chosen in misread.items()}
    return whole()


def widened(mesh: Mesh, rules: list[Panels]) -> list[Panels] | None:
    """Wide panels along the axes on which the scan found nothing, if that saves half the nodes.

    With several axes they are tried first, as they will do for most waves.
    """
    if mesh.ndim == 1:
        return None
    axes = zip(rules, _even_rules(mesh, CELLS), _even_rules(mesh, 2 * CELLS), strict=True)
    wider = [wide if rule.edges.size == even.edges.size else rule for rule, even, wide in axes]
    return wider if count_nodes(wider) <= count_nodes(rules) / 2 else None


@lru_cache(maxsize=8)
def _even_rules(mesh: Mesh, cells: int) -> list[Panels]:
    return [Panels.across(*axis, cells) for axis in zip(mesh.bounds, mesh.dx, strict=True)]


@lru_cache(maxsize=3)  # An integrand that depends on time is scanned at every sample.
def _cut(rule: Panels, parts: int) -> Panels:
    return rule.refined(parts=parts)


@lru_cache(maxsize=6)
def _plane_wave(rule: Panels, k: float) -> Complex:
    """Times the rule's weights, by panel and node."""
    return (rule.weights * phase_factors(k * rule.nodes)).reshape(-1, NODES)


class _Scan:
    """Reads an integrand on `rules`, by axis, with each panel cut into as many `parts` as it can afford.

    Along an axis that has no rule, one node stands for all. An axis's profile is the integral over the others
    of a blend of the integrand's real and imaginary parts. Where they may cancel, it also has their squares.
    """

    def __init__(self, integrand: Field, t: float, mesh: Mesh, rules: Mapping[int, Panels]) -> None:
        self._integrand, self._t, self._mesh = integrand, t, mesh
        room = SCAN_NODES[len(rules)] / count_nodes([*rules.values()])
        self.parts: int = 2 ** max(int(math.log2(room) / len(rules)), 0)
        self._rules = {axis: _cut(rule, self.parts) for axis, rule in rules.items()}
        self._largest = 0.0
        self._found = self._profiles(*self._product(self._rules), rules)
        self._sums = {axis: self._turned(axis, self._rules[axis], each) for axis, each in self._found.items()}

    def misread(self, rules: Mapping[int, Panels], tolerance: float) -> dict[int, NDArray[np.bool_]]:
        """The panels of `rules` whose integrals differ from the scan's, for the axes that have any.

        Each is held to its own size, as the wave may lie there alone.
        """
        chosen = {}
        for axis, profile in self._profiles(*self._product(rules), rules).items():
            rule, sums = rules[axis], self._sums[axis]
            finest, sizes = (
                np.diff(np.interp(rule.edges, self._rules[axis].edges, np.r_[0, each.cumsum()]))
                for each in (sums, np.abs(sums))
            )
            allowed = tolerance * sizes + ROUNDING * sizes.sum()
            chosen[axis] = np.abs(self._turned(axis, rule, profile) - finest) > allowed
        return {axis: each for axis, each in chosen.items() if each.any()}

    def _turned(self, axis: int, rule: Panels, profile: Real) -> Complex:
        """Each panel's integral against a plane wave. Against a constant, an odd window would cancel."""
        wave = _plane_wave(rule, 1 / self._mesh.dx[axis])
        return np.asarray(np.einsum("pn,pn->p", profile.reshape(-1, NODES), wave))

    def jumps(self, axis: int) -> Real:
        """The planes across `axis` at which the integrand jumps, by bisection of its profile."""
        (nodes, weights), profile = self._product(self._rules), self._found[axis]
        x, least = nodes[axis], LEAST_JUMP * np.abs(profile).max()

        def read(places: Real, shift: float = 0.0) -> Real:
            moved = [places if i == axis else each + shift * np.ptp(each) for i, each in enumerate(nodes)]
            fitting = [places if i == axis else each for i, each in enumerate(weights)]
            return self._profiles(moved, fitting, [axis])[axis]

        if not (found := _steep_rises(x, profile, least)).size:
            return np.empty(0)
        ends, values = (np.array([each[found], each[found + 1]]) for each in (x, profile))
        while np.ptp(ends, axis=0).max() > INSET / 8 * max(-x[0], x[-1]):
            middle = ends.mean(axis=0)
            value = read(middle)
            nearer = np.abs(values - value).argmin(axis=0), np.arange(found.size)
            ends[nearer], values[nearer] = middle, value
        return np.asarray(ends.mean(axis=0)[np.abs(read(ends[1], SHIFT) - read(ends[0], SHIFT)) > least])

    def _product(self, rules: Mapping[int, Panels]) -> tuple[list[Real], list[Real]]:
        axes = range(self._mesh.ndim)
        nodes = [rules[axis].nodes if axis in rules else np.zeros(1) for axis in axes]
        return nodes, [rules[axis].weights if axis in rules else np.ones(1) for axis in axes]

    def _profiles(self, nodes: list[Real], weights: list[Real], axes: Iterable[int]) -> dict[int, Real]:
        variables = coordinates(nodes, self._integrand) | ANY_WAVE | {"t": self._t}
        values = finite_part(integrand_at(self._integrand, variables, weights))
        if len(self._rules) == 1:  # Nothing is summed.
            blend = (BLEND * values).real if np.iscomplexobj(values) else np.asarray(values, float)
            return dict.fromkeys(axes, blend.ravel())
        moduli = np.abs(values).astype(float, copy=False)
        self._largest = self._largest or float(moduli.max()) or 1.0
        moduli *= moduli / self._largest  # The modulus itself would have kinks.
        return {i: summed(moduli, weights, i) + (BLEND * summed(values, weights, i)).real for i in axes}


def _steep_rises(x: Real, profile: Real, least: float) -> NDArray[np.intp]:
    """The indices after which the profile changes by more than `least`, and far faster than beside them."""
    rises = np.diff(profile)
    found = np.flatnonzero(np.abs(rises) > least)
    near = (found + np.arange(-1, 2)[:, None]) % rises.size
    before, own, after = np.sign(rises[found]) * rises[near] / (x[near + 1] - x[near])
    found = found[own > STEEPER * np.maximum(before, after)]
    return np.take(found, np.argsort(-np.abs(rises[found]))[:MOST_JUMPS])
