"""What a problem in standard form asks of its boundary, its stepper and its initial wave."""

import itertools
import math
from typing import Any

import numpy as np

from ..boundaries.base import Boundary
from ..boundaries.periodic import Periodic
from ..errors import SettingError
from ..problem.standard import ChangeOfVariables
from ..space.callables import Field
from ..space.grid import Grid
from ..space.mesh import evaluate
from ..stepping.splitting import Splitting, Stepper
from .packet import Packet

# In half-widths of the interior.
DECAY_DISTANCES = np.geomspace(1, 2e4, 240)
BISECTIONS = 30


def standard_boundary(boundary: Boundary, form: ChangeOfVariables) -> Boundary:
    """The user's boundary in standard coordinates. With no open axis there is nothing for it to do."""
    if not form.changes:
        return boundary
    if not form.grid.open_axes:
        return Periodic()
    given: Any = boundary
    if len(form.grid.open_axes) < form.grid.ndim and not getattr(given, "CLOSED_AXES", False):
        raise SettingError(
            "boundary",
            f"{type(boundary).__name__} does not support an axis that is closed at both ends; use a built-in "
            "boundary, or make it act along mesh.open_axes alone and give it CLOSED_AXES = True",
        )
    return given.rescaled(form) if hasattr(given, "rescaled") else boundary


def check_stepper(stepper: Stepper | None, form: ChangeOfVariables) -> None:
    """Only our own splittings are known to apply a vector potential."""
    if form.equation.quiver and stepper is not None and not isinstance(stepper, Splitting):
        raise SettingError(
            "stepper",
            f"{type(stepper).__name__} does not support equation.vector_potential; use one of STEPPERS, or "
            "write the field E = −dA/dt as a term x*E(t) of the potential",
        )


def check_decay(initial: Field, grid: Grid, tolerance: float) -> None:
    """Refuse a standard wave that is as large very far out as it is nearer in, as no box could hold it."""
    interior = grid.per_axis("interior")
    inside = np.abs(evaluate(initial, [np.linspace(-0.97, 0.98, 24) * x for x in interior]))
    for axis, side in itertools.product(grid.open_axes, (1, -1)):
        points = [np.linspace(-0.9, 0.9, 7) * x for x in interior]
        points[axis] = side * interior[axis] * DECAY_DISTANCES
        try:
            sizes = np.moveaxis(np.abs(evaluate(initial, points)), axis, 0).reshape(DECAY_DISTANCES.size, -1)
        except SettingError:  # A table ends.
            continue
        # A formula may overflow far out, and is judged by what it does until then.
        known = np.logical_and.accumulate(np.isfinite(sizes).all(axis=1))
        sizes, distances = sizes[known].max(axis=1), DECAY_DISTANCES[known]
        reach = distances.max(initial=0)
        far, farthest = (
            sizes[(distances > start) & (distances <= end)].max(initial=0)
            for start, end in ((reach / 16, reach / 2), (reach / 2, reach))
        )
        if 0 < tolerance * inside.max() < far < 2 * farthest:
            raise SettingError(
                "equation.initial",
                f"does not decay along {grid.stated[axis].name}, which is open, so no box can hold it; close "
                "that axis with grid.ends ('periodic', 'wall' or 'mirror'), or give the wave an envelope",
            )


def check_ends(initial: Field, packet: Packet, tolerance: float) -> None:
    """Refuse a standard wave that jumps at a closed end by more than the packet's fine mesh can resolve."""
    mesh = packet.mesh
    for i, axis in enumerate(mesh.placement):
        inside = np.array(axis.faces) + np.array([1e-9, -1e-9]) * mesh.dx[i]
        lower, upper = (
            evaluate(initial, [*mesh.x[:i], inside[end, None], *mesh.x[i + 1 :]]) for end in (0, 1)
        )
        jumps = {
            f"is not zero at the wall {axis.name} = {edge:g}; subtract its mirror image": 2 * psi
            for end, edge, psi in zip(axis.ends, (axis.lower, axis.upper), (lower, upper), strict=True)
            if end == "wall"
        }
        if "periodic" in axis.ends:
            jumps[f"is not periodic along {axis.name}; add its copies from the neighbouring periods"] = (
                upper - lower
            )
        for fault, jump in jumps.items():
            # A jump J has the mass J²/πk beyond the momentum k, and πk is π²/dx.
            tail = mesh.norm(jump) / math.pi / math.sqrt(mesh.cell * packet.density.sum())
            if tail > tolerance:
                raise SettingError(
                    "equation.initial",
                    f"{fault}. As it is, the error stays above {tail:.1g}; to accept that, give grid.dx",
                )


def check_continuity(initial: Field, packet: Packet, tolerance: float) -> None:
    """Refuse a standard wave that jumps anywhere by more than the packet's fine mesh can resolve."""
    mesh = packet.mesh
    if packet.unresolved <= tolerance:
        return
    psi = mesh.evaluate(initial)
    for axis, x in enumerate(mesh.x):
        # A jump J makes a third difference of 2J in its own cell, and far less of a smooth slope.
        sizes = np.abs(np.diff(psi, 3, axis)) / 2
        index = np.unravel_index(sizes.argmax(), sizes.shape)
        points = [each[[i]] for each, i in zip(mesh.x, index, strict=True)]
        ends = x[index[axis] + 1 : index[axis] + 3]
        for _ in range(BISECTIONS):
            points[axis] = np.linspace(ends[0], ends[1], 3)
            changes = np.abs(np.diff(evaluate(initial, points).ravel()))
            ends = points[axis][changes.argmax() :][:2]
        if changes.max() > sizes.max() / 2:
            place = mesh.place(
                [round(each[0] / dx, 6) * dx for each, dx in zip(points, mesh.dx, strict=True)]
            )
            raise SettingError(
                "equation.initial",
                f"jumps at {place}, so the error falls only as the square root of grid.dx, and stays above "
                f"{packet.unresolved:.1g}; smooth the edge, or give grid.dx to accept that",
            )
