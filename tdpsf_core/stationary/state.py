"""Find a bound state on a mesh that grows until it holds and resolves it."""

import inspect
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import DynamicClassAttribute
from typing import Any, NamedTuple

import numpy as np

from ..backend import Complex, Real, fft, fourier_series, ifft
from ..errors import SettingError, require_fraction, require_positive
from ..problem.equation import Equation
from ..problem.rough import Roughness
from ..problem.rough.lining import Lining
from ..problem.standard import ChangeOfVariables
from ..problem.survey import Survey
from ..space.aliasing import marginals
from ..space.axis import PARITY
from ..space.grid import Grid
from ..space.interpolation import CENTRE, interpolate
from ..space.mesh import ROUNDING, SEARCH_BOXES, Mesh, crossed, fast_size, squared
from ..space.placed import user_mesh, user_wave, volume_factor
from .hamiltonian import Hamiltonian
from .minimise import Found, descend, ground_state, lowest_levels

# By dimension.
FIRST_POINTS, MOST_POINTS = {1: 1024, 2: 128, 3: 32}, {1: 2**16, 2: 2**20, 3: 2**22}
GROWTH = {1: 1.5, 2: 1.5, 3: 1.25}
MOST_LEVEL = 100
# A wave that still fills a box this many times the first, and lies above the potential's rim, is unbound.
UNBOUND_WIDTH = 30
# The outer share of the box, and of the momenta, whose norm stands for all that lies beyond.
RIM = 0.1
ROUGH = 1e-3
WALL_ROOM = 1.25
# A refusal blames another level only if its gap is below this share of the kinetic energy.
CLOSE = 1e-3


@dataclass(frozen=True)
class BoundState:
    """A stationary wave, as `bound_state` finds it: a real function of one coordinate for each axis.

    It is zero outside the box of `mesh`, where it has decayed to well below the tolerance, and beyond a wall
    or a mirror.

    Attributes:
        energy: The state's energy, or its chemical potential if there is a nonlinearity.
        mesh: The points on which it was found, in the coordinates of `StandardForm`.
        spectrum: Its Fourier coefficients on that box, of shape `mesh.shape`, in the FFT's order.
        lining: Beside very high walls, it gives the factor by which their series is multiplied.

    Example:
        >>> from tdpsf_core import Equation, bound_state
        >>> soliton = bound_state(Equation(nonlinearity=lambda rho: -rho), [10.0], norm=2**0.5)
        >>> soliton(np.array([0.0, 1.0])).round(5)  # sech(x)
        array([1.     , 0.64805])
    """

    energy: float
    mesh: Mesh
    spectrum: Complex
    lining: Lining | None = field(default=None, repr=False)

    @DynamicClassAttribute  # A property would pass for the signature of the class too.
    def __signature__(self) -> inspect.Signature:
        """`solve` matches a callable's arguments by their names."""
        kind = inspect.Parameter.POSITIONAL_ONLY
        return inspect.Signature([inspect.Parameter(axis.name, kind) for axis in self.mesh.stated])

    def __call__(self, *coordinates: Any) -> Real:
        """The wave at any points, in the shape to which the coordinates broadcast.

        Args:
            *coordinates: A number or an array for each axis: x, then y, then z; or r.
        """
        mesh, points = self.mesh, [np.asarray(x) for x in coordinates]
        insides, places = [], []
        for x, axis, half_width in zip(points, mesh.stated, mesh.half_width, strict=True):
            places.append(axis.scale * (x - axis.origin) / half_width)
            insides.append(axis.closed | (np.abs(places[-1]) < 1))
            for end, beyond in zip(axis.ends, (axis.lower - x, x - axis.upper), strict=True):
                if end in PARITY:
                    insides[-1] = insides[-1] & (beyond <= ROUNDING * axis.reach)
        radius = 1.0
        if (axis := mesh.stated[0]).radial:
            radius = np.maximum(points[0], CENTRE * mesh.dx[0] / axis.scale)
            places = [axis.scale * (radius - axis.origin) / mesh.half_width[0]]
        if mesh.ndim > 1 and all(x.ndim == mesh.ndim and x.shape[i] == x.size for i, x in enumerate(points)):
            values = self._on_product(places, insides)
        else:
            values = self._at_points(np.broadcast_arrays(*places), np.all(np.broadcast_arrays(*insides), 0))
        if self.lining:
            standard = [x * each for x, each in zip(mesh.half_width, places, strict=True)]
            values *= self.lining.factor(np.broadcast_arrays(*standard))[0]
        values /= radius
        return values

    def _at_points(self, places: Sequence[Real], inside: Any) -> Real:
        values = np.zeros(inside.shape)
        if inside.any():
            angles = np.pi * np.stack([place[inside] for place in places], axis=-1)
            values[inside] = fourier_series(self.spectrum, angles).real
        return values

    def _on_product(self, places: Sequence[Real], insides: Sequence[Any]) -> Real:
        """On a mesh, one axis at a time is far cheaper."""
        values, index = np.zeros([x.size for x in places]), [np.flatnonzero(each) for each in insides]
        if all(i.size for i in index):
            points = [w * x.ravel()[i] for w, x, i in zip(self.mesh.half_width, places, index, strict=True)]
            values[np.ix_(*index)] = interpolate(self.mesh, self._wave, points).real
        return values

    @cached_property
    def _wave(self) -> Complex:
        return np.fft.fftshift(ifft(self.spectrum) * self.spectrum.size)


class _Spill(NamedTuple):
    """Along each axis, the norm near the edge of the box, and near the limit of the momenta."""

    edge: Real
    tail: Real


def bound_state(
    equation: Equation,
    region: Sequence[float] | Grid,
    level: int = 0,
    norm: float = 1.0,
    tolerance: float = 1e-6,
) -> BoundState:
    """Solve −ħ²Δψ/2m + (potential + nonlinearity) ψ = Eψ, for a real ψ that decays along the open axes.

    Args:
        equation: Its terms must be real, and must not depend on t. It may have no vector potential.
        region: For each axis, the half width of the box to look in first, of shape (dimensions,). It must
            take in every well that lies below the state's energy, and grows until it holds the state. A
            `Grid` stands for its interior, and its ends and symmetry apply.
        level: The number of states below the one that is wanted, up to 100. With a nonlinearity, only 0.
        norm: The state's L² norm, which matters with a nonlinearity.
        tolerance: That of the run which the state is for. The relative L² error aims at a thousandth of
            it, and may be at most a tenth of it, or 1e-11 if that is more.

    Returns:
        The state, with its last lobe positive.

    Raises:
        SettingError: If the level is unbound, degenerate, collapsing or not resolved, or if a deeper well
            lies beyond the region.

    Example:
        >>> from tdpsf_core import Equation, bound_state
        >>> state = bound_state(Equation(potential=lambda x: x**2 / 2), [8.0], level=1)
        >>> round(state.energy, 8)
        1.5
        >>> state(np.linspace(-1, 1, 2)).round(5)
        array([-0.64429,  0.64429])
    """
    grid = (
        replace(region, half_width=None, dx=None)
        if isinstance(region, Grid)
        else Grid(region, dimensions=len(region))
    )
    _check(equation, grid, level, norm, tolerance)
    form = ChangeOfVariables(equation, grid, 0.0)
    equation, region = form.equation, form.grid.per_axis("interior")
    ndim, aim = len(region), max(tolerance / 1000, 1e-12)
    mesh = Mesh(region, region, (FIRST_POINTS[ndim],) * ndim, form.grid.placement)
    norm /= math.sqrt(volume_factor(mesh))
    # A state lasts for ever, but no longer than the time to cross its box is needed to judge a break by.
    still, lasting = np.zeros(ndim), max(region) ** 2
    survey = Survey(form.local_equation, region, still, still.tolist(), 1.0, lasting, aim, mesh.placement)
    roughness, limit = _roughness(survey, mesh, level), max(tolerance / 10, 10 * aim)
    if roughness and roughness.walls:  # The box must not end before the wave has died out in them.
        needed = np.maximum(WALL_ROOM * np.abs(roughness.places).max(axis=1), region).tolist()
        box = tuple(needed[i] if i in mesh.open_axes else x for i, x in enumerate(region))
        mesh = mesh.resized(box, box)
    hamiltonian = Hamiltonian(equation, mesh, norm, roughness)
    waves = _first_waves(hamiltonian, level + 3 if equation.nonlinearity is None else 1)

    def settle(hamiltonian: Hamiltonian, waves: Real, precision: float) -> Found:
        if equation.nonlinearity is None:
            return lowest_levels(hamiltonian, waves, level, precision)
        return (ground_state if precision < ROUGH else descend)(hamiltonian, waves[0], precision)

    while True:
        # A mesh that is plainly too small is not worth converging on.
        for precision in (ROUGH, aim / 10):
            found = settle(hamiltonian, waves, precision)
            waves, spill = found.waves, _spill(mesh, found.waves[level])
            if (worst := float(np.max(spill))) > ROUGH:
                break
        # The tail that a jump gives a wave falls too slowly for the aim, and need only meet the limit.
        tail = hamiltonian.tail(waves[level])
        spill = spill._replace(tail=np.maximum(spill.tail, tail) * (2 * aim / limit if tail else 1))
        worst = float(np.max(spill))
        # The smaller fault may be no more than the larger one's ringing.
        larger = _grown(mesh, spill, max(aim, worst / 100))
        unbound = spill.edge.max() > ROUGH and found.energy >= _rim_energy(hamiltonian)
        if (
            worst <= aim
            or (roughness and tail > limit * (MOST_POINTS[ndim] / waves[0].size) ** (roughness.power / ndim))
            or math.prod(larger.shape) > MOST_POINTS[ndim]
            or (unbound and max(np.divide(mesh.half_width, region)) > UNBOUND_WIDTH / ndim**2)
        ):
            break
        waves = np.array([_moved(wave, mesh, larger) for wave in waves])
        mesh, hamiltonian = larger, Hamiltonian(equation, larger, norm, roughness)
    energy = form.hbar * found.energy
    if roughness and tail > limit:
        raise SettingError(
            "potential",
            f"because of {roughness.named(mesh)}, the state is found only to within {tail:.1g}; raise "
            "accuracy.tolerance to ten times that",
        )
    _refuse_if_poor(found._replace(energy=energy), spill, mesh, limit)
    _refuse_deeper_well(equation, mesh, found.energy)
    # The tails do not show that sampling has moved a jump of the potential, but other points do.
    other = replace(mesh, shape=tuple(fast_size(1.07 * n) for n in mesh.shape))
    moved = np.array([_moved(wave, mesh, other) for wave in waves])
    second = Hamiltonian(equation, other, norm, roughness)
    precision = limit / 10 if equation.nonlinearity is None else aim / 10  # Its restarts must agree again.
    again = second.true_wave(settle(second, moved, precision).waves[level], other)
    before = hamiltonian.true_wave(moved[level], other)
    if np.linalg.norm(again - again @ before / (before @ before) * before) > limit:
        raise _unresolved(mesh)
    wave = waves[level] * (norm / math.sqrt(mesh.cell))
    stated = user_wave(mesh, wave.reshape(mesh.shape).astype(complex)).real
    wave *= np.sign(stated[np.abs(stated) > 1e-3 * np.abs(stated).max()][-1])
    spectrum = fft(np.fft.ifftshift(wave.reshape(mesh.shape)).astype(complex)) / wave.size
    return BoundState(energy, mesh, spectrum, hamiltonian.walls.lining if hamiltonian.walls else None)


def _check(equation: Equation, grid: Grid, level: int, norm: float, tolerance: float) -> None:
    equation.check(grid.axes)
    require_positive("norm", norm)
    require_fraction("accuracy.tolerance", tolerance)
    if any(equation.vector_potentials(grid.axes)):
        raise SettingError("vector_potential", "is not supported in a bound state's equation; leave it out")
    if (grid.open_axes and not equation.terms) or equation.depends_on("t"):
        raise SettingError("potential", "is needed, or a nonlinearity, and neither may depend on t")
    if not 0 <= level <= MOST_LEVEL:
        raise SettingError("level", f"must be from 0 to {MOST_LEVEL}, not {level}")
    if level and equation.nonlinearity is not None:
        raise SettingError("level", "must be 0 with a nonlinearity; excited states are linear only")


def _roughness(survey: Survey, mesh: Mesh, level: int) -> Roughness | None:
    """The box will grow, so breaks at its edge and somewhat beyond count too."""
    momentum = math.pi * (level + 1) / (2 * min(mesh.half_width))
    reach = [x * (2 if axis in mesh.open_axes else 1) for axis, x in enumerate(mesh.half_width)]
    try:
        return Roughness.of(survey, reach, mesh.dx, momentum)
    except SettingError:  # A table ends.
        return Roughness.of(survey, mesh.half_width, mesh.dx, momentum)


def _first_waves(hamiltonian: Hamiltonian, count: int) -> Real:
    """A bump at the potential's deepest point, and then bumps with noise, to overlap every symmetry."""
    mesh, potential = hamiltonian.mesh, hamiltonian.potential
    squares: Any = sum(crossed([x**2 for x in mesh.x]))
    for axis, x in zip(mesh.stated, crossed(mesh.x), strict=True):
        # A bump on a wall would cancel its own image.
        potential = np.where(np.broadcast_to(axis.factor(x) == 0, mesh.shape).ravel(), np.inf, potential)
    deepest = np.where(potential == potential.min(), squares.ravel(), np.inf).argmin()
    axes = zip(mesh.x, np.unravel_index(deepest, mesh.shape), mesh.half_width, strict=True)
    exponent: Any = sum(crossed([(6 * (x - x[i]) / width) ** 2 for x, i, width in axes]))
    noise = np.random.default_rng(0).standard_normal((count, potential.size))
    noise[0] = 1
    return hamiltonian.symmetric(noise * np.exp(-exponent).ravel())


def _spill(mesh: Mesh, wave: Real) -> _Spill:
    def beyond(axes: Sequence[Real], power: Real) -> Real:
        pairs = zip(map(np.abs, axes), marginals(power / power.sum()), strict=True)
        return np.sqrt([weights[x > (1 - RIM) * x.max()].sum() for x, weights in pairs])

    wave = wave.reshape(mesh.shape)
    is_open = [axis in mesh.open_axes for axis in range(mesh.ndim)]
    return _Spill(beyond(mesh.x, wave**2) * is_open, beyond(mesh.k, squared(fft(wave.astype(complex)))))


def _grown(mesh: Mesh, spill: _Spill, limit: float) -> Mesh:
    wider, finer = (np.where(share > limit, GROWTH[mesh.ndim], 1.0) for share in spill)
    half_width = tuple((wider * mesh.half_width).tolist())
    return mesh.resized(half_width, half_width, map(fast_size, wider * finer * mesh.shape))


def _moved(wave: Real, old: Mesh, new: Mesh) -> Real:
    points = [np.clip(x, -width, width) for x, width in zip(new.x, old.half_width, strict=True)]
    return interpolate(old, wave.reshape(old.shape).astype(complex), points).real.ravel()


def _rim_energy(hamiltonian: Hamiltonian) -> float:
    potential = hamiltonian.potential.reshape(hamiltonian.mesh.shape)
    return min(float(potential.take([0, -1], axis).min()) for axis in hamiltonian.mesh.open_axes)


def _reach(mesh: Mesh) -> str:
    """The box's open edges in the user's coordinates."""
    edges = []
    for i in mesh.open_axes:
        axis, width = mesh.stated[i], mesh.half_width[i]
        places = " and ".join(dict.fromkeys(f"{axis.position(x):.3g}" for x in (-width, width)))
        edges.append(f"{axis.name} = " + (f"±{width / axis.scale:.3g}" if axis.is_plain else places))
    return ", ".join(edges)


def _unresolved(mesh: Mesh) -> SettingError:
    return SettingError(
        "potential",
        f"the state is not resolved at a spacing of {min(user_mesh(mesh).dx):.2g}; raise "
        "accuracy.tolerance, or smooth any singularity, which changes the physics, or if it collapses, lower "
        "its norm",
    )


def _refuse_deeper_well(equation: Equation, mesh: Mesh, energy: float) -> None:
    """A well beyond the box could hold lower levels, and so change which one this is."""
    if equation.potential is None or not mesh.open_axes:
        return
    wider = mesh
    for _ in range(SEARCH_BOXES[mesh.ndim]):
        wider = wider.doubled()
        try:
            low = np.real(wider.evaluate(equation.potential)) < energy
        except SettingError:  # A table ends here.
            return
        low[wider.with_interior(mesh.half_width).interior_index] = False
        if low.any():
            raise SettingError(
                "potential",
                f"also lies below this state's energy somewhere beyond {_reach(mesh)}; widen "
                "grid.interior to take that well in, or leave it out of the state's potential",
            )


def _refuse_if_poor(found: Found, spill: _Spill, mesh: Mesh, limit: float) -> None:
    if spill.edge.max() > max(limit, spill.tail.max()):
        raise SettingError(
            "potential",
            f"binds no such state, or too weakly: it still reaches {_reach(mesh)}; "
            "deepen the well, choose a lower level, or raise accuracy.tolerance",
        )
    if spill.tail.max() > limit:
        raise _unresolved(mesh)
    # The mesh itself moves energies by about the spill squared, which can part levels that belong together.
    error = found.error + np.max(spill) ** 2 / found.separation
    if error <= limit:
        return
    if found.separation > CLOSE:
        raise SettingError(
            "level",
            f"the state at the energy {found.energy:.6g} is found only to within {error:.1g}; "
            "raise accuracy.tolerance",
        )
    raise SettingError(
        "level",
        f"no single state is found at the energy {found.energy:.6g}, where several lie together; "
        "break the potential's symmetry to part them",
    )
