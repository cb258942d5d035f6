"""Where the flux is read: on the interior's faces, or a little beyond them if a jump lies close by."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...backend import Real
from ...boundaries.base import Problem
from ...problem.rough.deltas import Delta, project_deltas
from ...problem.rough.projection import RINGING_CELLS
from ...space.axis import Axis
from ...space.mesh import Mesh

# The ringing should change a wave that is as long as the interior by less than this share of the tolerance.
RINGING_SHARE = 0.1
MEETINGS = 4  # There are two faces, and a wave may cross each both ways.


class Surface(NamedTuple):
    """By axis, the distance of the `faces`, and the integral of the projection's `ringing` beyond them."""

    faces: Real
    ringing: Real

    @classmethod
    def around(cls, axes: Sequence[Axis]) -> "Surface":
        return cls(np.array([axis.scale * axis.reach for axis in axes]), np.zeros(len(axes)))

    @classmethod
    def of(cls, problem: Problem, clear: Mesh, deltas: Sequence[Delta]) -> "Surface":
        """Beyond the ringing, so that waves are free, but no farther than the boundary keeps `clear`."""
        mesh, (faces, ringing) = problem.mesh, cls.around(problem.mesh.stated)
        if problem.projection is None:
            return cls(faces, ringing)
        room = np.minimum(clear.interior, problem.fine_core or np.inf).clip(faces)
        inside = [np.abs(x) <= reach + dx for x, reach, dx in zip(mesh.x, room, mesh.dx, strict=True)]
        # The tail is the square of twice the ringing's second integral. A delta's has no ringing in it.
        sizes = np.sqrt(problem.projection.tail)
        if deltas:
            sizes = sizes + np.abs(project_deltas(mesh, tuple(deltas)).values) / mesh.nyquist[0] ** 2
        sizes = MEETINGS * sizes[np.ix_(*inside)]
        for axis in mesh.open_axes:
            distances, dx = np.abs(mesh.x[axis][inside[axis]]), mesh.dx[axis]
            largest = sizes.swapaxes(0, axis).reshape(distances.size, -1).max(axis=1)
            places = np.minimum(faces[axis] + dx * np.arange(RINGING_CELLS), room[axis])
            near = np.abs(distances - places[:, None]) <= 1.5 * dx
            found = mesh.nyquist[axis] * (near * largest).max(axis=1)
            best = np.argmax(found <= max(2 * found.min(), RINGING_SHARE * problem.tolerance / faces[axis]))
            faces[axis], ringing[axis] = places[best], found[best]
        return cls(faces, ringing)
