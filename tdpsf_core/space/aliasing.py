"""How well a mesh resolves a function."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..backend import Complex, Real, fft, ifft, weighted_mass
from .callables import Field, finite_part
from .mesh import Mesh, crossed, evaluate, read_only, squared
from .windows import step

# The momenta within this share of the grid's limit stand for those beyond it, which are at most so much more.
LIMIT_BAND, LIMIT_FACTOR = 0.06, 4.0
# A periodic drive emits separate lines, which a narrow band could fall between.
DRIVEN_BAND = 0.2
# A shift by this share of a cell gives every alias a phase of its own.
SHIFT = 0.382
# From the difference between the two samplings, this gives the size of the first alias.
ALIAS_FACTOR = 0.5 / math.sin(math.pi * SHIFT)
# A wave's own momenta are those beyond which lies this share of its mass.
RESONANT_SHARE = 1e-4

# Takes one array of points per axis.
Window = Callable[[Sequence[Real]], Real]


def marginals(power: Real) -> list[Real]:
    """The sums of `power` over all axes but one, for each axis."""
    if power.ndim == 1:
        return [power.copy()]
    return [power.reshape(len(power), -1).sum(axis=1), *marginals(power.sum(axis=0))]


def extent(coordinate: Real, weights: Real, share: float) -> float:
    """The modulus of `coordinate` beyond which lies no more than `share` of the `weights`."""
    order = (-np.abs(coordinate)).argsort(kind="stable")  # It merges an axis's two sorted halves.
    tail = weights[order].cumsum()
    return float(abs(coordinate[order[min(tail.searchsorted(share * tail[-1], "right"), tail.size - 1)]]))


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
    return np.asarray(math.prod(_sampling(mesh, 0.0)[1]))


@lru_cache(maxsize=8)
def _sampling(mesh: Mesh, shift: float) -> tuple[list[Real], list[Real], list[Complex]]:
    """Each axis's points moved by `shift` cells; factors of the inner window, and of the phase back."""
    points = [read_only(x + shift * dx) for x, dx in zip(mesh.x, mesh.dx, strict=True)]
    phases = [np.exp(-1j * shift * dx * k) for k, dx in zip(mesh.k, mesh.dx, strict=True)]
    return points, _two_factors(_inner_factors(points, mesh)), _two_factors(phases)


def _two_factors(factors: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
    """Those of all axes but the first are multiplied out, which takes little room and saves a pass."""
    first, *others = crossed(factors)
    return [first, np.asarray(math.prod(others))] if others else [first]


def inner_spectrum(
    values: NDArray[Any], mesh: Mesh, window: Window | None = None, shift: float = 0.0
) -> Complex:
    """Unnormalised, away from the seam, from `values` at points that are moved by `shift` cells."""
    points, (first, *factors), phases = _sampling(mesh, shift)
    values = values * first
    for factor in [*factors, window(points)] if window else factors:
        values *= factor
    # Real values take half the work.
    spectrum = fft(values, out=values if values.dtype.kind == "c" else None)
    for phase in phases if shift else ():
        spectrum *= phase
    return spectrum


def _spectrum(field: Field, mesh: Mesh, window: Window | None, shift: float, **others: float) -> Complex:
    return inner_spectrum(evaluate(field, _sampling(mesh, shift)[0], **others), mesh, window, shift)


def aliased_norm(field: Field, mesh: Mesh, spectrum: Complex | None = None) -> float:
    """The norm of what `mesh` takes for a slower part of `field`, whose `inner_spectrum` may be given."""
    difference = _spectrum(field, mesh, None, SHIFT)
    difference -= _spectrum(field, mesh, None, 0.0) if spectrum is None else spectrum
    return ALIAS_FACTOR * mesh.norm(difference) / math.sqrt(difference.size)


def fine_part(field: Field, mesh: Mesh, window: Window | None, **others: Any) -> Complex:
    """What the samples of `field` hold of the momenta that are not slow, or take for slow ones."""
    # Among the slow momenta, `alias_spectrum` takes the spectrum's place. Only two arrays are used.
    spectrum, change = (_spectrum(field, mesh, window, shift, **others) for shift in (0.0, SHIFT))
    change -= spectrum
    change *= -ALIAS_FACTOR
    change -= spectrum
    for factor in slow_momenta(mesh):
        change *= factor
    spectrum += change
    return ifft(spectrum, out=spectrum)


def alias_spectrum(field: Field, mesh: Mesh, window: Window | None = None, **others: float) -> Complex:
    """The unnormalised spectrum of what sampling `field` on `mesh` gets wrong, away from the seam."""
    difference = _spectrum(field, mesh, window, 0.0, **others)
    difference -= _spectrum(field, mesh, window, SHIFT, **others)
    difference *= ALIAS_FACTOR
    return difference


def slow_errors(
    field: Field, mesh: Mesh, instants: Sequence[Mapping[str, Any]], window: Window | None = None
) -> Iterator[Complex]:
    """The slowly varying error in a sampled potential, at each instant in turn.

    Unlike the fast part, which shows in the wave's spectrum, this acts on the wave unseen and adds up.
    """
    for others in instants:
        error = alias_spectrum(field, mesh, window, **others)
        for factor in slow_momenta(mesh):
            error *= factor
        yield ifft(error, out=error)
        del error


def signed_error(field: Field, mesh: Mesh, window: Window | None, **others: Any) -> Complex:
    """As one of `slow_errors`, but with its true sign and size wherever a feature lies between the points.

    One shifted mesh may err just as this one does. The mean of two, shifted either way, cannot.
    """
    error = _spectrum(field, mesh, window, 0.0, **others)
    for shift in (SHIFT, -SHIFT):
        error -= _spectrum(field, mesh, window, shift, **others) / 2
    error *= math.prod(slow_momenta(mesh)) / (1 - math.cos(2 * math.pi * SHIFT))
    return ifft(error, out=error)


def aliasing_rate(mesh: Mesh, errors: Iterable[Complex]) -> Real:
    """At each point, the square of the worst of the `errors`."""
    worst = np.zeros(mesh.shape)
    for error in errors:
        np.maximum(worst, squared(error), out=worst)
        del error
    return bounded(mesh, worst)


def bounded(mesh: Mesh, squares: Real) -> Real:
    """In place: a singularity between the points is taken for the roughest of features."""
    if np.isfinite(squares).all():
        return squares
    return np.nan_to_num(squares, copy=False, nan=math.hypot(*mesh.nyquist) ** 4)


class Aliasing(NamedTuple):
    """A potential's unseen error: as the `squares` at each point, and as `signed` arrays if they are needed.

    `unfelt` holds the squares of the part that a run on another mesh would miss alike, if there is one.
    """

    mesh: Mesh
    squares: Real
    signed: list[Complex]
    unfelt: Real | None = None

    def rate(self, psi: Complex, share: float = 1.0) -> float:
        """The error that it adds to `psi` in a unit of time, if only this `share` of the squares counts.

        The part of a signed error that keeps the wave's own momenta counts in full: it shifts energies, and
        so adds up. The rest is out of resonance. At a wall's kink, that is dx⁴ against dx²·⁵.
        """
        mesh = self.mesh
        rate = share * math.sqrt(mesh.cell * weighted_mass(psi, self.squares))
        if not self.signed:
            return rate
        resonant = _own_momenta(mesh, fft(psi))
        worst = max(mesh.norm(fft(error * psi)[resonant]) for error in self.signed)
        return rate + worst / math.sqrt(psi.size)


def nonlinear_rate(nonlinearity: Field, mesh: Mesh, psi: Complex, t: float) -> float:
    """As `Aliasing.rate`, for the signed error of sampling a nonlinear term.

    One such as |ψ|ψ is not smooth where the wave vanishes, however smooth the wave is.
    """

    def term(wave: Complex, shift: float) -> Complex:
        points = _sampling(mesh, shift)[0]
        with np.errstate(all="ignore"):
            values = evaluate(nonlinearity, points, t=np.float64(t), rho=squared(wave)) * wave
        return fft(finite_part(values), out=values)

    # Half a cell turns the sign of the first aliases, and the others are far weaker.
    spectrum, back = fft(psi), math.prod(_sampling(mesh, 0.5)[2])
    resonant = _own_momenta(mesh, spectrum)
    spectrum /= back
    back *= term(ifft(spectrum, out=spectrum), 0.5)
    return mesh.norm((term(psi, 0.0) - back)[resonant]) / (2 * math.sqrt(psi.size))


def _own_momenta(mesh: Mesh, spectrum: Complex) -> NDArray[np.bool_]:
    """Those with no more energy than the bulk of the wave has."""
    axes = zip(mesh.k, marginals(squared(spectrum)), strict=True)
    top = sum(extent(k, power, RESONANT_SHARE) ** 2 for k, power in axes)
    return np.asarray(sum(crossed([k**2 for k in mesh.k])) <= top)


@lru_cache(maxsize=8)
def slow_momenta(mesh: Mesh) -> list[Real]:
    """For each axis, a factor that keeps the lower 40% of the momenta."""
    return crossed(
        [step(16 * (0.4 - np.abs(k) / limit)) for k, limit in zip(mesh.k, mesh.nyquist, strict=True)]
    )
