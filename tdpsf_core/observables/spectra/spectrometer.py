"""The recorder of the spectrum: the surface flux, the initial wave and the errors, in the user's units."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...backend import Complex, Real
from ...boundaries.base import Problem
from ...errors import SettingError
from ...problem.equation import Equation
from ...problem.rough import Delta
from ...problem.survey import Survey
from ...solution import Snapshot, Spectrum
from ...space.axis import Axis
from ...space.callables import Field
from ...space.mesh import crossed, outer
from ..recorder import Recorder
from .doubts import doubts
from .exterior import Exterior
from .initial import InitialWave, ring_maxima
from .momenta import KEY, Momenta, checked_momenta
from .scattering import Channels
from .surface import WINDOWS, SurfaceFlux
from .ticks import ENDS


def check_spectrum(momenta: Momenta, equation: Equation, axes: Sequence[Axis], survey: Survey) -> None:
    """Refuse what a `Spectrometer` would, without building the grid."""
    checked_momenta(momenta, axes)
    Exterior(equation, axes, survey, ())


class Spectrometer(Recorder):
    """`initial`, `equation` and `deltas` are the standard ones, and `momenta` and `hbar` the user's.

    `strays` holds the reach and the largest momentum of each packet that starts outside the interior.
    """

    STATE = ("_flux", "_remaining")
    TICKS = ENDS
    STANDARD_FORM = True

    def __init__(
        self,
        problem: Problem,
        psi: Complex,
        momenta: Momenta,
        initial: Field,
        equation: Equation,
        deltas: Sequence[Delta],
        strays: Sequence[tuple[Real, Real]],
        hbar: float,
        tolerance: float,
    ) -> None:
        mesh = problem.mesh
        self._problem, self._axes, self._hbar, self._tolerance = problem, mesh.stated, hbar, tolerance
        self._momenta = checked_momenta(momenta, self._axes)
        if not problem.end:
            raise SettingError(KEY, "needs a run in which waves can leave; raise time.end above 0")
        self._exterior = exterior = Exterior(equation, self._axes, problem.survey, deltas)
        self._k = [p / (hbar * axis.scale) for p, axis in zip(self._momenta, self._axes, strict=True)]
        self._channels = None
        is_static = not (equation.depends_on("t") or equation.quiver)
        if is_static and exterior.is_linear and mesh.ndim == 1 and not self._axes[0].radial:
            self._channels = Channels(self._k[0], exterior, [end == "open" for end in self._axes[0].ends])
            self._k = [self._channels.k]
        self._initial = initial
        self._reach, self._top = np.max([(mesh.half_width, mesh.nyquist), *strays], axis=0)
        self._flux = SurfaceFlux(mesh, psi, self._k, exterior, equation.quiver, problem.end, tolerance)
        self._remaining: float | None = None  # The interior's share of the mass, once the run has ended.

        speeds = equation.speeds(mesh.ndim)
        # Twice in a period of the mesh's fastest wave, and often enough that none asked for has an alias.
        self.spacing = 2 * math.pi / max(np.add(mesh.nyquist, speeds)) ** 2
        fastest = np.minimum([np.abs(k).max() for k in self._k], mesh.nyquist) + speeds
        self.longest_spacing = 3 * math.pi / (float(fastest @ fastest) or 1 / problem.end)

    def tick(self, psi: Complex, h: float) -> None:
        self._flux.tick(psi, h)

    def sample(self, snapshot: Snapshot) -> None:
        self._flux.batches.t = snapshot.t
        if snapshot.t == self._problem.end:
            self._flux.finish()
            self._remaining = (
                snapshot.mesh.interior_norm(snapshot.interior) / self._problem.initial_norm
            ) ** 2

    def results(self) -> dict[str, Any]:
        return {} if self._remaining is None else {"spectrum": self._spectrum(self._remaining)}

    def _spectrum(self, remaining: float) -> Spectrum:
        exterior, k, tolerance = self._exterior, self._k, self._tolerance
        wave = InitialWave(
            self._initial, self._problem.mesh, exterior.faces, self._reach, self._top, tolerance
        )
        faces = np.outer(exterior.faces, [-1, 1])
        free = np.where(np.isfinite(exterior.limits), math.inf * faces, faces)
        added, inside = self._flux.amplitudes()
        whole = wave.transform(k, free.tolist())
        # Beside a wall, all that leaves goes one way; the rest is its image.
        away = outer([(axis.direction * each >= 0) | (not axis.parities) for axis, each in self._each(k)])
        out = np.abs(added + whole - wave.transform(k, faces.tolist())) * away
        own = [_own_half(axis) for axis in self._axes]
        initial = np.abs(whole if np.array_equal(own, free) else wave.transform(k, own))
        peak = max(wave.peak, float(out.max()))
        errors = {cause: error * away for cause, error in self._errors(wave, out, inside).items()}
        total = np.sum(list(errors.values()), axis=0)

        scattering, asked = None, np.s_[...]
        if self._channels:
            scattering = self._channels.scattering(wave, initial, out, total, tolerance * peak, self._hbar)
        chosen: Any = self._channels.asked if self._channels else asked
        unit = math.prod((4 * math.pi if a.radial else 1) / (self._hbar * a.scale**2) for a in self._axes)

        def spread(error: Real) -> Real:
            return np.asarray(unit * error * (2 * out + error))[chosen]

        outgoing, peak = unit * out[chosen] ** 2, unit * peak**2
        by_cause = {cause: spread(error) for cause, error in errors.items()}
        sentences = doubts(self._momenta, outgoing, by_cause, peak, tolerance)
        if not exterior.is_linear and remaining > math.sqrt(tolerance):
            sentences.append(
                f"unfinished: {remaining:.2g} of the mass is still inside, and with a nonlinearity it cannot "
                "be told how much of that will leave; compare a run with a larger time.end"
            )
        message = ". ".join(sentences)
        return Spectrum(
            self._momenta, outgoing, unit * initial[chosen] ** 2, spread(total), peak, message, scattering
        )

    def _each(self, k: Sequence[Real]) -> list[tuple[Axis, Real]]:
        return list(zip(self._axes, k, strict=True))

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def _errors(self, wave: InitialWave, out: Real, inside: Real) -> dict[str, Real]:
        """Estimates of the amplitudes' errors, by cause."""
        exterior, end, k = self._exterior, self._problem.end, self._k
        speed = np.sqrt(sum(crossed([each**2 for each in k])))
        # The norm of a scattering state on the interior, if it dwells there no longer than the run lasts.
        state = np.prod(exterior.faces / math.pi) * (1 + speed * end / (2 * exterior.faces.max()))
        # At the same energy, the speeds on the two sides of a line.
        limits = exterior.limits[0] if len(k) == 1 else np.zeros(1)
        limits = limits[np.isfinite(limits)] if np.isfinite(limits).any() else np.zeros(1)
        own = np.where(k[0] < 0, limits[0], limits[-1]) if len(k) == 1 else 0.0
        speeds = [np.sqrt(np.maximum(speed**2 + 2 * (own - limit), 0)) for limit in limits]
        # What starts too far away to have come in by the middle of the longest window.
        on_its_way = [wave.envelope(v) * wave.farther(v * end * (1 - WINDOWS[0] / 2)) for v in speeds]
        # The potential moves amplitude between the waves of one energy.
        ring = max(float(np.diff(each).max(initial=0)) for each in k) if len(k) > 1 else 0.0
        alike = ring_maxima(speed, out, ring)[np.rint(speed / ring).astype(int)] if ring else out
        moved = np.minimum(np.nan_to_num(exterior.potential() / speed), 1)
        turned = min(exterior.nonlinearity(max(self._flux.density, wave.density_outside)) * end, 1)
        return {
            "unfinished": inside * np.sqrt(state) + np.max(on_its_way, axis=0),
            "potential": moved * np.max([alike, *map(wave.envelope, speeds)], axis=0),
            # A cubic term spreads a Gaussian spectrum to its cube root.
            "nonlinearity": turned * np.cbrt(out * out.max() ** 2),
        }


def _own_half(axis: Axis) -> list[float]:
    """The bounds of the wave without its image. On a radial axis the image makes the sine transform."""
    if axis.radial or not axis.parities:
        return [-math.inf, math.inf]
    return sorted([0.0, axis.direction * math.inf])
