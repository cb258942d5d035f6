"""Measure what an exchange gets wrong, and how soon the next is needed."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...backend import Complex, Real, fft, held
from ...space.mesh import fast_size, momenta, outer, squared_sum
from ..backscatter import returning_share
from ..base import Problem
from .layout import Layout

# Multiples of the shortest interval that may pass between exchanges while the waves at the mask are slow.
PACES = (1, 2, 3, 4)


class ExchangeSums(NamedTuple):
    """Sums of |ψ|² over points, so that one Monitor serves every level."""

    turned: float  # dropped, but not leaving
    leaked: float  # dropped from the interior
    dropped: float
    kept: float
    inward: float  # at any speed
    returning: float  # dropped, but the potential would have sent it back
    density: float  # the largest at the mask
    at_seam: Real  # would reach the seam before the next exchange, at each of PACES


class Monitor:
    """Looks at the wave through a Gaussian that has the mask's position, width and hence blur."""

    def __init__(self, problem: Problem, layouts: Sequence[Layout], interval: float) -> None:
        self._axes = [_AxisMonitor(problem, layouts, axis, interval) for axis in problem.mesh.open_axes]

    def returning(self, problem: Problem, scale: float) -> list[Real]:
        """Per axis, the share of each momentum that would come back, on the level `scale` times as wide."""
        return [
            returning_share(
                problem,
                axis.number,
                scale * axis.layout.centre,
                scale * axis.layout.width,
                axis.outward / scale,
            )
            for axis in self._axes
        ]

    def __call__(self, total: Complex, returning: Sequence[Real]) -> ExchangeSums:
        sums = reduce(np.add, (axis(total, share) for axis, share in zip(self._axes, returning, strict=True)))
        turned, leaked, dropped, kept, inward, returned = sums[:6].tolist()
        density = max(axis.density for axis in self._axes)
        return ExchangeSums(turned, leaked, dropped, kept, inward, returned, density, sums[6:])

    def seam(self, fine: Complex) -> float:
        """The sum for the part of the fine piece that has reached the seam."""
        return sum(axis.points * squared_sum(fine.take([0], axis.number)) for axis in self._axes)


class _AxisMonitor:
    def __init__(self, problem: Problem, layouts: Sequence[Layout], axis: int, interval: float) -> None:
        mesh, self._nonlinear, self.density = problem.mesh, problem.equation.depends_on("rho"), 0.0
        layout, x, dx = layouts[axis], mesh.x[axis], mesh.dx[axis]
        self.number, self.layout = axis, layout
        self.points = layout.width / dx
        clearance = layout.half_width - layout.centre
        length = min(fast_size((layout.half_width - layout.core) / dx), x.size - 2)
        # The left face is read from right to left, so that outward is positive for both.
        self._faces = slice(x.size - length, None), slice(length, 0, -1)

        across = [i for i in range(mesh.ndim) if i != axis]
        self._order = axis, *across
        bump = np.exp(-(((x[-length:] - layout.centre) / layout.width) ** 2))
        # Waves beyond the mask along another axis are that face's concern.
        self._window = outer([bump, *(layouts[i].inside(mesh.x[i]) for i in across)])
        self._strip = np.zeros(self._window.shape, complex)

        self.outward = outward = momenta(length, dx)
        normal, *tangents = np.ix_(outward, *(mesh.k[i] for i in across))
        # Motion along a closed axis neither takes a wave away nor has it dropped.
        tangents = [k * (i in mesh.open_axes) for i, k in zip(across, tangents, strict=True)]
        kept = layout.low_pass(normal)
        returns = normal <= 0
        for other, k in zip((layouts[i] for i in across), tangents, strict=True):
            kept = kept * other.low_pass(k)
            # A wave that moves along the face misses the interior unless it also comes in steeply enough.
            slope = (layout.centre - layout.width - layout.interior) / (other.centre + other.interior)
            returns = returns & (-normal >= slope * np.abs(k))
        dropped, tail = (1 - kept) ** 2, float(1 - layout.inside(np.array(layout.interior))) ** 2
        rows = dropped * returns, dropped * tail, dropped, kept**2, np.broadcast_to(returns, kept.shape)
        self._weights = np.reshape(rows, (len(rows), -1)) / kept.size
        # Whether an outgoing wave escapes depends on its whole speed in a well, and on its speed across the
        # face at a ridge. Index 0 stands for "not outgoing".
        speed = np.sqrt(sum(k**2 for k in (normal, *tangents))) / outward[1]
        self._speed_index = (
            np.where(normal > 0, np.minimum(np.rint(speed), length // 2 - 1), 0).astype(int).ravel()
        )
        self._normal_index = np.where(normal > 0, np.rint(normal / outward[1]), 0).astype(int)
        for array in (self._window, self._strip, self._weights, self._speed_index):
            held(array)
        gap = clearance - np.outer(PACES, np.abs(outward)) * interval
        self._seam_weights = np.exp(-2 * (np.maximum(gap, 0) / layout.width) ** 2) / self._window.size
        # Waves that are still inside the mask go unseen, so none may be able to get from there to the seam.
        self._too_long = np.where(gap.min(axis=1) < -1e-9 * clearance, np.inf, 0)

    def __call__(self, total: Complex, returning: Real) -> Real:
        sums, self.density = np.zeros(6 + len(PACES)), 0.0
        for face, share in zip(self._faces, returning, strict=True):
            np.multiply(total.transpose(self._order)[face], self._window, out=self._strip)
            if self._nonlinear:
                self.density = max(self.density, float(np.abs(self._strip).max()) ** 2)
            fft(self._strip, out=self._strip)
            power = (self._strip.real**2 + self._strip.imag**2).ravel()
            sums[:5] += self._weights @ power
            if share.any():
                by_speed = share[self._speed_index].reshape(self._strip.shape)
                sums[5] += (power * self._weights[2]) @ np.maximum(
                    by_speed, share[self._normal_index]
                ).ravel() ** 2
            sums[6:] += self._seam_weights @ power.reshape(share.size, -1).sum(axis=1) + self._too_long
        return sums
