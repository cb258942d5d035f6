"""Integrals of any function of the wave over the interior.

Sums over the mesh would be of first order wherever the wave crosses the interior's edge or the integrand
jumps, so the wave is interpolated to the nodes of an adaptive rule.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..backend import Real
from ..solution import Factored, Integral, Snapshot
from ..space.callables import AXES, Field, arguments, call, check_field, field_of
from ..space.interpolation import interpolate_on
from ..space.mesh import Mesh, coordinates
from ..space.quadrature import Panels
from .lines import line_integrals, near_tangents
from .nodes import SLOPES, WaveAtNodes, count_nodes, wave_names
from .product import by_product, scales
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
        self._quadratures = {name: Quadrature(each, tolerance) for name, each in integrands.items()}
        self._found: dict[str, list[list[float]]] = {name: [] for name in integrands}

    def sample(self, snapshot: Snapshot) -> None:
        wave = WaveAtNodes(snapshot)
        for name, quadrature in self._quadratures.items():
            value, size, converged = quadrature.of(wave)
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

    Each call first scans the integrand for narrow features. Over many samples the `integrands` of `solve`
    are quicker, as one that does not depend on t is scanned once a run.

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
    return Quadrature(integrand, tolerance).of(WaveAtNodes(snapshot))


class Quadrature:
    """Keeps an integrand's first rules for one run only, as a user's function may change between runs."""

    def __init__(self, integrand: Field, tolerance: float) -> None:
        self._integrand, self._tolerance = integrand, tolerance
        self._scanned: tuple[Mesh, float] | None = None
        self._rules: list[Panels] = []

    def of(self, wave: WaveAtNodes) -> Integral:
        mesh, integrand, tolerance = wave.mesh, self._integrand, self._tolerance
        if mesh.axes == ("r",):
            integrand = self._over_shells
        if mesh.ndim == 1 and LINE_SHARE * tolerance > LINE_ROUNDING:
            tolerance *= LINE_SHARE
        t = wave.t * ("t" in arguments(integrand))
        if self._scanned != (mesh, t):
            self._scanned, self._rules = (mesh, t), first_rules(mesh, integrand, t, tolerance)
        return _integrate(wave, integrand, self._rules, tolerance)

    @cached_property
    def _over_shells(self) -> Field:
        """The integrand times the area of a sphere, with the one axis under its usual name."""
        integrand = self._integrand
        check_field("integrand", integrand, ("psi", "rho", "psi_r", "r", "t"))

        def weighted(given: Mapping[str, Any]) -> Any:
            return 4 * math.pi * given["r"] ** 2 * call(integrand, {**given, "psi_r": given.get("psi_x")})

        return field_of(("r", *("psi_x" if x == "psi_r" else x for x in arguments(integrand))), weighted)


def _integrate(wave: WaveAtNodes, integrand: Field, first: list[Panels], tolerance: float) -> Integral:
    mesh, rules = wave.mesh, first
    if wave.factored:
        integrand = _of_smooth(integrand, wave.factored, mesh.ndim)
    if wide := widened(mesh, rules):
        value, size, errors = by_product(wave, integrand, wide)
        if sum(map(np.sum, errors)) <= tolerance * size:
            return Integral(value, size, True)
    most_nodes = max(MOST_GROWTH * count_nodes(rules), ALWAYS_AFFORDABLE)
    floor = math.inf
    for _ in range(MOST_PASSES):
        value, size, errors = by_product(wave, integrand, rules)
        if not math.isfinite(error := sum(float(each.sum()) for each in errors)):
            return Integral(value, size, False)
        # Less than the floor is not worth resolving. A coarser rule may have overrated it.
        if tolerance * size < error <= floor:
            inner_size, floor = scales(wave, integrand, rules, tolerance)
        if error <= (allowed := max(tolerance * size, floor)):
            return Integral(value, size, True)
        share = allowed / sum(map(len, errors))
        rules = [rule.refined(each > share) for rule, each in zip(rules, errors, strict=True)]
        if count_nodes(rules) > most_nodes:
            break
    if size > 2 * inner_size:  # A node lies beside a singularity.
        size, allowed = inner_size, max(tolerance * inner_size, floor)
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
        parts, rough, converged = zip(
            *(line_integrals(values, each, inner, share) for *_, each in slabs), strict=True
        )
        errors = outer.error_estimates(profile := np.concatenate(parts))
        if not all(converged) or not np.isfinite(errors).all():
            break
        if errors.sum() <= allowed / 2:
            return complex(profile @ outer.weights)
        outer = outer.refined(errors > allowed / 2 / errors.size)
        inner = inner.refined(near_tangents(inner, np.concatenate(rough), profile, allowed))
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
