"""What the points of a mesh miss of the equation that a survey has found."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...backend import Real, held
from ...space.aliasing import Aliasing, Window, aliasing_rate, bounded, fine_part, signed_error, slow_errors
from ...space.callables import Field, arguments, call, field_of
from ...space.mesh import Mesh, squared
from ...space.windows import step
from .panels import NODES, Panels
from .survey import Survey

# No wave on a mesh climbs this many times the square of its largest momentum.
WALL = 50
# From half of a mesh's largest momentum K, it takes this many times K² to reach K.
LIFT = 3 / 8
# A smaller share of a drive is within the rounding of the terms that show it.
NEGLIGIBLE_SHARE = 1e-12
# An error's sign is not worth finding if all of it cannot add up to this share of what is negligible.
SIGNED_SHARE = 0.03


def aliasing(
    survey: Survey, mesh: Mesh, window: Window | None = None, is_signed: bool = False
) -> Aliasing | None:
    """The error that sampling the local energy on `mesh` makes unseen. If it `is_signed`, in both forms."""
    if survey.is_uniform:
        return None
    # These come first, so that their temporary arrays do not add to the memory of the others.
    unfelt = [
        each for each in (unseen(survey, mesh, window), lifting(survey, mesh, window)) if each is not None
    ]
    instants = [_instant(survey, t) for t in survey.strongest_times]
    energy = _energy(survey, mesh)
    # At a wall's kink the wave vanishes, and the squares would overstate the error by far.
    rate = aliasing_rate(mesh, [] if survey.is_kinked else slow_errors(energy, mesh, instants, window))
    is_signed = survey.is_kinked or (is_signed and rate.max() > (SIGNED_SHARE * survey.negligible) ** 2)
    signed = [held(signed_error(energy, mesh, window, **each)) for each in instants if is_signed]
    # However singular a point is, it cannot spoil a wave faster than a wall does.
    most = (WALL * max(mesh.nyquist) ** 2) ** 2
    shared = held(np.minimum(sum(unfelt), most)) if unfelt else None
    return Aliasing(mesh, held(np.clip(rate, shared, most, out=rate)), signed, shared)


def unseen(survey: Survey, mesh: Mesh, window: Window | None = None) -> Real | None:
    """At each point, the square of what lies between it and the next. None if that is negligible."""
    if survey.is_uniform:
        return None
    squares = None
    for axis, (dx, half_width) in enumerate(zip(mesh.dx, mesh.half_width, strict=True)):
        lacking, kinks = np.zeros(mesh.shape[axis]), survey.reflections[axis] if survey.is_kinked else []
        for line in survey.axis_lines(axis, half_width):
            places, strengths = _between_points(line.panels, dx, kinks)
            index = np.rint(places / dx).astype(int) + lacking.size // 2
            inside = (index >= 0) & (index < lacking.size)
            np.maximum.at(lacking, index[inside], strengths[inside] / dx)
        if lacking.max() > survey.faintest:
            if survey.changes_shape:  # It may move, and so be anywhere between the survey's times.
                lacking[:] = lacking.max()
            # What a line has crossed may be a sheet.
            squares = np.zeros(mesh.shape) if squares is None else squares
            np.maximum(squares, mesh.along(axis, lacking**2), out=squares)
    return squares * window(mesh.x) ** 2 if window and squares is not None else squares


def lifting(survey: Survey, mesh: Mesh, window: Window | None = None) -> Real | None:
    """At each point, the square of what lifts waves beyond the mesh's momenta. None if that is negligible.

    That takes fine detail for the momentum, and a quick drive for the energy. On the mesh the aliases of
    those waves are out of resonance, so nothing shows.
    """
    if survey.is_uniform or survey.time is None:
        return None
    top = min(mesh.nyquist)
    frequency = LIFT * top**2
    driven = survey.time_above(np.array([frequency])).item() / survey.end if survey.is_driven else 0.0
    # A wave that quivers takes n photons with an amplitude Jₙ, which falls as this power.
    photons = np.maximum(frequency * survey.time.scale / NODES, 1)
    quiver = min(2 * math.hypot(*survey.whole.speeds(mesh.ndim)) / top, 1)
    shaken = float(quiver**photons @ np.diff(survey.time.edges)) / survey.end
    if max(driven, shaken) < NEGLIGIBLE_SHARE:
        return None
    energy, (first, *others) = _energy(survey, mesh), (_instant(survey, t) for t in survey.times)

    changes = [_change(energy, first, instant) for instant in others]
    # A force makes a wave quiver as a vector potential does.
    squares = driven * np.minimum(2 * _greatest_force(changes, mesh) / (frequency * top), 1)
    squares = np.maximum(squares, shaken) ** 2
    squares *= squared(fine_part(energy, mesh, window, **first))
    for change, instant in zip(changes, others, strict=True):
        for weight, field in (shaken, energy), (driven, change):
            if weight:
                np.maximum(
                    squares, weight**2 * squared(fine_part(field, mesh, window, **instant)), out=squares
                )
    squares = bounded(mesh, squares)
    return squares if squares.max() > survey.negligible**2 else None


def _change(energy: Field, first: Mapping[str, Any], later: Mapping[str, Any]) -> Field:
    def change(variables: Mapping[str, Any]) -> Any:
        return call(energy, {**variables, **later}) - call(energy, {**variables, **first})

    return field_of(arguments(energy), change)


def _greatest_force(fields: Sequence[Field], mesh: Mesh) -> Real:
    greatest = np.zeros(mesh.shape)
    for field in fields:
        values, force = mesh.evaluate(field, t=0.0, rho=0.0), np.zeros(mesh.shape)
        for axis, dx in enumerate(mesh.dx):
            force += np.abs(np.gradient(values, dx, axis=axis))
        np.maximum(greatest, force, out=greatest)
    return greatest


def _instant(survey: Survey, t: float) -> dict[str, Any]:
    return {"t": np.float64(t), "rho": survey.densities[0]}


def _energy(survey: Survey, mesh: Mesh) -> Field:
    names = tuple(name for term in survey.equation.terms for name in arguments(term))
    level = survey.equation.read(survey.centre[:, None], np.zeros(1), survey.densities[0]).real.item()
    return field_of(names, partial(_capped, survey, level, WALL * max(mesh.nyquist) ** 2))


def _capped(survey: Survey, level: float, cap: float, variables: Mapping[str, Any]) -> Any:
    """The local energy, flattened far up a wall, whose rounding would drown all else in a transform."""
    energy = survey.equation.local_energy(variables)
    if not np.max(height := np.real(energy) - level) > cap:
        return energy
    # To rounding, this leaves it as it is up to a seventh of the cap.
    kept = step(3 * np.log(cap / np.maximum(height, 1e-300)))
    return np.where(kept > 0, (energy - level) * kept, 0) + cap * (1 - kept)


def _between_points(panels: Panels, dx: float, kinks: Sequence[float]) -> tuple[Real, Real]:
    """The places of jumps and of features that fit between two points, and the integrals that go astray.

    The `kinks` at ±these places are left out, as the mesh sees them.
    """
    centre, length, height = panels.detail
    narrow = length < 2 * dx
    for place in kinks:
        narrow &= np.abs(np.abs(centre) - abs(place)) > length / 2
    # A peak that only one of a panel's nodes sees gives last terms of an eighth of its height.
    strengths = 8 * height[narrow] * length[narrow], panels.jumps * dx / 2
    return np.concatenate([centre[narrow], panels.breaks]), np.concatenate(strengths)
