"""What a run returns, shows to observers and raises."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .backend import Complex, Real
from .space.callables import AXES, SPACE
from .space.interpolation import interpolate
from .space.mesh import Mesh, crossed

ERROR_TERMS = {
    "time_step": "the error of the time steps",
    "initial": "initial data that the box cuts off",
    "potential": "waves that the potential beyond the boundary would have changed or sent back",
    "nonlinearity": "the nonlinearity acting on waves as they were dropped",
    "soliton": "solitons that were let go",
    "round_off": "rounding errors",
    "ambiguous": "waves at the edge that are too slow to classify",
    "wrapped": "outgoing waves that crossed the edge between two filterings",
    "leak": "the filter's window reaching into the interior",
    "turned": "waves that were dropped although they were not leaving",
    "resolution": "momenta near the limit of the grid",
    "outflow": "the error of integrating the current over time",
    "edge": "waves that reached an edge which cannot vouch for them",
    "drive": "changes of the equation in time that are too quick or too many to resolve",
    "check": "what a second run with other settings shows beyond the other terms",
}

SETTINGS = {
    "dt": "longest time step",
    "attempts": "number of runs, refinements included",
    "order": "order of the time stepper",
    "compiled": "1 if the steps ran as compiled kernels, 0 if through NumPy",
    "interval": "longest time between filterings",
    "sigma": "width of the framelets",
    "epsilon": "accuracy to which framelets are classified",
    "levels": "number of nested boxes at the end",
    "rim": "1 if an absorbing rim stood in for nested boxes",
    "strength": "factor on the absorbing potential",
} | {
    f"{name}_{axis}": f"{meaning} along {axis}"
    for name, meaning in {
        "half_width": "half width of the box",
        "dx": "grid spacing",
        "core": "half width of the region that the boundary keeps clear",
        "x0": "framelets' spacing in position",
        "k0": "framelets' spacing in momentum",
        "start": "start of the filter",
        "width": "width of the absorbing layer, or of the edge of the mask",
    }.items()
    for axis in SPACE
}


def per_axis(axes: Sequence[int] = range(3), /, **settings: Sequence[float]) -> dict[str, float]:
    """Name values as `SETTINGS` does, one for each of the `axes` in turn."""
    return {
        f"{name}_{AXES[axis]}": value
        for name, values in settings.items()
        for axis, value in zip(axes, values, strict=False)
    }


class Factored(NamedTuple):
    """A wave with kinks at high walls, as a `smooth` one on the mesh times a `factor`.

    That takes an array of coordinates for each axis and a flag. It returns a list of its values and, if the
    flag is set, its slope along each axis.
    """

    smooth: Complex
    factor: Callable[[Sequence[Real], bool], list[Real]]


@dataclass(frozen=True)
class Snapshot:
    """The wave at one sample.

    Attributes:
        index: The sample's number, from 0.
        t: Its time.
        mesh: The points of the box.
        psi: The wave, of shape `mesh.shape`. It is valid on the interior, and is overwritten later: copy
            what you keep.
        factored: Beside very high walls, what `interpolate` and `integrate` use between the points.
    """

    index: int
    t: float
    mesh: Mesh
    psi: Complex
    factored: Factored | None = field(default=None, kw_only=True, repr=False)

    @property
    def interior(self) -> Complex:
        return self.psi[self.mesh.interior_index]

    def interpolate(self, points: Sequence[Real]) -> Complex:
        """The wave between the mesh's points, by spectral interpolation.

        Args:
            points: One 1D array for each axis. The result is on their product.
        """
        if self.factored is None:
            return interpolate(self.mesh, self.psi, points)
        (factor,) = self.factored.factor(crossed([np.asarray(x, float) for x in points]), False)
        return interpolate(self.mesh, self.factored.smooth, points) * factor


class Integral(NamedTuple):
    """An integral over the interior: numbers from `integrate`, or arrays of shape (samples,) in a solution.

    Attributes:
        value: The integral, complex.
        size: The integral of the modulus.
        converged: Whether the quadrature met the tolerance.
    """

    value: Any
    size: Any
    converged: Any


class Scattering(NamedTuple):
    """The fate of a wave that comes in with each momentum: from the left if that is positive.

    Attributes:
        energy: Its energy, the potential's limit on that side included. NaN if none can come in.
        transmission: The share that passes.
        reflection: The share that comes back.
        error: An estimate of the error of both. It is large where the packet holds too little to tell.
    """

    energy: Real
    transmission: Real
    reflection: Real
    error: Real


class Spectrum(NamedTuple):
    """|ψ|² per unit momentum. The arrays are on the product of the momenta.

    Attributes:
        momenta: An array for each axis. With a vector potential, they are the canonical ones.
        outgoing: Of the waves that have left, as t → ∞.
        initial: Of the initial wave.
        error: An estimate of what `outgoing` is off by, as waves had not finished leaving or were not free
            outside. The solver's own error comes on top: the tolerance of √`peak`, in √`outgoing`.
        unfinished: Where waves had not finished leaving. For a linear equation on a line or in spherical
            symmetry, `outgoing` includes what will leave if the equation stays as it is at the end.
        peak: The largest value of `outgoing`, or of the initial wave's spectrum at any momentum.
        message: At which momenta `error` matters or waves are `unfinished`, and what to change; or empty.
        scattering: For a static linear problem on a line, its `Scattering`.
    """

    momenta: tuple[Real, ...]
    outgoing: Real
    initial: Real
    error: Real
    unfinished: NDArray[np.bool_]
    peak: float
    message: str
    scattering: Scattering | None


@dataclass(frozen=True)
class Solution:
    """The samples of a run. Errors are in L² on the interior, relative to `initial_norm`.

    Attributes:
        t: The samples' times, of shape (samples,), like the next three.
        norm: ‖ψ‖ on the interior.
        mass: ∫|ψ|² over all that the solver holds.
        error_estimate: The sum of `error_terms`.
        error_terms: The estimate's terms, each of shape (samples,), named as in `ERROR_TERMS`.
        psi: The wave, of shape (samples, *points), at the points `mesh.interior_x`; None if not kept.
        outflow: The net mass that has left the interior, of shape (samples, axes, 2), through the lower
            and the upper face; None if not asked for.
        observed: By name, what each observer returned at each sample.
        mesh: The points of the finest box.
        initial_norm: ‖ψ₀‖ on the box.
        status: "ok" if the estimate stayed within the tolerance, or else "alarm".
        message: An alarm's leading cause, when it began and what to change.
        runtime: Seconds spent propagating, in all attempts.
        settings: Every setting as it was used, named as in `SETTINGS`.
        cpu_time: The process's CPU seconds in all attempts, without their set-up and the observers.
        memory: The bytes in the last attempt's waves, factors, masks and work space.
        notes: Sentences on why the steps ran through NumPy, if `settings["compiled"]` is 0.
        integrals: By name, the `Integral` of each of the integrands.
        checked: Whether a second run, with other settings, vouches for the result.
        check_runtime: Seconds spent on second runs, which `runtime` and `cpu_time` leave out.
        spectrum: The `Spectrum`, if momenta were given and the run reached its end.
    """

    t: Real
    norm: Real
    mass: Real
    error_estimate: Real
    error_terms: dict[str, Real]
    psi: Complex | None
    outflow: Real | None
    observed: dict[str, list[Any]]
    mesh: Mesh
    initial_norm: float
    status: Literal["ok", "alarm"]
    message: str
    runtime: float
    settings: dict[str, float]
    cpu_time: float = 0.0
    memory: int = 0
    notes: tuple[str, ...] = ()
    integrals: dict[str, Integral] = field(default_factory=dict)
    checked: bool = False
    check_runtime: float = 0.0
    spectrum: Spectrum | None = None


class Progress(NamedTuple):
    """How far a call of `solve` has come.

    Attributes:
        t: The time that the present run has reached.
        attempt: The number of that run, from 1, checks included. Each starts again at t = 0.
        runtime: The seconds spent propagating so far, in all runs.
    """

    t: float
    attempt: int
    runtime: float


class _Stopped(RuntimeError):
    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        self.solution = solution

    def __str__(self) -> str:
        return self.solution.message


class Alarm(_Stopped):
    """The tolerance is no longer assured. `solution` holds the samples taken so far."""


class Breakdown(_Stopped):
    """The wave is no longer finite. `solution` holds the samples taken so far."""


class Collapse(Breakdown):
    """The wave has focused itself to the scale of the grid. `solution` holds the samples taken so far."""
