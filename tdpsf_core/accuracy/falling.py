"""Initial data outside the interior that will fall in faster than the mesh can show.

Such a wave passes the mesh's largest momentum in a moment, which the probes may miss, and turns back. It then
reaches the interior in neither of two runs, so the check misses it too.
"""

import math

import numpy as np

from ..backend import Complex
from ..boundaries.base import Problem
from ..space.aliasing import marginals
from ..space.mesh import squared

# The rest of the mesh's momenta are for those that the wave starts with.
GAINED_SHARE = 0.85


@np.errstate(all="ignore")
def falling_norm(problem: Problem, psi: Complex) -> float:
    """The norm of what gains nearly all of the mesh's momenta on its way in along an axis."""
    mesh, survey, mass = problem.mesh, problem.survey, 0.0
    # A very high wall is not on the mesh as it is in the survey.
    if survey.is_uniform or (problem.projection and problem.projection.walls):
        return 0.0
    for axis in mesh.open_axes:
        x, limit = mesh.x[axis], GAINED_SHARE * mesh.nyquist[axis]
        line = survey.line(np.eye(mesh.ndim)[axis], mesh.half_width[axis])
        if not np.ptp(line.values.real, axis=0).max() < limit**2 / 2:
            inside, density = mesh.interior_index[axis], marginals(squared(psi))[axis]
            for way in (np.arange(inside.stop - 1, x.size), np.arange(inside.start, -1, -1)):
                energy = line.read(x[way]).real
                fall = np.fmax.reduce(energy - np.fmin.accumulate(energy), axis=1)[1:]
                if survey.is_driven:
                    impulse = np.ptp(survey.impulse(line.points(x[way])), axis=0)
                else:
                    impulse = np.abs(np.diff(energy[:, 0])) / mesh.dx[axis] * problem.end
                is_lost = (fall > limit**2 / 2) & (np.fmax.accumulate(impulse) > limit)
                mass += mesh.cell * float(density[way[1:]] @ is_lost)
    return math.sqrt(mass)
