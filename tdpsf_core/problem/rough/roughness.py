"""A potential's jumps and kinks, and the equation that stands for it on each mesh."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...backend import Real, held
from ...space.callables import SPACE, Field, arguments, call, field_of
from ...space.mesh import Mesh, crossed, squared
from ..equation import Equation
from ..survey import Line, Survey
from .averages import box_means, line_means, on_points, space_at
from .breaks import Breaks, Shapes, any_moves
from .coulomb import NEAR, coulomb_strength, end_correction, pole
from .deltas import Delta, project_deltas
from .projection import CUTOFF, FINER, BandLimited, Projected, fine_edges, project
from .walls import SoftWalls, Walls

# A break is left to point samples if they misplace less than this share of the tolerance, in phase.
NEGLIGIBLE = 0.1
MOST_FINE_CELLS = 2**25
# Beyond this many times the square of the mesh's largest momentum, a potential's rounding drowns the rest.
HIGHEST = 1e6
# An absorber's ringing has gain, which a step must not amplify by much. This limits the jump times the step.
MOST_LOSS = 5
# The projection is compared with its interpolant in time at these shares of the run.
TRIAL_TIMES = (0.382, 0.927)
# Hardly any of a wave has this many times its typical momentum.
CLIMB = 3


class Roughness:
    """The `breaks` of a potential that matter, the strength of a `coulomb` centre, and its `deltas`.

    If it cannot be projected, `obstacle` says why. Its very high `walls` are not projected, but softened.
    """

    def __init__(
        self,
        survey: Survey,
        lines: Sequence[Line],
        breaks: Breaks,
        coulomb: float,
        deltas: tuple[Delta, ...],
        walls: Walls | None,
        moves: bool,
    ) -> None:
        assert survey.equation.potential is not None
        self._survey, self._lines, self._breaks, self._coulomb = survey, lines, breaks, coulomb
        self._potential: Field = survey.equation.potential
        self.walls = walls
        low = ~self.walls.covers if self.walls else True
        self.has_jumps = bool(coulomb or (low & (breaks.jumps > 1e-9 * breaks.length * breaks.kinks)).any())
        self.places, self._sizes = breaks.places, low * (breaks.jumps if self.has_jumps else breaks.kinks)
        if coulomb:  # It bends a wave that it binds as this jump would.
            self.places, self._sizes = (
                np.append(self.places, [[0]], 1),
                np.append(self._sizes, 2 * coulomb**2),
            )
        # The wave's momenta beyond k hold a norm that falls as this power of k.
        self.power = 2.5 if self.has_jumps else 3.5
        self.deltas = deltas
        if deltas:  # Their tails outweigh those of any break.
            places, strengths = np.array(deltas).T
            self.places, self.power = np.append(places[None], self.places, 1), 1.5
            self._sizes = np.append(np.abs(strengths), 0 * self._sizes)
        # What that does to the rest falls half a power faster. At a wall's corner, the wave goes as r^(2/3).
        self.slow_power = 4 / 3 if self.walls and len(survey.near) > 1 else self.power + 0.5
        nonlinearity, self.obstacle = survey.equation.nonlinearity, ""
        singular = np.hstack([_singular_points(line) for line in lines])
        self._singular = singular[:, (np.abs(singular) > NEAR * breaks.length).any(axis=0) | (not coulomb)]
        if self._singular.size or not np.isfinite(breaks.sizes).all():
            self.obstacle = "is not a Coulomb centre at a wall; to soften it would change the physics"
        elif nonlinearity is not None and not set(SPACE).isdisjoint(arguments(nonlinearity)):
            self.obstacle = "comes with a nonlinearity that depends on position"
        elif moves:
            self.obstacle = "moves"

    @classmethod
    def of(
        cls,
        survey: Survey,
        reach: Sequence[float],
        dx: Sequence[float],
        momentum: float,
        deltas: tuple[Delta, ...] = (),
    ) -> "Roughness | None":
        """None if, within ±`reach`, point samples at the spacing `dx` will do. `momentum` is the wave's."""
        if survey.is_uniform or survey.equation.potential is None:
            return None
        lines = [line for axis, x in enumerate(reach) for line in survey.axis_lines(axis, x)]
        coulomb = coulomb_strength(survey)
        breaks = Breaks.on(lines, survey, reach, dx)
        misplaced = (breaks.jumps / 2 + breaks.kinks * max(dx) / 12) * max(dx)
        matters = ~(misplaced * survey.end <= NEGLIGIBLE * survey.tolerance / max(misplaced.size, 1))
        breaks = breaks.only(matters & ~_spared_at_ends(breaks, survey, lines, momentum))
        if not (coulomb or deltas or breaks.are_steep.size):
            return None
        moves = any_moves(lines, survey, dx)
        if moves and breaks.are_steep.all() and not (coulomb or deltas):
            return None  # They are smooth after all, and a finer mesh may resolve them.
        walls = Walls.among(breaks, survey, reach, momentum)
        return cls(survey, lines, breaks, coulomb, deltas, walls, moves)

    def named(self, mesh: Mesh) -> str:
        """The worst of them, for a message."""
        worst = int(np.nan_to_num(self._sizes, nan=np.inf).argmax())
        kind, place = "jump" if self.has_jumps else "kink", self.places[:, worst]
        if self._singular.size:
            kind, place = "singularity", self._singular[:, 0]
        elif self.deltas:
            kind = "delta"
        elif worst == self._breaks.jumps.size:
            kind = "Coulomb centre"
        elif self._breaks.are_steep[worst] and self._sizes.any():
            kind = "steep edge"
        elif self.walls and not self._sizes.any():
            kind, place = "high wall", self.places[:, self._breaks.jumps.argmax()]
        place = place.round(9 - math.ceil(math.log10(self._breaks.length))) + 0.0
        return f"the potential's {kind} at {mesh.place(place)}"

    def momentum_for(self, error: float, density: float) -> float:
        """The mesh's momentum at which a wave of this `density` at the two worst breaks lacks that norm."""
        sizes = np.sort(self._sizes)[-2:]
        # Each break gives the wave's transform a tail 2·size·ψ/k^(power + 1/2).
        mass = 2 / (math.pi * self.power) * density * float(sizes @ sizes)
        for_walls = self.walls.momentum_for(error / 2, density) if self.walls else 0.0
        return max(math.pow(math.sqrt(mass) / error, 1 / self.power) / CUTOFF, for_walls)

    def on(self, mesh: Mesh, equation: Equation, dt: float = 0.0) -> BandLimited | None:
        """`equation` with its potential projected on `mesh`, or None if that will not do for steps `dt`."""
        breaks = self._projected_on(mesh)
        if self.is_too_high_for(mesh) or np.abs(breaks.sizes[..., 0].imag).max(initial=0) * dt > MOST_LOSS:
            return None
        cells = math.prod(mesh.shape) * FINER[mesh.ndim] ** mesh.ndim
        if self.obstacle or cells > MOST_FINE_CELLS or self._slips_through(mesh):
            return None
        soft = self.walls.on(mesh) if self.walls and self.walls.fit(mesh) else None
        shapes = Shapes(self._potential, breaks)
        is_driven = self._breaks.times.size > 1
        times = [0.0] if shapes.are_constant else shapes.times
        trials = [share * self._survey.end for share in TRIAL_TIMES * is_driven]
        found = [each for t in (*times, *trials) if (each := self._correction(mesh, t, breaks, soft))]
        if len(found) < len(times) + len(trials):
            return None
        terms = [each.values for each in found[: len(times)]]
        terms = list(map(held, terms if shapes.are_constant else shapes.per_reading(terms)))

        def correction(variables: Mapping[str, Any]) -> Any:
            if shapes.are_constant:
                return terms[0]
            first, *others = (a * b for a, b in zip(shapes.readings(variables), terms, strict=True))
            return sum(others, start=first)

        moved = space_at(list(map(held, soft.outside(crossed(mesh.x)))), self._potential) if soft else {}

        def potential(variables: Mapping[str, Any]) -> Any:
            if not _are_points_of(mesh, variables):
                return call(self._potential, variables)
            value = call(self._potential, {**variables, **moved}) + correction(variables)
            return value + soft.potential if soft else value

        missed = [
            squared(each.values - correction({"t": np.float64(t)}))
            for t, each in zip(trials, found[len(times) :], strict=True)
        ]
        stand_in = field_of((*mesh.axes, *arguments(self._potential)), potential)
        if soft:
            missed.append(soft.doubt(mesh.evaluate(stand_in, t=0.0)))
        return BandLimited(
            replace(equation, potential=stand_in),
            held(np.max([each.tail for each in found], axis=0)),
            held(np.max([each.shift for each in found], axis=0)),
            np.max([each.reflection for each in found], axis=0),
            held(np.max(missed, axis=0)) if missed else None,
            soft,
        )

    def _projected_on(self, mesh: Mesh) -> Breaks:
        """The breaks for which no soft wall stands on `mesh`."""
        return self._breaks.only(~self.walls.covers) if self.walls and self.walls.fit(mesh) else self._breaks

    def is_too_high_for(self, mesh: Mesh) -> bool:
        """Whether a jump to project is above any energy that the mesh holds, as its ringing would be too."""
        return bool(self._projected_on(mesh).jumps.max(initial=0) > max(mesh.nyquist) ** 2 / 2)

    def _slips_through(self, mesh: Mesh) -> bool:
        """Whether a layer is so thin that it could pass between the points which `box_means` reads."""
        gaps = (np.diff(line.panels.breaks[line.panels.jumps > 0]) for line in self._lines)
        thinnest = min(each.min(initial=np.inf) for each in gaps)
        return bool(mesh.ndim > 1 and thinnest < max(mesh.dx) / FINER[mesh.ndim])

    @np.errstate(all="ignore")
    def _correction(self, mesh: Mesh, t: float, breaks: Breaks, soft: SoftWalls | None) -> Projected | None:
        """The projection at the time t, less the point samples."""

        def potential(points: Sequence[Real]) -> NDArray[Any]:
            values = on_points(self._potential, t)(soft.outside(points) if soft else points)
            return values - pole(self._coulomb, points[0]) if self._coulomb else values

        if mesh.ndim == 1:
            panels = self._survey.line(np.ones(1), mesh.half_width[0]).panels
            # The panels' own nodes follow whatever is too narrow for the cells.
            narrow = np.diff(panels.edges) < 4 * mesh.dx[0]
            cuts = np.append(panels.edges, panels.nodes[narrow, 1:-1])
            means = line_means(potential, fine_edges(mesh)[0], cuts)
        else:
            size = np.maximum(breaks.jumps, breaks.kinks * min(mesh.dx)).max(initial=0)
            means = box_means(potential, fine_edges(mesh), float(size) / 100 or math.inf)
        if not np.ptp(np.abs(means)) < HIGHEST * max(mesh.nyquist) ** 2:
            return None
        values, tail, shift, reflection = project(mesh, means)
        if self._coulomb:
            correction, missing = end_correction(self._coulomb, mesh)
            values, shift = values + correction, shift + missing
        if self.deltas:
            spikes = project_deltas(mesh, self.deltas)
            values, tail = values + spikes.values, (np.sqrt(tail) + np.sqrt(spikes.tail)) ** 2
            reflection = reflection + spikes.reflection
        return Projected(values - potential(crossed(mesh.x)), tail, shift, reflection)


def _spared_at_ends(
    breaks: Breaks, survey: Survey, lines: Sequence[Line], momentum: float
) -> NDArray[np.bool_]:
    """The breaks that a closed end makes with its image, where the wave is zero or hardly gets."""
    spared = np.zeros(breaks.are_steep.size, bool)
    if not (survey.placement and spared.size):
        return spared
    points = breaks.points[..., 1:3].reshape(len(survey.near), -1)
    sides = Equation(survey.equation.potential).read(points, np.array(survey.times), 0.0).real
    lowest = min(np.nanmin(line.values.real) for line in lines)
    is_high = sides.min(axis=0).reshape(-1, 2).min(axis=1) > lowest + (CLIMB * momentum) ** 2 / 2
    across = breaks.points[..., 3] != breaks.points[..., 2]
    for axis, places, crosses, seam in zip(survey.placement, breaks.places, across, survey.near, strict=True):
        ends = [*zip(axis.faces, axis.ends, strict=True), (seam, axis.ends[0] if axis.closed else "open")]
        for face, end in ends:
            is_there = crosses & (np.abs(np.abs(places) - abs(face)) < 1e-6 * breaks.length)
            spared |= is_there & (end != "open") & (is_high | (end == "wall"))
    return spared


@np.errstate(all="ignore")
def _singular_points(line: Line) -> Real:
    """The breaks at which the local energy grows without bound, one to a column."""
    if not (breaks := line.panels.breaks).size:
        return line.points(breaks)
    sides = line.panels.edges[-1] * np.array([[-1], [1]])
    shares = 1e-12, 1e-10, 1e-8, 1e-4
    near, middle, far, away = (line.read((breaks + share * sides).ravel()) for share in shares)
    # Beside a jump the change shrinks with the distance, and even beside a logarithm it does not.
    # A kink is located less exactly, so the nearest point may lie on its other side.
    slack = 1e-9 * np.abs(near) + 1e-3 * np.tile(np.maximum(*np.split(np.abs(far - away), 2)), (2, 1))
    grows = np.abs(near - middle) > 0.5 * np.abs(middle - far) + slack
    return line.points(breaks[grows.any(axis=1).reshape(2, -1).any(axis=0)])


def _are_points_of(mesh: Mesh, variables: Mapping[str, Any]) -> bool:
    points = [variables[name] for name in mesh.axes]
    return (
        all(isinstance(each, np.ndarray) for each in points)
        and np.broadcast_shapes(*(each.shape for each in points)) == mesh.shape
        and all((a.flat[0], a.flat[-1]) == (x[0], x[-1]) for a, x in zip(points, mesh.x, strict=True))
    )
