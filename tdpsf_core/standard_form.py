"""A problem in the variables in which it is computed, and its results in the user's."""

import math
from collections.abc import Sequence
from dataclasses import replace

from .backend import Real
from .problem.standard import ChangeOfVariables
from .solution import Factored, Snapshot, Solution
from .space.callables import AXES
from .space.mesh import Mesh
from .space.placed import user_mesh, user_wave, volume_factor

# The power of a length that each setting is; the others are the same in both coordinates.
_LENGTHS = {"half_width": 1, "dx": 1, "core": 1, "x0": 1, "start": 1, "width": 1, "k0": -1}


class StandardForm(ChangeOfVariables):
    """A problem with unit mass and ħ on a centred periodic box, which is what steppers and boundaries take.

    `solve` makes this change of variables by itself. You need it only to drive a stepper yourself. Time is
    not changed, nor is anything in a problem that has this form already.

    Args:
        equation: The user's equation.
        grid: The user's grid.
        end: The time of the last sample.

    Attributes:
        equation: The standard equation.
        grid: The standard grid. Its interior takes in the wave's images in walls and mirrors, and all from
            where a vector potential could bring a wave back.

    Example:
        >>> from tdpsf_core import Equation, Grid
        >>> StandardForm(Equation(mass=4), Grid([(1, 10)]), end=1).grid.interior
        (9.0,)
    """

    @staticmethod
    def mesh(standard: Mesh) -> Mesh:
        """The user's mesh.

        Args:
            standard: That of `grid`, with any box and spacing.
        """
        return user_mesh(standard)

    @staticmethod
    def snapshot(standard: Snapshot) -> Snapshot:
        """The user's wave.

        Args:
            standard: A wave on a standard mesh.
        """
        mesh = standard.mesh
        if not mesh.placement:
            return standard
        factored = standard.factored and _user_factored(mesh, standard.factored)
        return Snapshot(
            standard.index, standard.t, user_mesh(mesh), user_wave(mesh, standard.psi), factored=factored
        )


def _user_factored(mesh: Mesh, standard: Factored) -> Factored:
    axes = mesh.placement

    def factor(points: Sequence[Real], slopes: bool) -> list[Real]:
        places = [axis.scale * (x - axis.origin) for axis, x in zip(axes, points, strict=True)]
        values, *others = standard.factor(places, slopes)
        return [values, *(axis.scale * slope for axis, slope in zip(axes, others, strict=False))]

    return Factored(user_wave(mesh, standard.smooth), factor)


def user_solution(solution: Solution) -> Solution:
    """Convert the fields that do not come from the user's snapshots."""
    mesh = solution.mesh
    if not mesh.placement:
        return solution
    volume, settings = volume_factor(mesh), {}
    for key, value in solution.settings.items():
        name, _, along = key.rpartition("_")
        if name in _LENGTHS and along in AXES:
            axis = mesh.placement[AXES.index(along)]
            if name == "dx" or not axis.closed:
                settings[f"{name}_{axis.name}"] = value / axis.scale ** _LENGTHS[name]
        else:
            settings[key] = value / mesh.placement[mesh.open_axes[0]].scale if key == "sigma" else value
    return replace(
        solution,
        mesh=user_mesh(mesh),
        mass=volume * solution.mass,
        initial_norm=math.sqrt(volume) * solution.initial_norm,
        settings=settings,
    )
