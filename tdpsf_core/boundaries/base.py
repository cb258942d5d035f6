"""What `solve` asks of a boundary."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol

from ..backend import Complex
from ..checkpoint import Stateful
from ..problem.equation import Equation
from ..problem.rough import BandLimited
from ..problem.survey import Survey
from ..space.mesh import Mesh
from ..stepping.splitting import Stepper
from ..stepping.timeline import Timeline
from ..stepping.wave import Wave


@dataclass(frozen=True)
class Problem:
    """What one attempt is to solve, with every setting fixed. A boundary begins its evolution from it.

    Attributes:
        mesh: The points of the box, and the interior.
        core: The same points. Its interior also takes in the initial wave, as far as there is room.
        equation: The equation, without anything that the boundary adds.
        stepper: The method that propagates a wave on a periodic box.
        dt: The longest step.
        end: The time of the last sample.
        tolerance: The error that the boundary should stay within, relative to `initial_norm`.
        initial_norm: ‖ψ₀‖ on the box.
        chosen_core: The core that the box was chosen to fit, or None if the user gave the box.
        threads: The most threads to use.
        survey: What the equation holds in space and time, for the bundled boundaries.
        timeline: The times on which steps land, and where they are shorter than `dt`.
        projection: If the potential has jumps or kinks, what `equation` leaves out of it on `mesh`.
        project: Gives the `projection` on another mesh, for a boundary that changes its box.
        fine_core: On a line, the half-width beyond which a far coarser mesh would do, if there is one.
        is_estimated: False in a second run, whose `error_terms` nobody reads.
    """

    mesh: Mesh
    core: Mesh
    equation: Equation
    stepper: Stepper
    dt: float
    end: float
    tolerance: float
    initial_norm: float
    chosen_core: Mesh | None = None
    threads: int = 1
    survey: Survey = field(kw_only=True)
    timeline: Timeline = field(kw_only=True, default_factory=Timeline)
    projection: BandLimited | None = field(kw_only=True, default=None)
    project: Callable[[Mesh], BandLimited | None] | None = field(kw_only=True, default=None)
    fine_core: float | None = field(kw_only=True, default=None)
    is_estimated: bool = field(kw_only=True, default=True)

    @property
    def clear(self) -> Mesh:
        """For boundaries that take the whole of a given buffer, even if the initial wave lies in it."""
        return self.chosen_core or self.mesh

    def shortened(self, interval: float) -> float:
        """An `interval` between filterings, shortened for the speed that a vector potential adds."""
        return self.equation.quiver.shortened(interval, self.mesh) if self.equation.quiver else interval


class Remedy(NamedTuple):
    """How to lower one term of the error.

    Attributes:
        advice: What a user should change, in words that end an alarm's message.
        cures: The adjustments that `solve` may try in turn, of "dt", "dx", "buffer" and "core".
    """

    advice: str
    cures: tuple[str, ...]


class Evolution(Stateful):
    """The state of one run: by itself, a wave on a periodic box. Each boundary extends it.

    A subclass sets `interval`, and defines `filter`, `error_terms` and `remedy`. Its `STATE` names the
    attributes that it adds and that a checkpoint must keep.

    Args:
        problem: What is to be solved.
        equation: The equation to step: the problem's, or one with an absorbing potential.

    Attributes:
        wave: The `Wave` on `problem.mesh`.
        settings: Numbers to report, named as in `SETTINGS`.
    """

    STATE: ClassVar[tuple[str, ...]] = ("wave", "interval", "settings")

    # Whether `filter` can work on a wave that lags by part of a step, which spares it an FFT pair.
    FILTERS_LAGGING: ClassVar[bool] = False

    interval: float  # the longest time between calls of `filter`

    def __init__(self, problem: Problem, equation: Equation) -> None:
        self.problem = problem
        self.equation = equation
        self.wave = Wave(problem.mesh, problem.threads)
        self.flow = problem.stepper.prepare(self.wave, equation)
        self.settings: dict[str, float] = {}

    @property
    def safe_interval(self) -> float:
        """`interval`, shortened for the speed that a vector potential adds."""
        return self.problem.shortened(self.interval)

    @property
    def is_unfit(self) -> bool:
        """Whether to end the attempt now, for another boundary to take over. Only the rim does so."""
        return False

    def begin_with(self, psi: Complex) -> None:
        """Take `psi`, an array of `problem.mesh.shape`, as the wave at t = 0."""
        self.wave.psi[...] = psi

    def propagate(self, t: float, h: float, steps: int) -> None:
        """Advance from the time `t` by so many `steps` of length `h`."""
        self.flow(t, h, steps)

    def filter(self, t: float) -> None:
        """Treat, or just measure, the waves near the edge, at the time `t`."""
        raise NotImplementedError

    def synchronize(self, pending_drift: float = 0.0) -> None:
        """Make up for what the last steps left undone, all but `pending_drift`; see Wave."""
        self.wave.synchronize(pending_drift)

    def settle(self, lag: float = 0.0) -> None:
        """`synchronize` as release 0.1 named it and its `lag`. Users' boundaries may call or override it."""
        self.wave.synchronize(lag)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "settle" in vars(cls):
            cls.synchronize = cls.settle  # type: ignore[method-assign, assignment]

    def piece(self) -> Complex:
        """The part of the solution that the mesh must resolve."""
        return self.wave.psi

    def read(self) -> tuple[Complex, float]:
        """The solution on the mesh, valid on the interior at least, and the mass that is still held."""
        self.synchronize()
        return self.wave.psi, self.wave.norm() ** 2

    def read_wave(self) -> Complex:
        """The solution as in `read`, for the ticks. It need only be well within the tolerance of that."""
        return self.read()[0]

    def error_terms(self) -> dict[str, float]:
        """The size so far of each of this boundary's errors, as an L² norm."""
        raise NotImplementedError

    def remedy(self, term: str) -> Remedy:
        """What to change when `term` is too large."""
        raise NotImplementedError


class Boundary(Hashable, Protocol):
    """A frozen dataclass whose fields are the keys of a study's [boundary] table.

    It may also have a static method `regions(settings, axis)`, which tells the phase-space plot where it
    acts. That takes a run's `Solution.settings` and "x", "y" or "z", and returns `Regions`.

    It works in the coordinates of `StandardForm`. If it has lengths or energies of its own, a method
    `rescaled(form)` should return it with those converted. It is given an axis that is closed at both ends
    only if it has a true attribute `CLOSED_AXES`, and must then act along `mesh.open_axes` alone.
    """

    def check(self, mesh: Mesh, tolerance: float) -> None:
        """Raise SettingError if the settings cannot work on `mesh`, to the `tolerance`."""

    def half_width(self, interior: float, dx: float, tolerance: float) -> float:
        """The box to use along one axis, if the user gave none.

        Args:
            interior: The half-width that must stay clear.
            dx: The spacing along that axis.
            tolerance: The error allowed, relative to the initial norm.
        """

    def begin(self, problem: Problem) -> Evolution:
        """The state of a new attempt at `problem`."""
