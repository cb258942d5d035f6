"""How well a mesh resolves a function."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..backend import Complex, Real, fft, ifft, weighted_mass
from .callables import Field
from .mesh import Mesh, crossed, evaluate, outer, read_only, squared
from .placed import symmetrise
from .windows import step

# The momenta within this share of the grid's limit stand for those beyond it, which are at most so much more.
LIMIT_BAND, LIMIT_FACTOR = 0.06, 4.0
# A periodic drive emits separate lines, which a narrow band could fall between.
DRIVEN_BAND = 0.2
# A shift by this share of a cell gives every alias a phase of its own.
SHIFT = 0.382
# A wave's own momenta are those beyond which lies this share of its mass.
RESONANT_SHARE = 1e-4

# Takes one array of points per axis.
Window = Callable[[Sequence[Real]], Real]


def marginals(power: Real) -> list[Real]:
    """The sums of `power` over all axes but one, for each axis."""
    return [power.sum(axis=tuple(i for i in range(power.ndim) if i != axis)) for axis in range(power.ndim)]


def extent(coordinate: Real, weights: Real, share: float) -> float:
    """The modulus of `coordinate` beyond which lies no more than `share` of the `weights`."""
    order = np.argsort(-np.abs(coordinate))
    tail = np.cumsum(weights[order])
    return float(abs(coordinate[order[min(np.searchsorted(tail, share * tail[-1], "right"), tail.size - 1)]]))


def unresolved(mesh: Mesh, spectrum: Complex, band: float = LIMIT_BAND) -> float:
    """An estimate of the norm beyond the grid's momenta, from an unnormalised spectrum."""
    bands = []
    for axis, n in enumerate(mesh.shape):
        reach = max(2, round(band * n / 2))
        bands.append(
            mesh.norm(spectrum[(slice(None),) * axis + (slice(n // 2 - reach, n // 2 + reach + 1),)])
        )
    return LIMIT_FACTOR * math.hypot(*bands) / math.sqrt(spectrum.size)


def _inner_factors(points: Sequence[Real], mesh: Mesh) -> list[Real]:
    return [
        step((half_width - buffer / 2 - np.abs(x)) / math.sqrt(buffer * dx / math.pi))
        if buffer
        else np.ones_like(x)
        for x, half_width, buffer, dx in zip(points, mesh.half_width, mesh.buffer, mesh.dx, strict=True)
    ]


def inner_window(mesh: Mesh) -> Real:
    """One on the interior and zero at the seam, as smoothly as the buffer's points allow."""
    return outer(_inner_factors(mesh.x, mesh))


@lru_cache(maxsize=8)
def _sampling(mesh: Mesh, shift: float) -> tuple[list[Real], list[Real], list[Complex]]:
    """Per axis: points moved by `shift` cells, the inner window on them, and phases that move them back."""
    points = [read_only(x + shift * dx) for x, dx in zip(mesh.x, mesh.dx, strict=True)]
    phases = [np.exp(-1j * shift * dx * k) for k, dx in zip(mesh.k, mesh.dx, strict=True)]
    return points, crossed(_inner_factors(points, mesh)), crossed(phases)


def _spectrum(field: Field, mesh: Mesh, window: Window | None, shift: float, **others: float) -> Complex:
    """Unnormalised, away from the seam, from samples at points that are moved by `shift` cells."""
    points, (first, *factors), phases = _sampling(mesh, shift)
    values: Complex = np.multiply(evaluate(field, points, **others), first, dtype=complex)
    for factor in [*factors, window(points)] if window else factors:
        values *= factor
    fft(values, out=values)
    for phase in phases if shift else ():
        values *= phase
    return values


def fine_part(field: Field, mesh: Mesh, window: Window | None, **others: Any) -> Complex:
    """What the samples of `field` hold of the momenta that are not slow, or take for slow ones."""
    spectrum, slow = _spectrum(field, mesh, window, 0.0, **others), math.prod(_slow(mesh))
    spectrum += slow * (alias_spectrum(field, mesh, window, **others) - spectrum)
    return ifft(spectrum, out=spectrum)


def alias_spectrum(field: Field, mesh: Mesh, window: Window | None = None, **others: float) -> Complex:
    """The unnormalised spectrum of what sampling `field` on `mesh` gets wrong, away from the seam."""
    difference = _spectrum(field, mesh, window, 0.0, **others)
    difference -= _spectrum(field, mesh, window, SHIFT, **others)
    difference *= 0.5 / math.sin(math.pi * SHIFT)
    return difference


def slow_errors(
    field: Field, mesh: Mesh, instants: Sequence[Mapping[str, Any]], window: Window | None = None
) -> Iterator[Complex]:
    """The slowly varying error in a sampled potential, at each instant in turn.

    Unlike the fast part, which shows in the wave's spectrum, this acts on the wave unseen and adds up.
    """
    for others in instants:
        error = alias_spectrum(field, mesh, window, **others)
        for factor in _slow(mesh):
            error *= factor
        yield ifft(error, out=error)
        del error


def aliasing_rate(mesh: Mesh, errors: Iterable[Complex]) -> Real:
    """At each point, the square of the worst of the `errors`."""
    worst = np.zeros(mesh.shape)
    for error in errors:
        np.maximum(worst, squared(error), out=worst)
        del error
    # A singularity between the points is the roughest of features.
    return np.nan_to_num(worst, copy=False, nan=math.hypot(*mesh.nyquist) ** 4)


class Aliasing(NamedTuple):
    """A potential's unseen error: as the `squares` at each point, and any more as `signed` arrays.

    `unfelt` holds the squares of the part that a run on another mesh would miss alike, if there is one.
    """

    mesh: Mesh
    squares: Real
    signed: list[Complex]
    unfelt: Real | None = None

    def rate(self, psi: Complex) -> float:
        """The error that it adds to `psi` in a unit of time.

        Of a signed error only the part counts that keeps the wave's own momenta, as the rest is out of
        resonance and does not add up. At a wall's kink, that is the difference between dx⁴ and dx²·⁵.
        """
        mesh = self.mesh
        rate = math.sqrt(mesh.cell * weighted_mass(psi, self.squares))
        if not self.signed:
            return rate
        own = zip(mesh.k, marginals(squared(fft(psi))), strict=True)
        top = sum(extent(k, power, RESONANT_SHARE) ** 2 for k, power in own)
        resonant = sum(crossed([k**2 for k in mesh.k])) <= top
        worst = 0.0
        for change in (error * psi for error in self.signed):
            symmetrise(mesh, change)  # The error was found on shifted points, which gave it an odd part.
            worst = max(mesh.norm(fft(change, out=change)[resonant]), worst)
        return rate + worst / math.sqrt(psi.size)


@lru_cache(maxsize=8)
def _slow(mesh: Mesh) -> list[Real]:
    return crossed(
        [step(16 * (0.4 - np.abs(k) / limit)) for k, limit in zip(mesh.k, mesh.nyquist, strict=True)]
    )
