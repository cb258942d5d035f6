"""Dirac deltas in the potential of a line: finding them in a callable, and their projection on a mesh."""

import math
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...backend import ifft
from ...errors import SettingError
from ...space.axis import Axis
from ...space.callables import arguments, call, field_of
from ...space.grid import Grid
from ...space.mesh import Mesh
from ...space.placed import user_mesh
from ..equation import Equation
from .projection import Projected, dropped_reflection, kept_share

KEY = "equation.potential"
# A mesh's largest momentum must be this many times a delta's strength.
LEAST_MOMENTUM = 2.0
# A point on the wave's cusp makes the error at the mesh's points this many times that over all x.
CUSP = 1.6

_meaning: ContextVar[Callable[[Any], Any] | None] = ContextVar("delta", default=None)


def delta(argument: Any) -> Any:
    """Dirac's delta, for the potential that `solve` is given on a line or in spherical symmetry.

    It has no value anywhere else.

    Args:
        argument: An array that is linear in x or r, such as x − a.

    Example:
        Half of a packet gets through a barrier whose strength is its momentum.

        >>> from tdpsf_core import Equation, Grid, solve
        >>> packet = lambda x: np.exp(-((x + 6) ** 2) / 4 + 5j * x)
        >>> run = solve(packet, Equation(lambda x: 5 * delta(x)), Grid(5), [4], tolerance=1e-2, outflow=True)
        >>> round(float(run.outflow[-1, 0, 1] / run.initial_norm**2), 1)
        0.5
    """
    if (meaning := _meaning.get()) is None:
        raise SettingError(
            "delta",
            "is only supported in the equation's potential, on a line or in spherical symmetry, and "
            "not for bound states, converged large boxes or the energy; use a narrow barrier of the same "
            "area there",
        )
    return meaning(argument)


class Delta(NamedTuple):
    """In standard form."""

    place: float
    strength: float


def split_deltas(equation: Equation, grid: Grid) -> tuple[Equation, tuple[Delta, ...]]:
    """The user's equation without its deltas, and those."""
    equation.check(grid.axes)
    if (potential := equation.potential) is None or grid.ndim > 1:
        return equation, ()
    axis = grid.stated[0]

    def read(meaning: Callable[[Any], Any], variables: Mapping[str, Any]) -> Any:
        token = _meaning.set(meaning)
        try:
            return call(potential, variables)
        finally:
            _meaning.reset(token)

    def at(x: Any, weights: Mapping[int, float]) -> tuple[Any, list[Any]]:
        """The potential with these numbers for its deltas, by their order, and the deltas' arguments."""
        seen: list[Any] = []

        def weight(argument: Any) -> Any:
            seen.append(argument + 0 * x)
            return weights.get(len(seen) - 1, 0.0) + 0 * x

        with np.errstate(all="ignore"):  # It may be singular on a wall.
            return read(weight, {"x": x, "r": np.abs(x), "t": np.float64(0)}), seen

    x = axis.lower + (axis.upper - axis.lower) * np.linspace(0, 1, 17)
    found: list[Delta] = []
    scale = math.sqrt(equation.masses(grid.axes)[0] / equation.hbar)
    for index, argument in enumerate(at(x, {})[1]):
        slope = (argument[-1] - argument[0]) / (x[-1] - x[0])
        if not np.ptp(np.abs(argument - slope * x)) < 1e-9 * np.abs(slope * (x[-1] - x[0])) or slope.imag:
            raise SettingError(
                KEY, "has a delta whose argument is not linear in x; write each as delta(x - a)"
            )
        place = np.real(x[:1] - argument[0] / slope)
        others = dict.fromkeys(range(index), 1.0)
        none, one, before, two = (at(place, w)[0] for w in ({}, {index: 1}, others, others | {index: 2}))
        if "t" in arguments(potential) or not np.allclose(two - before, 2 * (one - none), 1e-6, 0):
            raise SettingError(KEY, "with a delta, it must be linear in that, and must not depend on t")
        if np.imag(strength := (one - none).item() / abs(slope)):
            raise SettingError(KEY, "has a delta with a complex strength; make it real")
        found += [
            Delta(scale * x, scale * strength.real / equation.hbar) for x in _images(place.item(), axis)
        ]
    if not found:
        return equation, ()
    regular = field_of(arguments(potential), lambda variables: read(lambda each: 0 * each, variables))
    return replace(equation, potential=regular), tuple(each for each in found if each.strength)


def _images(place: float, axis: Axis) -> list[float]:
    """From the origin, the offsets of a point and of its images in the axis's walls and mirrors."""
    offset = place - axis.origin
    if not axis.parities:
        return [offset]
    for end, edge, inward in zip(axis.ends, (axis.lower, axis.upper), (1, -1), strict=True):
        if end != "open" and inward * (place - edge) <= 1e-9 * axis.reach:
            raise SettingError(
                KEY, f"has a delta on or behind the {end} at {axis.name} = {edge:g}; move it in front of it"
            )
    offsets = [offset, axis.reach - offset] if axis.copies == 4 else [offset]
    return [side * each for each in offsets for side in (1, -1)]


def project_deltas(mesh: Mesh, deltas: tuple[Delta, ...]) -> Projected:
    """The momenta that the mesh lacks would lower the wave at a delta, and a weaker one makes up for that.

    That is the renormalised contact interaction of lattice models, and removes an error of first order.
    """
    (x,), (k,), (dx,), (limit,) = mesh.x, mesh.k, mesh.dx, mesh.nyquist
    q, dq = np.linspace(0.25, 1.5, 501, retstep=True)
    kept = kept_share(q)
    # Over the missing momenta, the integrals of the free resolvent 2/q² and of its square, over 2π.
    resolvent = 2 / (math.pi * limit) * (np.trapezoid((1 - kept**2) / q**2, dx=dq) + 1 / q[-1])
    square = 4 / (math.pi * limit**3) * (np.trapezoid((1 - kept) ** 2 / q**4, dx=dq) + q[-1] ** -3 / 3)
    spectrum, tail = np.zeros(x.size, complex), np.zeros(x.size)
    for place, strength in deltas:
        if (excess := LEAST_MOMENTUM * abs(strength) / limit) > 1:
            raise SettingError(
                "grid.dx",
                f"is too coarse for so strong a delta as that at {mesh.place([place])}; give one below "
                f"{user_mesh(mesh).dx[0] / excess / 2:.2g}, or put a wall there if nothing is to pass",
            )
        spectrum += strength / (1 + strength * resolvent) * np.exp(-1j * k * (place - x[0]))
        tail[np.abs(x - place).argmin()] += (CUSP * strength) ** 2 * square / dx
    spectrum *= kept_share(np.abs(k) / limit)
    reflection = dropped_reflection(mesh, 0, sum(abs(strength) for _, strength in deltas))
    return Projected(ifft(spectrum).real / dx, tail, 0 * tail, reflection)
