"""A sample's wave, and an integrand, at the nodes of a product of quadrature rules."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..backend import Complex, Real
from ..solution import Snapshot
from ..space.callables import AXES, Field, arguments, call
from ..space.interpolation import interpolate_on
from ..space.mesh import coordinates, squared
from ..space.quadrature import Panels

SLOPES = tuple(f"psi_{axis}" for axis in AXES)
SLAB_NODES, KEPT_VALUES = 2**19, 2**20


def wave_names(integrand: Field) -> list[str]:
    """Those of psi and its slopes that an integrand needs."""
    names = arguments(integrand)
    return [name for name in ("psi", *SLOPES) if name in names or (name == "psi" and "rho" in names)]


def count_nodes(rules: Sequence[Panels]) -> int:
    return math.prod(rule.nodes.size for rule in rules)


def integrand_at(integrand: Field, variables: dict[str, Any], weights: list[NDArray[Any]]) -> NDArray[Any]:
    if "rho" in arguments(integrand):
        variables = variables | {"rho": squared(variables["psi"])}
    values, shape = np.asarray(call(integrand, variables)), tuple(each.size for each in weights)
    if values.dtype == bool:
        values = values.astype(float)
    return values if values.shape == shape else np.broadcast_to(values, shape)


def summed(values: NDArray[Any], weights: list[NDArray[Any]], kept: int = -1) -> NDArray[Any]:
    """Over all the axes but the one that is `kept`."""
    for axis in reversed(range(len(weights))):
        if axis != kept:
            values = values @ weights[axis] if axis > kept else weights[axis] @ values
    return values


class WaveAtNodes:
    """If the wave is `factored`, `psi` is its smooth factor.

    Most integrals of a sample share their rules, so the values are kept as far as there is room.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self.mesh, self.t, self.factored = snapshot.mesh, snapshot.t, snapshot.factored
        self.psi = self.factored.smooth if self.factored else snapshot.psi
        self._kept: dict[tuple[str, tuple[bytes, ...]], Complex] = {}
        self._room = KEPT_VALUES

    def slabs(
        self, integrand: Field, rules: Sequence[Panels]
    ) -> Iterator[tuple[slice, list[Real], dict[str, Any]]]:
        """The rule's weights and the variables at its nodes, a few rows at a time to bound the memory."""
        (first, *others), wanted = rules, wave_names(integrand)
        height = max(1, SLAB_NODES // count_nodes(others))
        is_whole = first.nodes.size <= height
        lines = {} if is_whole else {name: self._along(self.psi, name, [first], 0) for name in wanted}
        for rows in (slice(start, start + height) for start in range(0, first.nodes.size, height)):
            variables = coordinates([first.nodes[rows], *(rule.nodes for rule in others)], integrand)
            for name in wanted:
                if not is_whole:
                    variables[name] = self._along(lines[name][rows], name, others, 1)
                elif name in arguments(integrand):  # It may change its arguments.
                    variables[name] = self._whole(name, rules).copy("K")
                else:
                    variables[name] = self._whole(name, rules)
            yield rows, [first.weights[rows], *(rule.weights for rule in others)], variables | {"t": self.t}

    def _whole(self, name: str, rules: Sequence[Panels]) -> Complex:
        key = name, tuple(rule.edges.tobytes() for rule in rules)
        if (values := self._kept.get(key)) is None:
            values = self._along(self.psi, name, rules, 0)
            if values.size <= self._room:
                self._kept[key], self._room = values, self._room - values.size
        return values

    def _along(self, values: Complex, name: str, rules: Sequence[Panels], first: int) -> Complex:
        """Interpolate along the axes from `first` on."""
        for axis, rule in enumerate(rules, first):
            values = interpolate_on(self.mesh, values, axis, rule.nodes, name == SLOPES[axis])
        return values
