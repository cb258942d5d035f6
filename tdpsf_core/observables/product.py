"""An integral by one product of quadrature rules, and how far it can be trusted."""

import itertools
import math

import numpy as np

from ..backend import Real
from ..space.callables import Field
from ..space.mesh import squared_sum
from ..space.quadrature import NODES, Panels
from .nodes import SLOPES, WaveAtNodes, integrand_at, summed


def by_product(wave: WaveAtNodes, integrand: Field, rules: list[Panels]) -> tuple[complex, float, list[Real]]:
    """The integral, that of the modulus, and along each axis every panel's error.

    An axis's errors are those of its profile, which is the integral over all the other axes. A jump or a kink
    along the diagonals of cells meets each line's nodes alike, and leaves the profiles smooth. It shows in
    the terms that are the highest along two axes at once.
    """
    profiles, size = [np.zeros(rule.nodes.size, complex) for rule in rules], 0.0
    pairs = itertools.combinations(range(len(rules)), 2)
    terms = {(a, b): np.zeros((rules[a].nodes.size, rules[b].edges.size - 1, 2), complex) for a, b in pairs}
    for rows, weights, variables in wave.slabs(integrand, rules):
        values = integrand_at(integrand, variables, weights)
        size += float(summed(np.abs(values), weights))
        for axis, profile in enumerate(profiles):
            profile[slice(None) if axis else rows] += summed(values, weights, axis)
        for (a, b), found in terms.items():
            plane = values if len(rules) == 2 else np.moveaxis(values, (a, b), (0, 1)) @ weights[3 - a - b]
            found[slice(None) if a else rows] += rules[b].highest_terms(plane)
    errors = [rule.error_estimates(profile) for rule, profile in zip(rules, profiles, strict=True)]
    for (a, b), found in terms.items():
        # A jump through the diagonal's nodes errs by about 2 / NODES of these terms. Each axis counts that.
        mixed = np.abs(rules[a].highest_terms(np.moveaxis(found, 0, -1))).sum(axis=(1, 3)) * 2 / NODES
        errors[a] += mixed.sum(axis=0)
        errors[b] += mixed.sum(axis=1)
    return complex(profiles[0] @ rules[0].weights), size, errors


def scales(wave: WaveAtNodes, integrand: Field, rules: list[Panels], tolerance: float) -> tuple[float, float]:
    """Roughly the integral of the modulus, and what an error of the tolerance in the wave would change.

    Both leave out the panels' ends, where a singularity such as 1/r's would outweigh all else.
    """
    shift, size, total = tolerance * math.sqrt(squared_sum(wave.psi) / wave.psi.size), 0.0, 0.0
    first, *others = (rule.inner_weights() for rule in rules)
    for rows, _, variables in wave.slabs(integrand, rules):
        weights = [first[rows], *others]
        moved = variables | {name: variables[name] + shift for name in ("psi", *SLOPES) if name in variables}
        changed, values = (integrand_at(integrand, each, weights) for each in (moved, variables))
        size += float(summed(np.abs(values), weights))
        total += float(summed(np.abs(changed - values), weights))
    return size, total if math.isfinite(total) else 0.0
