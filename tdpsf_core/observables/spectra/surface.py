"""The amplitudes of Volkov waves outside the interior, as the time integral of their flux through its faces.

This is t-SURFF (L. Tao and A. Scrinzi, New J. Phys. 14 (2012) 013021). With χ the free wave of momentum k,
d⟨χ|ψ⟩/dt outside is the sum over the faces of χ̄·((k/2 + A)ψ − i∇ψ/2), along the outward normal.

An integral that is cut off rings with whatever is on a face at that moment, such as a bound state's tail. So
the amplitude is averaged over a window at the end of the run. What it then lacks is the overlap of a
scattering state with ∫window·exp(iEt)·ψ dt on the interior, whose norm a few random projections give.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

from ...backend import Complex, Real, fft, phase_factors
from ...checkpoint import Stateful
from ...problem.quiver import Quiver
from ...space.mesh import Mesh, outer
from .exterior import SIDES, Exterior
from .ticks import WEIGHTS, Batches

# The windows' shares of the run. Long ones tell energies apart, and short ones let late waves leave first.
WINDOWS = np.array([1 / 2, 1 / 6, 1 / 18, 1 / 54])
LEAST_TICKS = 16
PROJECTIONS = 6


class SurfaceFlux(Stateful):
    """Integrates from t = 0 to `end`, on the product of the standard momenta `k`.

    Each integral has a first axis for the ticks' `WEIGHTS`: its value, and then the parts of its error.

    Attributes:
        held: Which momenta the mesh holds. The ticks would alias the others, which get no flux.
        density: The largest on a face so far.
        sideways: A bound on the mass that has crossed the faces of the other axis than the exterior's.
    """

    STATE = ("batches", "density", "sideways", "_total", "_late", "_inside", "_norms", "_counts")

    def __init__(
        self,
        mesh: Mesh,
        psi: Complex,
        k: Sequence[Real],
        exterior: Exterior,
        quiver: Quiver | None,
        end: float,
        tolerance: float,
    ) -> None:
        self._k, self._exterior, self._quiver, self._end = k, exterior, quiver, end
        self._tolerance = tolerance
        self._window, self._risen = _kaiser(math.log(1 / tolerance) + 5)
        axes = list(zip(mesh.x, mesh.k, exterior.faces, strict=True))
        self._probes = [_probes(*axis) for axis in axes]
        self._along = [_face_transform(*axis, each) for axis, each in zip(axes, k, strict=True) if axes[1:]]
        # By axis, momentum and side: the outward sign, and the plane wave on the face.
        self._faces = [
            SIDES * np.isfinite(limits) * phase_factors(-np.outer(each, SIDES * face))
            for each, face, limits in zip(k, exterior.faces, exterior.limits, strict=True)
        ]
        self.held = outer(1.0 * (abs(each) <= top) for each, top in zip(k, mesh.nyquist, strict=True)) > 0
        self._cells = [dx * (np.abs(x) <= face) for (x, _, face), dx in zip(axes, mesh.dx, strict=True)]
        random = np.random.default_rng(0)
        self._projections = [
            phase_factors(random.uniform(0, 2 * math.pi, (cells.size, PROJECTIONS))) * np.sqrt(cells)[:, None]
            for cells in self._cells
        ]
        shape = tuple(each.size for each in k)
        self._total = np.zeros((WEIGHTS, *shape, 2), complex)  # The last axis is the side.
        self._late = np.zeros((WINDOWS.size, WEIGHTS, *shape), complex)
        # Across a step, each face rings with what lingers at the energy that a momentum has on that side.
        ahead = (k[exterior.axis] >= 0).astype(int)
        self._sides = [ahead, 1 - ahead] if exterior.has_step else [ahead]
        self._inside = np.zeros((WINDOWS.size, *shape, len(self._sides) * PROJECTIONS), complex)
        self._norms, self._counts = np.zeros((2, WINDOWS.size))
        self._even: tuple[Real, list[Complex]] = np.empty(0), []
        self.density = self.sideways = 0.0
        self.batches = Batches(self._read(psi, 0.0, 1))

    def tick(self, psi: Complex, t: float, h: float) -> None:
        """With h = 0, the last tick is taken again as the first after a switch."""
        self.batches.add(self._read(psi, t, -1 if h else 1), t, h)
        if self.batches.is_full:
            self._integrate(*self.batches.take())

    def finish(self) -> None:
        self._integrate(*self.batches.take(is_last=True))

    def _read(self, psi: Complex, t: float, side: int) -> dict[str, Complex]:
        values = {"0": psi.T @ self._probes[0], "side": np.array(side, complex)}
        if psi.ndim == 2:
            values["1"] = psi @ self._probes[1]
        if t == 0 or t > (1 - WINDOWS[0]) * self._end:
            inside = psi @ self._projections[-1]
            values["inside"] = (inside * self._projections[0]).sum(axis=0) if psi.ndim == 2 else inside
        return values

    def _integrate(self, times: Real, weights: Real, values: dict[str, Any]) -> None:
        ndim, quiver = len(self._k), self._quiver
        drifts = quiver.integrals(times) if quiver else np.zeros((ndim + 1, times.size))
        fields = quiver.beside(times, values["side"].real) if quiver else drifts[:ndim]
        phases = self._phases(times, drifts[:ndim])
        levels = phase_factors((self._exterior.phases(times) + drifts[-1]).T)
        # By time and momentum along the exterior's axis: the waves under the limit that they move to, and
        # under the other if it differs.
        main = self._exterior.axis
        waves = [
            [*phases[:main], phases[main] * levels[:, side], *phases[main + 1 :]] for side in self._sides
        ]
        ahead = waves[0]
        terms = []  # For each axis, by time, momentum along the face, term and side.
        for axis in range(ndim):
            on_faces = values[str(axis)].reshape(times.size, -1, 4)
            self.density = max(self.density, float(np.abs(on_faces[..., :2]).max()) ** 2)
            if axis != main:
                psi, slope = on_faces[..., :2], on_faces[..., 2:]
                current = np.abs(psi * (slope + 1j * fields[axis][:, None, None] * psi)).sum(axis=-1)
                self.sideways += float(weights[0] @ current @ self._cells[main])
            if ndim == 2:
                on_faces = self._along[1 - axis].T @ on_faces * ahead[1 - axis][..., None]
            psi, slope = on_faces[..., :2], on_faces[..., 2:]
            pair = np.stack([psi / 2, fields[axis][:, None, None] * psi - 0.5j * slope], axis=2)
            terms.append(pair * levels[:, None, None, :] if axis == main else pair)
        self._total += self._flux(phases, terms, weights)
        for index, share in enumerate(WINDOWS):
            if (place := (1 - 2 * (self._end - times) / (share * self._end)).clip(-1, 1))[-1] > -1:
                window = self._window(place) * (place > -1)
                self._late[index] += self._flux(phases, terms, weights * self._risen(place)).sum(axis=-1)
                inside = (weights[0] * window)[:, None] * values["inside"]
                self._inside[index] += np.concatenate([_filtered(each, inside) for each in waves], axis=-1)
                self._norms[index] += weights[0] @ window
                self._counts[index] += np.count_nonzero(window)

    def _phases(self, times: Real, shifts: Real) -> list[Complex]:
        """For each axis, exp i(k²t/2 + k·shift) by time and momentum."""
        if shifts.any():
            pairs = zip(self._k, shifts, strict=True)
            return [phase_factors(np.outer(times, k**2 / 2) + np.outer(shift, k)) for k, shift in pairs]
        # Most batches differ only by their start, and a product is far cheaper than an exponential.
        elapsed, known = times - times[0], self._even[0]
        if known.size != times.size or np.abs(known - elapsed).max() > 256 * math.ulp(times[-1]):
            self._even = elapsed, [phase_factors(np.outer(elapsed, k**2 / 2)) for k in self._k]
        pairs = zip(self._k, self._even[1], strict=True)
        return [phase_factors(times[0] * k**2 / 2) * even for k, even in pairs]

    def _flux(self, phases: list[Complex], terms: list[Complex], weights: Real) -> Complex:
        totals = np.zeros_like(self._total)
        for total, row in zip(totals, weights, strict=True):
            for axis, k in enumerate(self._k if row.any() else ()):
                sums = phases[axis].T @ (row[:, None] * terms[axis].reshape(row.size, -1))
                sums = sums.reshape(k.size, -1, 2, 2)
                flux = (k[:, None, None] * sums[:, :, 0] + sums[:, :, 1]) * self._faces[axis][:, None]
                total += (flux.swapaxes(0, 1) if axis else flux).reshape(total.shape)
        return totals

    def amplitudes(self) -> tuple[Complex, Real]:
        """In the best window for each momentum, what the flux has added and the norm still inside."""
        usable = [
            index
            for index, (share, count) in enumerate(zip(WINDOWS, self._counts, strict=True))
            if (count >= LEAST_TICKS or not index)
        ]
        chosen = [i for i in usable if not self._is_blind(WINDOWS[i])] or usable[-1:]
        norms = np.array([np.linalg.norm(self._inside[i], axis=-1) / self._norms[i] for i in chosen])
        late = np.take_along_axis(self._late[chosen], norms.argmin(axis=0)[None, None], axis=0)[0]
        added = (self._total.sum(axis=-1) - late) / (2 * math.pi) ** (len(self._k) / 2)
        return self.held * added, self.held * norms.min(axis=0) / math.sqrt(PROJECTIONS)

    def _is_blind(self, share: float) -> bool:
        """Whether the equation changes most near the end of a window, where that has no weight."""
        before, after = self._exterior.changes(self._end * (1 - 0.7 * share), self._end * (1 - 0.4 * share))
        return after > 3 * before + self._tolerance

    def transforms(self, initial: Complex) -> Complex:
        """On a line, the last wave's transform beyond each side (columns), from the `initial` one's."""
        end, (k,) = np.array([self._end]), self._k
        shift, turn = self._quiver.integrals(end)[:, 0] if self._quiver else (0.0, 0.0)
        phases = (k**2 / 2 * self._end + k * shift + turn)[:, None] + self._exterior.phases(end).T
        transforms = self.held[:, None] * self._total / math.sqrt(2 * math.pi)
        transforms[0] += initial
        return np.asarray(transforms * np.exp(-1j * phases))


def _filtered(phases: list[Complex], inside: Complex) -> Complex:
    """The projections of the interior's wave, `inside`, at the energy of each momentum."""
    if len(phases) == 2:
        inside = phases[1][..., None] * inside[:, None]
    return np.asarray(np.tensordot(phases[0], inside, (0, 0)))


@lru_cache(maxsize=4)
def _kaiser(beta: float) -> tuple[Chebyshev, Chebyshev]:
    """Kaiser's window on [−1, 1], whose side lobes are about exp(−`beta`), and its integral from 0 to 1."""
    window = Chebyshev.interpolate(
        lambda u: np.i0(beta * np.sqrt(1 - u**2)) / np.i0(beta), 2 * int(beta) + 16
    )
    risen = window.integ(lbnd=-1)
    return window, risen / risen(1)


def _probes(x: Real, modes: Real, face: float) -> Complex:
    """Columns that give a line's interpolant at −`face` and `face`, and then its slope at each."""
    phases = phase_factors(np.outer(modes, SIDES * face - x[0])) / x.size
    return fft(np.hstack([phases, 1j * modes[:, None] * phases]), 0).real.astype(complex)


def _face_transform(x: Real, modes: Real, face: float, k: Real) -> Complex:
    """Columns that give ∫exp(−ikx)·(a line's interpolant) dx between the faces, for each of `k`."""
    integrals = 2 * face * np.sinc(np.subtract.outer(modes, k) * face / math.pi)
    return fft(integrals * phase_factors(-modes * x[0])[:, None] / x.size, 0)
