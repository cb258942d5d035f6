"""Compare the waves of two runs on different meshes, without keeping either.

Each run keeps a few random projections of its wave on the interior. The distance between those is that
between the waves, to about a tenth (W. B. Johnson and J. Lindenstrauss, Contemp. Math. 26 (1984) 189).
"""

import math
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..backend import Complex, Real, fft, held, ifft, phase_factors
from ..observables.recorder import Recorder
from ..solution import Snapshot
from ..space.mesh import Mesh, round_size
from ..space.placed import volume_factor

# By dimension, along each axis.
PROJECTIONS = {1: 32, 2: 24, 3: 16}
# Small waves are projected together, up to this many points, so that the matrices are fetched less often.
BATCH_POINTS = 2**15


class Sketches(Recorder):
    """Projects the wave at the samples at `times`, after interpolating it to 2·`points` + 1 on each axis."""

    STATE = ("_taken", "_waiting")
    STANDARD_FORM = True

    def __init__(self, mesh: Mesh, points: Sequence[int], times: Collection[float]) -> None:
        axes = zip(mesh.interior, mesh.half_width, mesh.shape, points, strict=True)
        self._matrices = [_projector(*each, PROJECTIONS[mesh.ndim], axis) for axis, each in enumerate(axes)]
        self._axes = [(mesh.interior[i], count, PROJECTIONS[mesh.ndim], i) for i, count in enumerate(points)]
        self._scale = math.sqrt(volume_factor(mesh))  # To the user's norm.
        self._times = set(times)
        self._taken: list[Complex] = []
        self._waiting: list[Complex] = []

    def sample(self, snapshot: Snapshot) -> None:
        if snapshot.t not in self._times:
            return
        if snapshot.factored:  # Its kinks lie between the mesh's points.
            places, matrices = zip(*(_sums(*each) for each in self._axes), strict=True)
            self._project(snapshot.interpolate(places)[None], matrices)
        elif snapshot.psi.ndim > 1 or snapshot.psi.size > BATCH_POINTS:
            self._project(snapshot.psi[None], self._matrices)
        else:
            self._waiting.append(snapshot.psi.copy())
            if len(self._waiting) * snapshot.psi.size > BATCH_POINTS:
                self._project_waiting()

    def taken(self) -> Complex:
        """A row for each sample."""
        self._project_waiting()
        return np.concatenate(self._taken)

    def _project_waiting(self) -> None:
        if self._waiting:
            self._project(np.array(self._waiting), self._matrices)
            self._waiting = []

    def _project(self, waves: Complex, matrices: Sequence[Complex]) -> None:
        for matrix in reversed(matrices):
            waves = np.moveaxis(waves @ matrix, -1, 1)
        self._taken.append(held(self._scale * waves.reshape(len(waves), -1)))

    def results(self) -> dict[str, Any]:
        return {}


def _sums(interior: float, points: int, count: int, seed: int) -> tuple[Real, Complex]:
    """The places at which a wave is read, and columns that take its values there to its projections."""
    weights = np.full(2 * points + 1, math.sqrt(interior / points / count))
    weights[[0, -1]] /= math.sqrt(2)  # The trapezoid rule.
    return np.linspace(-interior, interior, weights.size), (
        _random_phases(count, weights.size, seed) * weights
    ).T


@lru_cache(maxsize=8)
def _projector(interior: float, half_width: float, size: int, points: int, count: int, seed: int) -> Complex:
    """Columns that take a mesh's `size` values to the projections of their trigonometric interpolant.

    The sums over evenly spaced points are a chirp transform (Bluestein, IEEE Trans. Audio Electroacoust. 18
    (1970) 451).
    """
    spacing = interior / points
    places, modes = np.arange(-points, points + 1), np.arange(size) - size // 2
    chirp = math.pi * spacing / half_width / 2
    length = round_size(places.size + size)
    rows = np.zeros((count, length), complex)
    rows[:, : places.size] = _sums(interior, points, count, seed)[1].T * phase_factors(chirp * places**2)
    fft(rows, 1, out=rows)
    rows *= fft(phase_factors(-chirp * (np.arange(length) + modes[0] - points) ** 2))
    sums = ifft(rows, 1, out=rows)[:, 2 * points : 2 * points + size]
    sums = sums * (phase_factors(chirp * modes**2) * (1 - 2 * (modes % 2)) / size)
    return np.ascontiguousarray(fft(np.fft.ifftshift(sums, 1), 1).T)


@lru_cache(maxsize=4)
def _random_phases(count: int, points: int, seed: int) -> Complex:
    return np.array([1, 1j, -1, -1j])[np.random.default_rng(seed).integers(4, size=(count, points))]
