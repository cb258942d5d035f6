"""Integrals of any function of the wave over the interior.

Sums over the mesh would be of first order wherever the wave crosses the interior's edge or the integrand
jumps, so the wave is interpolated to the nodes of an adaptive rule.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..backend import Real
from ..solution import Factored, Integral, Snapshot
from ..space.callables import AXES, Field, arguments, call, check_field, field_of, finite_part
from ..space.interpolation import interpolate_on
from ..space.mesh import Mesh, coordinates, squared, squared_sum
from ..space.quadrature import CELLS, SPLIT, Panels
from .lines import line_integrals
from .nodes import SLOPES, WaveAtNodes, count_nodes, wave_names
from .rays import Wave, by_rays, centre_of_jump
from .recorder import Recorder

# Stands in for the wave while an integrand is scanned, with a current along every axis.
_ANY_WAVE = {"psi": np.complex128(0.6 + 0.3j)} | dict.fromkeys(SLOPES, np.complex128(0.2 + 0.7j))
SCAN_NODES = {1: 2**17, 2: 2**21, 3: 2**23}
# On a line, a few more panels at each jump cost little, so the rule leaves the tolerance to the wave.
LINE_SHARE, LINE_ROUNDING = 0.03, 1e-12
MOST_PASSES, LEAST_LINES = 24, 1024
# Refining stops at this many times the first rule's nodes, or else at this many outright.
MOST_GROWTH, ALWAYS_AFFORDABLE = 4, 2**20


class Integrals(Recorder):
    STATE = ("_found",)

    def __init__(self, integrands: Mapping[str, Field], tolerance: float) -> None:
        self._integrands, self._tolerance = integrands, tolerance
        self._found: dict[str, list[list[float]]] = {name: [] for name in integrands}

    def sample(self, snapshot: Snapshot) -> None:
        wave = WaveAtNodes(snapshot)
        for name, integrand in self._integrands.items():
            value, size, converged = _integrate(wave, integrand, self._tolerance)
            self._found[name].append([value.real, value.imag, size, converged])

    def results(self) -> dict[str, Any]:
        columns = {name: np.reshape(found, (-1, 4)).T for name, found in self._found.items()}
        return {
            "integrals": {n: Integral(a + 1j * b, size, ok > 0) for n, (a, b, size, ok) in columns.items()}
        }


def typical_size(integrand: Field, mesh: Mesh, norm: float) -> float:
    """The integral of the modulus for a wave of this norm that is spread evenly over the interior."""
    volume = math.prod(upper - lower for lower, upper in mesh.bounds)
    shells = 4 * math.pi * mesh.interior_x[0] ** 2 if mesh.axes == ("r",) else 1.0
    psi = np.complex128(norm / math.sqrt(volume * np.mean(shells)))
    wave = {"psi": psi, "rho": abs(psi) ** 2, "t": 0.0} | dict.fromkeys((*SLOPES, "psi_r"), 0 * psi)
    values = np.abs(mesh.evaluate(integrand, interior=True, **wave))
    return float((np.nan_to_num(values, posinf=0) * shells).mean() * volume)


def integrate(snapshot: Snapshot, integrand: Field, tolerance: float) -> Integral:
    """The integral over the interior of any function of the wave.

    Args:
        snapshot: The wave at one sample, as an observer is given it.
        integrand: A callable of any of psi, rho, the slopes psi_x, psi_y and psi_z, x, y, z, r and t, which
            are arrays that broadcast against one another. In spherical symmetry the slope is psi_r, and the
            integral is over the ball.
        tolerance: The error allowed, relative to the integral of the modulus.

    Example:
        >>> from tdpsf_core import Grid
        >>> mesh = Grid(interior=8, half_width=12, dx=0.25).mesh()
        >>> snapshot = Snapshot(0, 0.0, mesh, np.exp(-mesh.x[0] ** 2 / 2 + 0j))
        >>> round(integrate(snapshot, lambda x, rho: rho * (x > 0), 1e-9).value.real ** 2 * 4, 6)
        3.141593
    """
    return _integrate(WaveAtNodes(snapshot), integrand, tolerance)


def _integrate(wave: WaveAtNodes, integrand: Field, tolerance: float) -> Integral:
    mesh = wave.mesh
    if mesh.axes == ("r",):
        check_field("integrand", integrand, ("psi", "rho", "psi_r", "r", "t"))
        integrand = _over_shells(integrand)
    if mesh.ndim == 1 and LINE_SHARE * tolerance > LINE_ROUNDING:
        tolerance *= LINE_SHARE
    t = wave.t * ("t" in arguments(integrand))
    rules = first = _first_rules(mesh, integrand, t, tolerance)
    if wave.factored:
        integrand = _of_smooth(integrand, wave.factored, mesh.ndim)
    if wide := _widened(mesh, rules):
        profiles, size = _profiles(wave, integrand, wide)
        if sum(map(np.sum, map(Panels.error_estimates, wide, profiles))) <= tolerance * size:
            return Integral(complex(profiles[0] @ wide[0].weights), size, True)
    most_nodes = max(MOST_GROWTH * count_nodes(rules), ALWAYS_AFFORDABLE)
    floor = None
    for _ in range(MOST_PASSES):
        profiles, size = _profiles(wave, integrand, rules)
        value = complex(profiles[0] @ rules[0].weights)
        errors = [rule.error_estimates(profile) for rule, profile in zip(rules, profiles, strict=True)]
        error = sum(float(each.sum()) for each in errors)
        if floor is None and error > tolerance * size:
            floor = _sensitivity(wave, integrand, rules, tolerance)
        if not error > (allowed := max(tolerance * size, floor or 0.0)):
            return Integral(value, size, True)
        share = allowed / sum(map(len, errors))
        rules = [rule.refined(each > share) for rule, each in zip(rules, errors, strict=True)]
        if count_nodes(rules) > most_nodes:
            break
    followed = None
    if len(rules) == 2:
        followed = _by_lines(wave, integrand, first, allowed)
    elif len(rules) == 3:
        followed = _by_rays(wave, integrand, allowed)
    # Lines and rays could pass by something that the product of rules has seen.
    if followed is None or not abs(followed - value) <= error + allowed:
        return Integral(value, size, False)
    return Integral(followed, size, True)


def _at(integrand: Field, t: float, variables: dict[str, Any]) -> Any:
    density = {"rho": np.abs(variables["psi"]) ** 2} if "psi" in variables else {}
    return call(integrand, variables | density | {"t": t})


def _by_rays(wave: WaveAtNodes, integrand: Field, allowed: float) -> complex | None:
    """In space, along rays that each cross the jump."""
    mesh, values = wave.mesh, partial(_at, integrand, wave.t)

    def weight(points: Sequence[Real]) -> NDArray[Any]:
        return np.broadcast_to(values(coordinates(points, integrand) | _ANY_WAVE), [x.size for x in points])

    def along(lines: Mapping[str, Any], axis: int, points: Real) -> dict[str, Any]:
        return {name: interpolate_on(mesh, lines[name], axis, points, name == SLOPES[axis]) for name in lines}

    on_mesh = Wave(dict.fromkeys(wave_names(integrand), wave.psi), along)
    centre = centre_of_jump(weight, mesh)
    return None if centre is None else by_rays(values, on_mesh, mesh, centre, allowed)


def _by_lines(wave: WaveAtNodes, integrand: Field, rules: list[Panels], allowed: float) -> complex | None:
    """In the plane, as an integral of integrals: no product of rules can follow a jump along a curve."""
    (outer, inner), most_nodes = rules, MOST_GROWTH * max(rules[0].nodes.size, LEAST_LINES)
    # The lines' errors must not show in the outer rule's estimate.
    share = allowed / float(np.ptp(outer.edges)) / 100

    values = partial(_at, integrand, wave.t)
    while outer.nodes.size <= most_nodes:
        slabs = wave.slabs(integrand, [outer, inner])
        parts, converged = zip(
            *(line_integrals(values, each, inner, share) for *_, each in slabs), strict=True
        )
        errors = outer.error_estimates(profile := np.concatenate(parts))
        if not all(converged) or not np.isfinite(errors).all():
            break
        if errors.sum() <= allowed / 2:
            return complex(profile @ outer.weights)
        outer = outer.refined(errors > allowed / 2 / errors.size)
    return None


def _of_smooth(integrand: Field, factored: Factored, ndim: int) -> Field:
    """The integrand as a function of the wave's smooth factor, which alone can be interpolated."""
    names = arguments(integrand)

    def of_smooth(variables: Mapping[str, Any]) -> Any:
        factor, *rises = factored.factor(
            [variables[x] for x in AXES[:ndim]], not set(SLOPES).isdisjoint(names)
        )
        psi, slopes = variables["psi"], zip(SLOPES, rises, strict=False)
        true = {name: factor * variables[name] + rise * psi for name, rise in slopes if name in names}
        return call(integrand, {**variables, **true, "psi": factor * psi, "rho": np.abs(factor * psi) ** 2})

    return field_of((*AXES[:ndim], "psi", *(name for name in names if name != "rho")), of_smooth)


@lru_cache(maxsize=32)
def _over_shells(integrand: Field) -> Field:
    """The integrand times the area of a sphere, with the one axis under its usual name."""

    def weighted(variables: Mapping[str, Any]) -> Any:
        return (
            4
            * math.pi
            * variables["r"] ** 2
            * call(integrand, {**variables, "psi_r": variables.get("psi_x")})
        )

    return field_of(("r", *("psi_x" if name == "psi_r" else name for name in arguments(integrand))), weighted)


@lru_cache(maxsize=8)
def _even_rules(mesh: Mesh, cells: int) -> list[Panels]:
    return [Panels.across(*axis, cells) for axis in zip(mesh.bounds, mesh.dx, strict=True)]


def _widened(mesh: Mesh, rules: list[Panels]) -> list[Panels] | None:
    """Wide panels along the axes on which the scan found nothing, if that saves half the nodes.

    With several axes they are tried first, as they will do for most waves.
    """
    if mesh.ndim == 1:
        return None
    axes = zip(rules, _even_rules(mesh, CELLS), _even_rules(mesh, 2 * CELLS), strict=True)
    widened = [wide if rule.edges.size == even.edges.size else rule for rule, even, wide in axes]
    return widened if count_nodes(widened) <= count_nodes(rules) / 2 else None


@lru_cache(maxsize=32)
def _first_rules(mesh: Mesh, integrand: Field, t: float, tolerance: float) -> list[Panels]:
    """Panels that fit the wave, split until they see all that a far finer rule sees of the integrand itself.

    A smooth wave has wide panels, and a narrow window could lie between their nodes.
    """
    rules, names = list(_even_rules(mesh, CELLS)), arguments(integrand)
    if not (axes := [axis for axis in range(mesh.ndim) if AXES[axis] in names or "r" in names]):
        return rules

    def sums(scanned: list[Panels]) -> list[NDArray[Any]]:
        # Along an axis on which the integrand does not depend, one node stands for all.
        nodes: list[Real] = [np.zeros(1)] * mesh.ndim
        weights: list[Real] = [np.ones(1)] * mesh.ndim
        for axis, rule in zip(axes, scanned, strict=True):
            nodes[axis], weights[axis] = rule.nodes, rule.weights
        variables = coordinates(nodes, integrand) | _ANY_WAVE | {"t": t}
        values = finite_part(np.abs(_values(integrand, variables, weights)))
        return [rule.sums(_summed(values, weights, axis)) for axis, rule in zip(axes, scanned, strict=True)]

    fine, parts = [rules[axis] for axis in axes], 1
    while count_nodes(fine) * 2 ** len(axes) <= SCAN_NODES[len(axes)]:
        fine, parts = [rule.halved() for rule in fine], 2 * parts
    totals = [np.cumsum(np.r_[0, each]) for each in sums(fine)] if parts > 1 else []
    while parts > 1 and count_nodes(rules) <= SCAN_NODES[mesh.ndim]:
        parts //= SPLIT
        for axis, own, finest, total in zip(axes, sums([rules[i] for i in axes]), fine, totals, strict=True):
            missed = np.abs(own - np.diff(np.interp(rules[axis].edges, finest.edges, total)))
            rules[axis] = rules[axis].refined(missed > tolerance * total[-1])
    return rules


def _profiles(wave: WaveAtNodes, integrand: Field, rules: list[Panels]) -> tuple[list[NDArray[Any]], float]:
    """For each axis, the integral over all the others; and the integral of the modulus."""
    profiles, size = [np.zeros(rule.nodes.size, complex) for rule in rules], 0.0
    for rows, weights, variables in wave.slabs(integrand, rules):
        values = _values(integrand, variables, weights)
        size += float(_summed(np.abs(values), weights))
        for axis, profile in enumerate(profiles):
            profile[slice(None) if axis else rows] += _summed(values, weights, axis)
    return profiles, size


def _sensitivity(wave: WaveAtNodes, integrand: Field, rules: list[Panels], tolerance: float) -> float:
    """What an error of the tolerance in the wave would change. Less than that is not worth resolving."""
    shift, total = tolerance * math.sqrt(squared_sum(wave.psi) / wave.psi.size), 0.0
    for _, weights, variables in wave.slabs(integrand, rules):
        moved = variables | {name: variables[name] + shift for name in ("psi", *SLOPES) if name in variables}
        change = _values(integrand, moved, weights) - _values(integrand, variables, weights)
        total += float(_summed(np.abs(change), weights))
    return total


def _values(integrand: Field, variables: dict[str, Any], weights: list[NDArray[Any]]) -> NDArray[Any]:
    if "rho" in arguments(integrand):
        variables = variables | {"rho": squared(variables["psi"])}
    values, shape = np.asarray(call(integrand, variables)), tuple(each.size for each in weights)
    return values if values.shape == shape else np.broadcast_to(values, shape)


def _summed(values: NDArray[Any], weights: list[NDArray[Any]], kept: int = -1) -> NDArray[Any]:
    for axis in reversed(range(len(weights))):
        if axis != kept:
            values = values @ weights[axis] if axis > kept else weights[axis] @ values
    return values
