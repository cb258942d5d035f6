"""How much memory a run will come to need, foreseen from its mesh without building anything."""

import math
from dataclasses import replace

from ..problem.equation import Equation
from ..problem.standard import ChangeOfVariables
from ..space.grid import Grid
from ..space.mesh import Mesh
from ..space.placed import PlacedMesh
from ..space.windows import sharpness
from ..stepping.splitting import Stepper
from .absorber import Absorber
from .base import Boundary
from .nested import Nested

# Bytes for each point of the mesh at the peak, passing arrays included. benchmarks/memory.py measures them.
BOX, POTENTIAL = 56, 48
# An absorber's potential is complex, so its factors are stored for each stage of a step.
ABSORBER, ABSORBER_STAGE = 32, 16
# The second level brings the work space that all exchanges share.
EXCHANGE, LEVEL, LEVEL_POTENTIAL, LEVEL_BACKGROUND = 108, 16, 32, 48
# On a line, the tables along an axis are as large as the wave.
AXIS_TABLES = 300
# Waves too slow for a window of width w move at about 1/w, so they take about w·(interior + w) to reach it
# and return. Packets at rest need a second level after 0.11 to 0.24 of that time; better to err early.
SECOND_LEVEL = 0.15


def peak_memory(
    mesh: Mesh, equation: Equation, end: float, boundary: Boundary, stepper: Stepper, tolerance: float = 1e-6
) -> int:
    """About how many bytes `solve` will need at most on one mesh, besides the samples that it keeps.

    The wave is taken to have slow parts. One that has none adds no levels, and needs less.

    Args:
        mesh: The points of the box, and the interior.
        equation: The potential and the nonlinearity.
        end: The time of the last sample.
        boundary: The boundary. One of your own counts as a periodic box.
        stepper: The stepper.
        tolerance: The error allowed.
    """
    if isinstance(mesh, PlacedMesh) or not equation.is_standard:
        mesh = ChangeOfVariables(replace(equation, vector_potential=None), Grid.of(mesh), end).grid.mesh()
    has_potential = equation.potential is not None
    per_point = BOX + POTENTIAL * has_potential + AXIS_TABLES * (mesh.ndim == 1)
    if isinstance(boundary, Absorber):
        per_point += ABSORBER + ABSORBER_STAGE * getattr(stepper, "stages", 1)
    elif isinstance(boundary, Nested) and (added := expected_levels(mesh, end, boundary, tolerance) - 1):
        level = LEVEL + LEVEL_POTENTIAL * has_potential + LEVEL_BACKGROUND * equation.depends_on("rho")
        per_point += EXCHANGE + added * level
    return per_point * math.prod(mesh.shape)


def expected_levels(mesh: Mesh, end: float, boundary: Nested, tolerance: float) -> int:
    """The levels that slow waves need by `end`. Each lasts four times as long as the one before."""
    widths = {axis: mesh.buffer[axis] / (2 * sharpness(tolerance)) for axis in mesh.open_axes}
    first = SECOND_LEVEL * min(
        (w * (mesh.interior[axis] + w) for axis, w in widths.items()), default=math.inf
    )
    levels = 1 + math.ceil(math.log(max(end / first, 1.0), 4))
    return min(levels, boundary.levels or levels)
