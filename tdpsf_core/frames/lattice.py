"""The Gaussian frame along one periodic axis: its lattice, dual window and bounds."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..backend import Real
from ..errors import SettingError, require_positive
from ..space.mesh import ROUNDING, momenta

# With x0 ≤ σ/2 and k0 ≤ 1/(2σ) the frame is tight to exp(−4π²), which is round-off.
TIGHT_SPACING = 0.5
# Beyond this ratio of the squared frame bounds, the dual window loses too many digits.
WORST_CONDITION = 1e6


@dataclass(frozen=True)
class Lattice:
    """Framelets of width `sigma` at every `stride`-th of `points` points, with `channels` momenta each."""

    points: int
    dx: float
    sigma: float
    stride: int
    channels: int

    @classmethod
    def fit(cls, points: int, dx: float, sigma: float, x0: float | None, k0: float | None) -> "Lattice":
        """The coarsest lattice, with spacings of at most `x0` and `k0`, that fits the periodic axis."""
        for name, value in (("sigma", sigma), ("x0", x0), ("k0", k0)):
            require_positive(f"boundary.{name}", value)
        if sigma < 2 * dx * (1 - ROUNDING):
            raise SettingError("boundary.sigma", f"{sigma:g} is not resolved; make it at least {2 * dx:g}")
        stride = (x0 or TIGHT_SPACING * sigma) / dx * (1 + ROUNDING)
        channels = 2 * math.pi / ((k0 or TIGHT_SPACING / sigma) * dx) * (1 - ROUNDING)
        lattice = cls(
            points,
            dx,
            sigma,
            stride=max((n for n in _divisors(points // 2) if n <= stride), default=1),
            channels=min((n for n in _divisors(points) if n >= channels), default=points),
        )
        lower, upper = lattice.bounds
        if lattice.stride >= lattice.channels or not upper**2 < WORST_CONDITION * lower**2:
            raise lattice.refusal("does not make a stable frame")
        return lattice

    def refusal(self, cause: str) -> SettingError:
        x0, k0 = TIGHT_SPACING * self.sigma, TIGHT_SPACING / self.sigma
        return SettingError(
            "boundary.k0" if self.k0 / k0 > self.x0 / x0 else "boundary.x0",
            f"the lattice x0 = {self.x0:.4g}, k0 = {self.k0:.4g} {cause} for sigma = {self.sigma:g}; "
            f"use x0 = {x0:.4g} and k0 = {k0:.4g}, or leave both out",
        )

    @property
    def x0(self) -> float:
        return self.stride * self.dx

    @property
    def k0(self) -> float:
        return 2 * math.pi / (self.channels * self.dx)

    @property
    def centres(self) -> NDArray[np.intp]:
        """The index on the axis of each position."""
        return np.arange(0, self.points, self.stride)

    @property
    def positions(self) -> Real:
        return (self.centres - self.points // 2) * self.dx

    @property
    def momenta(self) -> Real:
        return momenta(self.channels, self.dx)

    @cached_property
    def window(self) -> Real:
        """The Gaussian, periodic on the axis and centred on index 0."""
        return self._gaussian(self.points)

    @cached_property
    def dual(self) -> Real:
        """The canonical dual window S⁻¹g, centred like `window`."""
        blocks = self._frame_operator
        period = blocks.shape[1] * self.channels
        pieces = np.linalg.solve(blocks, self._gaussian(period).reshape(-1, self.channels).T[..., None])
        dual = np.zeros(self.points)
        dual[np.arange(-period // 2, period // 2)] = np.fft.fftshift(pieces[..., 0].T.ravel())
        return dual

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """A and B in A‖f‖ ≤ ‖⟨f, φ⟩‖ ≤ B‖f‖, as the paper defines them."""
        eigenvalues = np.linalg.eigvalsh(self._frame_operator)
        return math.sqrt(max(eigenvalues.min(), 0.0)), math.sqrt(eigenvalues.max())

    @cached_property
    def _frame_operator(self) -> Real:
        """S couples only points a multiple of `channels` apart, so it is one small matrix per residue.

        D. Walnut, J. Math. Anal. Appl. 165 (1992) 479. On a long axis, a period that the dual window cannot
        span gives the same result for less work.
        """
        cell = math.lcm(self.stride, self.channels, 2)
        reach = 400 * max(self.sigma / self.dx, self.channels / 4)
        period = min(self.points, cell * math.ceil(reach / cell))
        gaussian = self._gaussian(period)
        shifts = np.arange(0, period, self.stride)
        blocks = []
        for residue in range(self.channels):
            windows = gaussian[np.arange(residue, period, self.channels)[:, None] - shifts]
            blocks.append(windows @ windows.T)
        return np.asarray(self.channels * self.dx * np.array(blocks))

    def _gaussian(self, period: int) -> Real:
        images = math.ceil(9 * self.sigma / (period * self.dx))
        x = self.dx * (np.arange(period) + period * np.arange(-images - 1, images + 1)[:, None])
        total: Real = np.exp(-0.5 * (x / self.sigma) ** 2).sum(axis=0)
        return total / math.sqrt(self.sigma * math.sqrt(math.pi))


def _divisors(n: int) -> list[int]:
    return [d for low in range(1, math.isqrt(n) + 1) if n % low == 0 for d in (low, n // low)]
