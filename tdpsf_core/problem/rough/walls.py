"""Jumps so high that the wave only bounces off them, and the soft walls that stand for them on a mesh."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ...backend import Real, held
from ...space.aliasing import SHIFT
from ...space.callables import AXES, Field, field_of
from ...space.mesh import Mesh, crossed
from ..equation import Equation
from ..survey import Survey
from . import lining
from .averages import Function, on_points
from .breaks import Breaks
from .lining import REACH, Lining, soft_wave, true_wave
from .surface import distances, surface_points

# A wall's κ = √(2V) is at least this many times the wave's momentum.
LEAST_RATIO = 5
# What passes a wall, and the phase that changes of its height give, may each be this share of the tolerance.
NEGLIGIBLE = 0.05
# A wall is probed at these depths, in units of 1/κ.
DEPTHS = np.geomspace(0.5, 1e7, 400)
# In units of the softness: a mesh could miss a thinner wall, and an initial wave is read no nearer than that.
LEAST_THICKNESS, NEAREST = 1.5, 0.5
# From this factor on, the true wave tells the soft one.
SURE = 0.5
# An initial wave that does not vanish at a wall sends out fast waves, which err by this times its misfit.
MISFIT = 3.5


class Walls(NamedTuple):
    """The region where the `potential` is above `level`.

    It `covers` the breaks on and in it, and has at most that `decay` length and at least that `thickness`.
    The wave meets it some `hits` times with about the `momentum`, and the amplitude `tunnelling` passes. A
    soft wall's softness is so many `cells`.
    """

    potential: Field
    level: float
    covers: NDArray[np.bool_]
    decay: float
    thickness: float
    tunnelling: float
    momentum: float
    hits: float
    cells: float

    @classmethod
    @np.errstate(all="ignore")
    def among(cls, breaks: Breaks, survey: Survey, reach: Sequence[float], momentum: float) -> "Walls | None":
        """Those that are high for a wave of this `momentum`, opaque, and steady in time and in depth."""
        potential = survey.equation.potential
        assert potential is not None
        heights, least = np.abs(breaks.sizes[0, :, 0].real), (LEAST_RATIO * momentum) ** 2 / 2
        if not (heights >= least).any():
            return None

        def read(points: Real) -> NDArray[Any]:
            values = Equation(potential).read(points.reshape(len(reach), -1), np.zeros(1), 0.0)
            return values.reshape(points.shape[1:])

        sides, kappa = np.sort(read(breaks.points[..., 1:3]).real), np.sqrt(2 * heights)
        rises = breaks.sizes[0, :, 0].real > 0
        start, further = np.moveaxis(
            np.where(rises[:, None], breaks.points[..., 2:], breaks.points[..., 1::-1]), 2, 0
        )
        inward = further - start
        inward = np.nan_to_num(inward / np.linalg.norm(inward, axis=0) / kappa)
        box = np.reshape(reach, (-1, 1, 1))
        deep = read((start[..., None] + inward[..., None] * DEPTHS).clip(-box, box))
        thickness = np.where(deep.real < sides.mean(axis=1)[:, None], DEPTHS, np.inf).min(axis=1) / 1.05
        tunnelling = 4 * momentum / kappa * np.exp(-thickness)
        change = np.abs(deep[:, 0] - sides[:, 1]) + np.abs(breaks.sizes - breaks.sizes[0].real)[..., 0].max(0)
        hits = max(momentum * survey.end / min(reach) / 2, 1)
        is_sound = hits * (tunnelling + momentum / kappa * change / heights) < NEGLIGIBLE * survey.tolerance
        is_sound &= ~breaks.are_steep
        # A jump that is no wall must stay below the level, and leaves only higher ones.
        for height in np.unique(heights[heights >= least]).tolist():
            level = float(sides[heights >= height, 0].min()) + height / 2
            covers = sides[:, 1] > level
            faces = covers & (sides[:, 0] < level)
            if faces.any() and (is_sound & (heights > 0.6 * height))[faces].all():
                cells = lining.cells_for(survey.tolerance / hits / 10)
                extremes = float((thickness / kappa)[faces].min()), float(tunnelling[faces].max())
                return cls(potential, level, covers, (2 * height) ** -0.5, *extremes, momentum, hits, cells)
        return None

    def softness(self, mesh: Mesh) -> float:
        return self.cells * max(mesh.dx)

    def fit(self, mesh: Mesh) -> bool:
        return self.thickness >= LEAST_THICKNESS * self.softness(mesh)

    def momentum_for(self, error: float, density: float) -> float:
        """The mesh's momentum at which each error of the soft walls is `error`, for a wave of a `density`."""
        k = self.momentum
        for_phase = math.pow(error / (lining.phase_error(0) * self.hits), 1 / 5) / k
        for_phase *= math.pow(lining.phase_error(0) / lining.phase_error(self.decay / for_phase), 1 / 4)
        for_layer = math.pow(error / (2 * math.sqrt(density) * lining.LAYER_ERROR * k**3), 1 / 3.5)
        for_leak = self.thickness / max(math.log(self.hits / error) / 2, 1.5 * LEAST_THICKNESS)
        return math.pi * self.cells / min(for_phase, for_layer, for_leak)

    def on(self, mesh: Mesh) -> "SoftWalls | None":
        """None if the box holds none of their surface."""
        potential = on_points(self.potential)

        def height(points: Sequence[Real]) -> Real:
            axes = enumerate(zip(points, mesh.half_width, strict=True))
            return potential([p if i in mesh.open_axes else (p + x) % (2 * x) - x for i, (p, x) in axes]).real

        def is_inside(points: Sequence[Real]) -> NDArray[np.bool_]:
            return height(points) > self.level

        softness, nodes = self.softness(mesh), []
        reach = (REACH + 1) * softness
        for axis, (dx, n) in enumerate(zip(mesh.dx, mesh.shape, strict=True)):
            margin = 0 if axis in mesh.open_axes else math.ceil(reach / dx)
            nodes.append(mesh.x[axis][0] + dx * np.arange(-margin, n + margin + 1))
        outer, inner = surface_points(is_inside, nodes)
        if not outer.size:
            return None
        # Where a smooth slope passes the level there is no jump, and no wave.
        jumps = np.maximum(height(list(inner)) - height(list(outer)), self.decay**-2 / 4)
        distance, nearest = distances((outer + inner) / 2, nodes, reach)
        decay = np.maximum(1 / (softness * np.sqrt(2 * jumps)), 1e-12)[nearest]
        distance *= np.where(is_inside(crossed(nodes)), -1, 1) / softness
        return SoftWalls(self, mesh, Lining(nodes, softness, held(distance), held(decay)), is_inside)


class SoftWalls:
    """What stands for `walls` on a `mesh`. The wave that is computed beside them is the *soft* one."""

    def __init__(self, walls: Walls, mesh: Mesh, lining: Lining, is_inside: Function) -> None:
        self.walls, self._mesh, self.lining, self._is_inside = walls, mesh, lining, is_inside

    @cached_property
    def potential(self) -> Real:
        return held(self.lining.potential(self._mesh))

    @cached_property
    def mesh_factor(self) -> Real:
        return held(self.factor(crossed(self._mesh.x))[0])

    @cached_property
    def distance(self) -> Real:
        """The lining's, on the mesh."""
        return held(self.lining.read(self.lining.distance, crossed(self._mesh.x)))

    def clearance(self) -> Real:
        """At each point, about the most that a soft wave can be over its slope at the nearest wall."""
        distance = scipy.ndimage.distance_transform_edt(self.distance > 0, self._mesh.dx)
        return np.asarray(np.maximum(distance, max(self._mesh.dx)) + self.walls.decay)

    def doubt(self, stand_in: NDArray[Any]) -> Real:
        """The square of what a potential on the mesh gets wrong deep in a wall, where a wave may yet be."""
        true = on_points(self.walls.potential)(crossed(self._mesh.x))
        return np.where((self.distance < -REACH) & (self.mesh_factor > SURE), np.abs(true - stand_in) ** 2, 0)

    @cached_property
    def _exits(self) -> list[Real]:
        """For each of the mesh's points, the nearest one that is not in a wall."""
        mesh = self._mesh
        inside = self._is_inside(crossed(mesh.x))
        indices = scipy.ndimage.distance_transform_edt(inside, mesh.dx, False, True)
        return [x[i] for x, i in zip(mesh.x, indices, strict=True)]

    def outside(self, points: Sequence[Real]) -> list[Real]:
        """Where to read the rest of the potential, which goes on into a wall as it is in front of it."""
        axes = zip(points, self._mesh.x, self._mesh.dx, strict=True)
        cells = tuple(np.rint((p - x[0]) / dx).astype(int).clip(0, x.size - 1) for p, x, dx in axes)
        inside = self._is_inside(points)
        return [np.where(inside, way[cells], p) for way, p in zip(self._exits, points, strict=True)]

    def factor(self, points: Sequence[Real], slopes: bool = False) -> list[Real]:
        """The true wave over the soft one, and with `slopes` its derivative along each axis."""
        return self.lining.factor(points, self._is_inside(points), slopes)

    def softened(self, initial: Field) -> Field:
        """The soft wave of a true one."""
        lining, wave, axes = self.lining, on_points(initial), AXES[: self._mesh.ndim]

        def soft(variables: Mapping[str, Any]) -> Any:
            points = [variables[name] for name in axes]
            (factor,), distance = lining.factor(points), lining.read(lining.distance, points)
            values = np.divide(
                wave(points) + 0j, factor, out=np.zeros(factor.shape, complex), where=factor > SURE
            )
            # The true wave is too small there to tell. Its ratio to `true_wave` is even, and is read nearby.
            near = (factor <= SURE) & (distance > -REACH)
            points = [np.broadcast_to(x, near.shape)[near] for x in points]
            decay = lining.read(lining.decay, points)
            for _ in axes:  # Out of a corner, it takes a move for each side.
                way = lining.softness * np.maximum(NEAREST - lining.read(lining.distance, points), 0)
                points = [
                    x + way * lining.read(n, points) for x, n in zip(points, lining.normals, strict=True)
                ]
            there = true_wave(np.maximum(lining.read(lining.distance, points), NEAREST), decay)
            values[near] = wave(points) * soft_wave(distance[near], decay)[0] / there
            return values

        return field_of(axes, soft)

    def misfit(self, initial: Field) -> float:
        """The error from the part of a wave that no soft one stands for, as it does not vanish at a wall."""
        mesh, masses = self._mesh, []
        true, soft = on_points(initial), on_points(self.softened(initial))
        for shift in SHIFT * np.arange(1, 7 // mesh.ndim + 1) % 1:
            points = crossed([x + shift * dx for x, dx in zip(mesh.x, mesh.dx, strict=True)])
            masses.append(mesh.norm(true(points) - self.factor(points)[0] * soft(points)) ** 2)
        return MISFIT * math.sqrt(np.mean(masses))
