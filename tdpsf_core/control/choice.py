"""The settings of one run."""

from dataclasses import astuple, dataclass, field, replace
from functools import cached_property

import numpy as np

from ..backend import Real
from ..checkpoint import State
from ..space.grid import Grid
from ..space.mesh import Mesh
from ..stepping.splitting import Stepper
from ..stepping.timeline import Timeline


@dataclass(frozen=True)
class Choice:
    """The settings of one run. The buffer lies beyond `core`, and is `widening` times the usual one.

    Steps are at most `dt` long, and shorter where the `timeline` says so. Ticks are no further apart than
    `ticks` says, whose edges are among the timeline's. The boundary is given the share `aim` of the
    tolerance. If it `is_rimmed`, an absorbing rim stands in for it. A second run's initial wave may have a
    ripple of the relative size `seed`.
    """

    grid: Grid
    dt: float
    stepper: Stepper
    core: tuple[float, ...]
    timeline: Timeline
    widening: float = 1.0
    aim: float = 1.0
    is_rimmed: bool = False
    seed: float = 0.0
    ticks: Timeline = field(default_factory=Timeline)

    @cached_property
    def mesh(self) -> Mesh:
        return self.grid.mesh()

    @property
    def steps(self) -> Real:
        """The longest step in each stretch of the timeline."""
        return np.minimum(self.timeline.meet(self.ticks).longest, self.dt)

    def with_steps(self, steps: Real) -> "Choice":
        """A stretch that is given no step, as none was taken in it, keeps its own."""
        steps = np.where(steps > 0, steps, self.steps)
        return replace(self, dt=float(steps.max()), timeline=self.timeline.with_steps(steps))

    def with_ticks(self, spacings: Real) -> "Choice":
        """By stretch. One that is given no spacing, as no tick fell in it, has no limit."""
        return replace(self, ticks=self.timeline.with_steps(np.where(spacings > 0, spacings, np.inf)))

    def state(self) -> State:
        lengths = (
            self.grid.per_axis("half_width"),
            self.grid.per_axis("dx"),
            self.core,
            *astuple(self.timeline),
            *astuple(self.ticks),
        )
        return {
            "lengths": [*map(list, lengths)],
            "numbers": [self.dt, self.widening, self.aim, self.is_rimmed],
        }

    def restored(self, state: State) -> "Choice":
        half_width, dx, core, *times = map(tuple, state["lengths"])
        timeline, ticks = Timeline(*times[:2]), Timeline(*times[2:])
        dt, widening, aim, is_rimmed = state["numbers"]
        grid = replace(self.grid, half_width=half_width, dx=dx)
        return Choice(grid, dt, self.stepper, core, timeline, widening, aim, bool(is_rimmed), ticks=ticks)
