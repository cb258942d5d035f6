"""A large box that chooses its own width, dx and dt, and refines them until a coarser run agrees with it.

It judges the solver's filters and error estimate, so it uses neither: only the bare stepper and a rim. They
take the problem in its standard form, and only the samples are brought back to the user's coordinates.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tdpsf_core import (
    STEPPERS,
    Checkpoint,
    Grid,
    Mesh,
    Periodic,
    Progress,
    Snapshot,
    StandardForm,
    Wave,
    choose_settings,
    clock,
    large_box,
)

from ..cases.case import LargeBox
from ..cases.references import REFERENCE_ORDER
from .reference import Reference, distances

# The budget: how often it may refine, and how many times the work of the first check a later one may take.
MOST_REFINEMENTS = 6
MOST_WORK = 64
STEPS_BETWEEN_PAUSES = 16
# In units of the last place: how far steps keep from a switch, lest rounding read its other side.
SWITCH_MARGIN = 4
# By dimension, about how many times the work of its check the box itself takes.
BEST_OVER_CHECK = {ndim: 1.5 * 1.25 ** (2 * ndim) for ndim in (1, 2, 3)}


@dataclass(frozen=True)
class _Settings:
    mesh: Mesh
    steps: int  # From one sample or switch to the next.
    switches: tuple[float, ...] = ()

    @property
    def work(self) -> int:
        return math.prod(self.mesh.shape) * self.steps

    def finer(self) -> "_Settings":
        return replace(self, mesh=replace(self.mesh, shape=tuple(_size(n + 1) for n in self.mesh.shape)))

    def wider(self) -> "_Settings":
        mesh = self.mesh
        shape = [_size(n + 1) if axis in mesh.open_axes else n for axis, n in enumerate(mesh.shape)]
        return replace(self, mesh=_mesh(mesh, mesh.dx, shape))

    def slower(self, factor: float = 1.5) -> "_Settings":
        return replace(self, steps=math.ceil(factor * self.steps))


def converge(
    box: LargeBox, checkpoint: Checkpoint | None, progress: Callable[[Progress], None] | None
) -> Reference:
    box = _standard(box)
    assert box.tolerance is not None
    state = (checkpoint and checkpoint.load()) or _first_round(_first_guess(box, box.tolerance))
    began = clock()

    def pause(t: float) -> None:
        if progress:
            runs = 4 * state["refinements"] + sum(map(bool, state["waves"]))
            progress(Progress(t, runs, clock() - began))
        if checkpoint and checkpoint.due(t):
            checkpoint.save(state)

    while True:
        interior, half_width, shape, steps, switches = state["check"]
        mesh = _coarsest(box.problem.grid).resized(interior, half_width, shape)
        check = _Settings(mesh, steps, tuple(switches))
        # Each differs from the one before in one setting, and the last from the first in all three.
        chain = [check, check.wider(), check.wider().finer(), check.wider().finer().slower()]
        finest = chain[-1].mesh
        mesh = StandardForm.mesh(finest)
        rough, best = (_run(box, chain[link], mesh, state, link, pause) for link in (0, 3))
        norm = mesh.norm(_users(0, 0.0, finest, finest.evaluate(box.problem.initial) + 0j).psi)
        reference = Reference(mesh, best, distances(mesh, rough, best) / norm, norm, box.tolerance)
        if reference.error.max() <= box.tolerance or state["refinements"] == MOST_REFINEMENTS:
            return reference

        runs = [rough, *(_run(box, chain[link], mesh, state, link, pause) for link in (1, 2)), best]
        changes = [distances(mesh, *pair).max() / norm for pair in pairwise(runs)]
        check = _refined(check, *(change / (box.tolerance / len(changes)) for change in changes))
        if check.work > state["most_work"]:
            return reference
        state = _first_round(check) | {
            "most_work": state["most_work"],
            "refinements": state["refinements"] + 1,
        }


def _standard(box: LargeBox) -> LargeBox:
    problem: Any = box.problem
    form = StandardForm(
        problem.equation, replace(problem.grid, half_width=None), problem.times[box.samples - 1]
    )
    grid = replace(form.grid, half_width=tuple(2 * x for x in form.grid.per_axis("interior")))
    return replace(
        box, problem=replace(problem, initial=form.wave(problem.initial), equation=form.equation, grid=grid)
    )


def _users(index: int, t: float, mesh: Mesh, psi: NDArray[np.complex128]) -> Snapshot:
    return StandardForm.snapshot(Snapshot(index, t, mesh, psi))


def _first_round(check: _Settings) -> dict[str, Any]:
    """All that a checkpoint keeps. `waves` has the samples of each link; one link at most is under way."""
    mesh = check.mesh
    return {
        "check": [mesh.interior, mesh.half_width, mesh.shape, check.steps, check.switches],
        "most_work": MOST_WORK * check.work,
        "refinements": 0,
        "waves": [[], [], [], []],
        "psi": None,
        "steps": 0,
    }


def _first_guess(box: LargeBox, tolerance: float) -> _Settings:
    problem, times = box.problem, box.problem.times[: box.samples]
    grid, dt, switches = problem.grid, problem.dt, box.switches
    if grid.dx is None or dt is None:
        # All that the box learns from the solver, it learns here.
        chosen = choose_settings(
            problem.initial,
            problem.equation,
            replace(grid, half_width=None),
            times,
            dt=dt,
            boundary=Periodic(),
            stepper=problem.stepper,
            tolerance=tolerance,
        )
        grid, dt, switches = chosen.grid, chosen.dt, tuple(sorted({*switches, *chosen.switches}))
    spacings = grid.per_axis("dx")
    axes = zip(problem.grid.per_axis("half_width"), spacings, strict=True)
    factors = [box.factor if axis in grid.open_axes else 1 for axis in range(grid.ndim)]
    shape = [_size(2 * factor * x / dx) for factor, (x, dx) in zip(factors, axes, strict=True)]
    mesh = _mesh(_coarsest(problem.grid), spacings, shape)
    # No wave on the grid may cross the rim between two steps.
    crossing = min((mesh.half_width[i] / 4 / mesh.nyquist[i] for i in mesh.open_axes), default=math.inf)
    longest = max(length for spans in _spans(times.tolist(), switches) for _, length in spans)
    return _Settings(mesh, math.ceil(longest / min(dt, crossing)), switches)


def _spans(times: list[float], switches: tuple[float, ...]) -> list[list[tuple[float, float]]]:
    """For each interval between samples, the start and the length of the spans that sorted `switches` leave.

    Every span takes as many steps, so that even the shortest is refined and checked.
    """
    intervals = []
    for start, end in pairwise(times):
        margin = SWITCH_MARGIN * math.ulp(end)
        if cuts := switches[bisect_left(switches, start - margin) : bisect_right(switches, end + margin)]:
            edges = pairwise([start, *cuts, end])
            intervals.append([(a + margin, b - a - 2 * margin) for a, b in edges if b - a > 2 * margin])
        else:
            # One length for all, to the last bit, lets the stepper keep its factors.
            intervals.append([(start, times[1])])
    return intervals


def _refined(settings: _Settings, width: float, dx: float, dt: float) -> _Settings:
    """The numbers say how many times its share of the tolerance each setting has used."""
    if width > 1:
        settings = settings.wider().wider() if width > 10 else settings.wider()
    if dx > 1:
        settings = settings.finer().finer() if dx > 100 else settings.finer()
    if dt > 1:
        settings = settings.slower(min(4.0, 1.2 * dt ** (1 / REFERENCE_ORDER)))
    return settings


def _run(
    box: LargeBox,
    settings: _Settings,
    onto: Mesh,
    state: dict[str, Any],
    link: int,
    pause: Callable[[float], None],
) -> NDArray[np.complex128]:
    """Per sample, the wave at the interior points of `onto`."""
    problem, mesh, waves = box.problem, settings.mesh, state["waves"][link]
    if len(waves) == box.samples:
        return np.stack(waves)
    inner = replace(problem.grid, half_width=tuple(x / 2 for x in mesh.half_width), dx=mesh.dx)
    grid, rim = large_box(inner, 2)
    assert rim.profile is not None
    wave = Wave(grid.mesh())
    flow = STEPPERS[REFERENCE_ORDER].prepare(wave, problem.equation.damped(rim.profile))
    wave.psi[...] = state["psi"] if waves else wave.mesh.evaluate(problem.initial)
    state["psi"], times = wave.psi, problem.times[: box.samples].tolist()
    leading_to = [[], *_spans(times, settings.switches)]
    for index in range(len(waves), box.samples):
        while state["steps"] < len(leading_to[index]) * settings.steps:
            span, done = divmod(state["steps"], settings.steps)
            start, length = leading_to[index][span]
            h, steps = length / settings.steps, min(STEPS_BETWEEN_PAUSES, settings.steps - done)
            flow(start + done * h, h, steps)
            state["steps"] += steps
            pause(start + (done + steps) * h)
        state["steps"] = 0
        if not math.isfinite(wave.norm()):
            raise FloatingPointError(f"the wave is not finite at t = {times[index]:.4g}")
        waves.append(_users(index, times[index], wave.mesh, wave.psi).interpolate(onto.interior_x))
    return np.stack(waves)


def _coarsest(grid: Grid) -> Mesh:
    # By the user's interior, which may be far smaller than the quiver.
    return replace(grid, dx=tuple(axis.scale * axis.reach / 4 for axis in grid.stated)).mesh()


def _mesh(like: Mesh, spacings: Sequence[float], shape: Sequence[int]) -> Mesh:
    """A closed axis keeps its length."""
    return like.resized(like.interior, (n * dx / 2 for n, dx in zip(shape, spacings, strict=True)), shape)


def _size(points: float) -> int:
    """The next of 4, 5 or 6 times a power of two. Sizes are few, as planning an FFT can outlast a run."""
    unit = 1 << max(2, math.floor(math.log2(points)) - 2)
    return next(factor * unit for factor in (4, 5, 6, 8) if factor * unit >= points)
