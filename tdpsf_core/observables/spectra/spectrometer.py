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
from ...space.mesh import outer
from ..recorder import EVEN_TICKS, Recorder
from .completion import completed
from .doubts import Doubts
from .estimates import Estimates
from .exterior import Exterior
from .faces import Surface
from .initial import InitialWave
from .momenta import KEY, Momenta, checked_momenta
from .scattering import Channels
from .surface import WINDOWS, SurfaceFlux


def check_spectrum(momenta: Momenta, equation: Equation, axes: Sequence[Axis], survey: Survey) -> None:
    """Refuse what a `Spectrometer` would, without building the grid."""
    checked_momenta(momenta, axes)
    Exterior(equation, Surface.around(axes), survey, ())


class Spectrometer(Recorder):
    """`initial`, `equation` and `deltas` are the standard ones, and `momenta` and `hbar` the user's.

    `strays` holds the reach and the largest momentum of each packet that starts outside the interior.
    """

    STATE = ("_flux",)
    multiple = EVEN_TICKS
    STANDARD_FORM = True

    def __init__(
        self,
        problem: Problem,
        psi: Complex,
        momenta: Momenta,
        initial: Field,
        equation: Equation,
        deltas: Sequence[Delta],
        surface: Surface,
        strays: Sequence[tuple[Real, Real]],
        hbar: float,
        tolerance: float,
    ) -> None:
        mesh = problem.mesh
        self._problem, self._axes, self._hbar, self._tolerance = problem, mesh.stated, hbar, tolerance
        self._momenta = checked_momenta(momenta, self._axes)
        if not problem.end:
            raise SettingError(KEY, "needs a run in which waves can leave; raise time.end above 0")
        self._exterior = exterior = Exterior(equation, surface, problem.survey, deltas)
        self._k = [p / (hbar * axis.scale) for p, axis in zip(self._momenta, self._axes, strict=True)]
        self._scatters = not (equation.depends_on("t") or equation.quiver or self._axes[0].radial)
        self._field = float(equation.quiver(np.array([problem.end]))[0, 0]) if equation.quiver else 0.0
        self._channels = None
        if exterior.is_linear and mesh.ndim == 1:
            is_open = [end == "open" for end in self._axes[0].ends]
            self._channels = Channels(self._k[0], exterior, is_open, self._field)
            self._k = [self._channels.k]
        self._initial = initial
        self._reach, self._top = np.array([(mesh.half_width, mesh.nyquist), *strays]).max(axis=0)
        self._flux = SurfaceFlux(mesh, psi, self._k, exterior, equation.quiver, problem.end, tolerance)
        self._spectrum: Spectrum | None = None
        self._error = 0.0

        speeds = equation.speeds(mesh.ndim)
        # Twice in a period of the mesh's fastest wave, and often enough that none asked for has an alias.
        self.spacing = 2 * math.pi / max(np.add(mesh.nyquist, speeds)) ** 2
        fastest = np.minimum([np.abs(k).max() for k in self._k], mesh.nyquist) + speeds
        self.longest_spacing = 3 * math.pi / (float(fastest @ fastest) or 1 / problem.end)

    def tick(self, psi: Complex, t: float, h: float) -> None:
        self._flux.tick(psi, t, h)

    def restart(self, psi: Complex, t: float) -> None:
        self._flux.tick(psi, t, 0.0)

    def sample(self, snapshot: Snapshot) -> None:
        if snapshot.t == self._problem.end:
            self._flux.finish()
            self._spectrum, self._error = self._measured(snapshot)

    def error_terms(self) -> dict[str, float]:
        return {"outflow": self._error}

    def results(self) -> dict[str, Any]:
        return {"spectrum": self._spectrum}

    def _measured(self, last: Snapshot) -> tuple[Spectrum, float]:
        """With the largest error that the ticks leave in an amplitude, over the peak."""
        exterior, k, tolerance, end = self._exterior, self._k, self._tolerance, last.t
        wave = InitialWave(self._initial, last.mesh, exterior.faces, self._reach, self._top, tolerance)
        faces = np.outer(exterior.faces, [-1, 1])
        free = np.where(np.isfinite(exterior.limits), math.inf * faces, faces)
        added, inside = self._flux.amplitudes()
        whole = wave.transform(k, free.tolist())
        # Beside a wall, all that leaves goes one way; the rest is its image.
        pairs = zip(self._axes, k, strict=True)
        away = outer([np.where(axis.direction * each >= 0, 1.0, not axis.parities) for axis, each in pairs])
        # Cutting the wave at a face gives it all momenta, which only the flux takes away again.
        added[0] += whole - self._flux.held * wave.transform(k, faces.tolist())
        moduli = np.abs(added) * away
        own = [_own_half(axis) for axis in self._axes]
        initial = np.abs(whole if np.array_equal(own, free) else wave.transform(k, own))
        estimates = Estimates(k, exterior, wave, end)
        pending: Real = estimates.unfinished(inside) * away
        lacking = pending
        if self._channels:
            moduli, lacking = self._completed(last, wave, moduli, pending, estimates.potential_share)
        out, missed = moduli[0], moduli[1:].sum(axis=0)
        errors = {
            "unfinished": lacking,
            "potential": estimates.potential(out, self._flux.sideways) * away,
            "nonlinearity": estimates.nonlinearity(out, self._flux.density),
        }
        total, peak = np.sum(list(errors.values()), axis=0), max(wave.peak, float(out.max()))
        error = float(missed[self._channels.needed if self._channels else ...].max()) / peak
        scattering = None
        if self._channels and self._scatters:
            scattering = self._channels.scattering(wave, initial, out, total, tolerance * peak, self._hbar)

        asked: Any = self._channels.asked if self._channels else ...
        unit = math.prod((4 * math.pi if a.radial else 1) / (self._hbar * a.scale**2) for a in self._axes)

        def spread(error: Real) -> Real:
            return np.asarray((unit * error * (2 * out + error))[asked])

        outgoing, peak = unit * out[asked] ** 2, unit * peak**2
        doubts = Doubts(self._momenta, outgoing, peak, tolerance)
        unfinished = doubts.matters(spread(pending))
        remaining = (last.mesh.interior_norm(last.interior) / self._problem.initial_norm) ** 2
        by_cause = {cause: spread(error) for cause, error in errors.items()}
        message = doubts.message(by_cause, unfinished, 0.0 if exterior.is_linear else remaining)
        initial = unit * initial[asked] ** 2
        found = outgoing, initial, spread(total), unfinished, peak, message, scattering
        return Spectrum(self._momenta, *found), error

    def _completed(
        self, last: Snapshot, wave: InitialWave, moduli: Real, pending: Real, outer_share: Real
    ) -> tuple[Real, Real]:
        """`moduli`, projected on scattering states where much is `pending`, and what they may still lack."""
        channels, exterior, field = self._channels, self._exterior, self._field
        assert channels is not None
        peak, kinetic = max(wave.peak, float(moduli[0].max())), channels.k + field
        can_leave = np.isfinite(exterior.limits[0, (kinetic > 0).astype(int)])
        chosen = channels.needed & can_leave & self._flux.held
        chosen &= pending > (outer_share + self._tolerance / 10) * peak
        if not chosen.any():
            return moduli, pending
        (face,), (dx,) = exterior.faces, last.mesh.dx
        initial = [wave.transform(self._k, [span]) for span in ((-math.inf, -face), (face, math.inf))]
        beyond = self._flux.transforms(np.transpose(initial))
        moduli, lacking = moduli.copy(), pending.copy()
        moduli[:, chosen], inexact = completed(
            kinetic[chosen],
            self._axes[0],
            exterior,
            dx,
            lambda x: last.interpolate([x]) * np.exp(1j * field * x),
            lambda k, side: beyond[:, channels.index(k - field), side],
        )
        # An equation that is still changing may well go on doing so.
        if exterior.changes(*[last.t * (1 - WINDOWS[-1])] * 2)[1] <= self._tolerance:
            lacking[chosen] = inexact + outer_share[chosen] * peak
        return moduli, lacking


def _own_half(axis: Axis) -> list[float]:
    """The bounds of the wave without its image. On a radial axis the image makes the sine transform."""
    if axis.radial or not axis.parities:
        return [-math.inf, math.inf]
    return sorted([0.0, axis.direction * math.inf])
