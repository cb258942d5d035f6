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
from ..space.callables import AXES, Field, arguments, call, check_field, field_of
from ..space.interpolation import interpolate_on
from ..space.mesh import Mesh, coordinates, squared_sum
from ..space.quadrature import Panels
from .lines import line_integrals
from .nodes import SLOPES, WaveAtNodes, count_nodes, integrand_at, summed, wave_names
from .rays import Wave, by_rays, centre_of_jump
from .recorder import Recorder
from .scan import ANY_WAVE, first_rules, widened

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
    rules = first = first_rules(mesh, integrand, t, tolerance)
    if wave.factored:
        integrand = _of_smooth(integrand, wave.factored, mesh.ndim)
    if wide := widened(mesh, rules):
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
        return np.broadcast_to(values(coordinates(points, integrand) | ANY_WAVE), [x.size for x in points])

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


def _profiles(wave: WaveAtNodes, integrand: Field, rules: list[Panels]) -> tuple[list[NDArray[Any]], float]:
    """For each axis, the integral over all the others; and the integral of the modulus."""
    profiles, size = [np.zeros(rule.nodes.size, complex) for rule in rules], 0.0
    for rows, weights, variables in wave.slabs(integrand, rules):
        values = integrand_at(integrand, variables, weights)
        size += float(summed(np.abs(values), weights))
        for axis, profile in enumerate(profiles):
            profile[slice(None) if axis else rows] += summed(values, weights, axis)
    return profiles, size


def _sensitivity(wave: WaveAtNodes, integrand: Field, rules: list[Panels], tolerance: float) -> float:
    """What an error of the tolerance in the wave would change. Less than that is not worth resolving."""
    shift, total = tolerance * math.sqrt(squared_sum(wave.psi) / wave.psi.size), 0.0
    for _, weights, variables in wave.slabs(integrand, rules):
        moved = variables | {name: variables[name] + shift for name in ("psi", *SLOPES) if name in variables}
        change = integrand_at(integrand, moved, weights) - integrand_at(integrand, variables, weights)
        total += float(summed(np.abs(change), weights))
    return total
