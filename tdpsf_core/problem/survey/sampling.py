"""What the points of a mesh miss of the equation that a survey has found."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...backend import Complex, Real, held
from ...space.aliasing import Aliasing, Window, aliasing_rate, fast_part, slow_errors
from ...space.callables import Field, arguments, field_of
from ...space.mesh import Mesh
from ...space.windows import step
from .panels import Panels
from .survey import Survey

# No wave on a mesh climbs this many times the square of its largest momentum.
WALL = 50
# From half of a mesh's largest momentum K, it takes this many times K² to reach K.
LIFT = 3 / 8
# A smaller share of a drive is within the rounding of the terms that show it.
NEGLIGIBLE_SHARE = 1e-12


def aliasing(survey: Survey, mesh: Mesh, window: Window | None = None) -> Aliasing | None:
    """The error that sampling the local energy on `mesh` makes unseen."""
    if survey.is_uniform:
        return None
    names = tuple(name for term in survey.equation.terms for name in arguments(term))
    level = survey.equation.read(survey.centre[:, None], np.zeros(1), survey.densities[0]).real.item()
    energy = field_of(names, partial(_capped, survey, level, WALL * max(mesh.nyquist) ** 2))
    instants = [{"t": np.float64(t), "rho": survey.densities[0]} for t in survey.strongest_times]
    errors = slow_errors(energy, mesh, instants, window)
    signed = list(map(held, errors)) if survey.is_kinked else []
    rate = aliasing_rate(mesh, itertools.chain(errors, _lifting(survey, energy, mesh, window)))
    if (between := unseen(survey, mesh, window)) is not None:
        np.maximum(rate, between, out=rate)
    # However singular a point is, it cannot spoil a wave faster than a wall does.
    for squares in [rate] if between is None else [rate, held(between)]:
        np.minimum(squares, (WALL * max(mesh.nyquist) ** 2) ** 2, out=squares)
    return Aliasing(mesh, held(rate), signed, between)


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
        if lacking.max() > survey.negligible:
            if survey.changes_shape:  # It may move, and so be anywhere between the survey's times.
                lacking[:] = lacking.max()
            # What a line has crossed may be a sheet.
            squares = np.zeros(mesh.shape) if squares is None else squares
            np.maximum(squares, mesh.along(axis, lacking**2), out=squares)
    return squares * window(mesh.x) ** 2 if window and squares is not None else squares


def _lifting(survey: Survey, energy: Field, mesh: Mesh, window: Window | None) -> Iterator[Complex]:
    """The part of a drive that is fine and quick enough to lift waves beyond the mesh's momenta.

    On the mesh their aliases are out of resonance, so nothing shows in the wave.
    """
    if not survey.is_driven:
        return
    share = survey.time_above(np.array([LIFT * min(mesh.nyquist) ** 2])).item() / survey.end
    if share > NEGLIGIBLE_SHARE:
        first, *others = ({"t": np.float64(t), "rho": survey.densities[0]} for t in survey.times)
        reference = fast_part(energy, mesh, window, **first)
        for instant in others:
            yield share * (fast_part(energy, mesh, window, **instant) - reference)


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
