"""All the terms of a run's error, and what to change when one is too large."""

import sys
from contextlib import AbstractContextManager, nullcontext

from ..backend import Real, fft
from ..boundaries.base import Evolution, Remedy
from ..checkpoint import Stateful
from ..problem.survey.sampling import unseen
from ..space.aliasing import aliased_norm, marginals, unresolved
from ..space.callables import Field
from ..space.mesh import squared
from .falling import falling_norm
from .initial import lost_harmonics, missing
from .instability import unheld_growth
from .outside import NonlinearityOutside
from .step_doubling import StepDoubling
from .strays import Peaks

# Below this share of the norm, what looks like aliasing may be rounding.
ROUNDING_FLOOR = 1e-12

_REMEDIES = {
    "time_step": Remedy("use a smaller time.dt or a higher time.order", ("dt",)),
    "resolution": Remedy("use a smaller grid.dx", ("dx",)),
    "initial": Remedy("use a larger grid.half_width", ("core",)),
    "potential": Remedy(
        "enlarge grid.interior and grid.half_width to take in what sends waves back", ("core",)
    ),
    "outflow": Remedy("use a smaller time.dt", ("ticks",)),
    "drive": Remedy("smooth the equation's dependence on t, or lower time.end", ()),
    "round_off": Remedy("use a larger accuracy.tolerance", ()),
}


class Estimator(Stateful):
    """Watches an evolution that holds its initial wave, and keeps the terms of its error."""

    STATE = ("_probe", "_outside", "_rounding")

    def __init__(self, evolution: Evolution, initial: Field, peaks: Peaks, is_vouched: bool) -> None:
        self._evolution, self._is_vouched = evolution, is_vouched
        self._problem = problem = evolution.problem
        mesh = problem.mesh
        # Near the seam a wave is taken for one from the other side. It is then missing here and wrong there.
        self._cut_off = 2 * missing(initial, peaks, problem)
        misfit = 0.0
        if walls := problem.projection and problem.projection.walls:
            misfit, initial = walls.misfit(initial), walls.softened(initial)
        # An aliased wave is wrong twice: it is missing, and another is there.
        misread = max(
            2 * aliased_norm(initial, problem.core) + misfit, peaks.unseen(problem.core, evolution.wave.psi)
        )
        misread = max(misread, falling_norm(problem, evolution.wave.psi), lost_harmonics(initial, problem))
        spectrum = fft(evolution.wave.psi)
        self._misread, power = max(misread, unresolved(mesh, spectrum)), marginals(squared(spectrum))
        del spectrum
        self._energy = sum(float(p @ k**2 / p.sum()) / 2 for p, k in zip(power, mesh.k, strict=True))
        self._unstable = unheld_growth(problem, power)
        # Free flow is exact, and leaves the spectrum as it is. But a barrier may lie between the points.
        is_free = evolution.equation.is_free(mesh) and unseen(problem.survey, mesh) is None
        self._probe = None if is_free else StepDoubling(evolution, is_vouched)
        self._probed_wave, self._rounding = evolution.wave, 8.0
        equation = problem.equation
        may_rise = equation.nonlinearity_varies or (
            equation.depends_on("rho") and problem.survey.amplification > 1
        )
        self._outside = NonlinearityOutside(evolution) if may_rise else None

    def before(self, t: float, h: float, steps: int) -> int:
        """How many of the next `steps` steps of length h from t may be taken before `after` is called."""
        if self._probe and self._evolution.wave is not self._probed_wave:
            # The evolution has moved to another box.
            state, self._probed_wave = self._probe.state(), self._evolution.wave
            self._probe = StepDoubling(self._evolution, self._is_vouched)
            self._probe.restore(state)
        return self._probe.before(t, h, steps) if self._probe else steps

    def after(self, t: float, h: float, steps: int) -> None:
        if self._probe:
            self._probe.after(t, h, steps)
        self._rounding += 1 + self._energy * h * steps

    def filtering(self, t: float) -> AbstractContextManager[None]:
        """The context in which the evolution filters its wave."""
        return self._outside.filtering(t) if self._outside else nullcontext()

    def terms(self) -> dict[str, float]:
        """Each term so far, relative to the initial norm."""
        norm = self._problem.initial_norm
        own = self._probe.error_terms() if self._probe else {"time_step": 0.0, "resolution": 0.0}
        own["resolution"] = max(own["resolution"], self._misread)
        own |= {"initial": self._cut_off, "round_off": self._rounding * sys.float_info.epsilon * norm}
        for name, value in self._evolution.error_terms().items():
            own[name] = own.get(name, 0.0) + value
        if self._outside:
            own["potential"] = own.get("potential", 0.0) + self._outside.error
        # The check leaves out or misreads the same waves, so it cannot see what gain makes of them.
        for name in own.keys() & {"initial", "potential", "soliton"}:
            own[name] *= self._problem.survey.amplification
        misread = (self._misread - ROUNDING_FLOOR * norm) * self._problem.survey.amplification
        own["resolution"] = max(own["resolution"], misread) + self._unstable
        if drive := self._problem.survey.unresolved:
            own["drive"] = drive * norm
        return {name: value / norm for name, value in own.items()}

    @property
    def step_errors(self) -> Real | None:
        """How the time step's error is spread over the stretches of the timeline."""
        return self._probe.step_errors if self._probe else None

    @property
    def shared(self) -> float:
        """The error from detail that a second run may miss too, relative to the initial norm."""
        return self._probe.shared / self._problem.initial_norm if self._probe else 0.0

    def remedy(self, term: str) -> Remedy:
        return _REMEDIES.get(term) or self._evolution.remedy(term)

    def has_collapsed(self, is_dx_chosen: bool) -> bool:
        if not (self._probe and self._probe.peaks):
            return False
        return self._probe.peaks.has_collapsed(self._probe.unresolved, self._misread, is_dx_chosen)
