"""Join the levels' pieces into one wave on a line, and cut that into pieces for a box of another width.

The whole wave has the finest spacing, an even count of points and x = 0 at the middle one, as a mesh has.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...backend import Complex, Real, fft, ifft
from ...space.mesh import momenta, round_size, squared
from ..backscatter import returning_share
from ..base import Problem
from .layout import Layout

# What the potential returns is worked out for this many momenta.
MOMENTA = 64


class Pieces(NamedTuple):
    """One piece for each level, and the norms of the errors made in cutting them."""

    waves: list[Complex]
    errors: dict[str, float]


def points(size: int, dx: float) -> Real:
    return (np.arange(size) - size // 2) * dx


def centred(psi: Complex, size: int) -> Complex:
    """A copy with that many points, cropped or padded with zeros at both ends."""
    margin = (size - psi.size) // 2
    if margin < 0:
        return psi[-margin:margin].copy()
    padded = np.zeros(psi.size + 2 * margin, psi.dtype)  # np.pad takes as long as a step.
    padded[margin : margin + psi.size] = psi
    return padded


def joined(pieces: Sequence[Complex]) -> Complex:
    """The sum of the levels' pieces, all across the widest box."""
    whole = pieces[-1].copy()
    for piece in reversed(pieces[:-1]):
        spectrum = np.fft.ifftshift(centred(np.fft.fftshift(fft(whole)), 2 * whole.size))
        whole = 2 * ifft(spectrum) + centred(piece, 2 * whole.size)
    return whole


def shared_out(whole: Complex, problem: Problem, layout: Layout, most: int | None, small: float) -> Pieces:
    """Do what an `Exchange` does, level by level, until the rest is `small` or there are `most` levels."""
    (size,), (dx,) = problem.mesh.shape, problem.mesh.dx
    waves: list[Complex] = []
    rest, turned, returned = whole, 0.0, 0.0
    while True:
        scale = 2 ** len(waves)
        # With room for the low-pass's kernel. Lengths are in the units of the finest level.
        rest = centred(rest, round_size(max(rest.size, size) + size))
        x, k, cell = points(rest.size, dx), momenta(rest.size, dx), scale * dx
        mask = 1 - (inside := layout.inside(x))
        waves.append(centred(inside * (1 + mask) * rest, size))
        slow = ifft(layout.low_pass(k) * fft(mask * rest))
        dropped, rest = mask * (mask * rest - slow), (mask * slow)[::2]
        speeds = np.arange(1, MOMENTA + 1) * math.pi / (MOMENTA * cell)
        shares = returning_share(problem, 0, scale * layout.centre, scale * layout.width, speeds)
        for side, share in zip((1, -1), shares, strict=True):
            power = squared(fft(dropped * (side * x > 0))) * cell / x.size
            outward = side * k > 0
            turned += float(power[~outward].sum())
            returned += float(power[outward] @ np.interp(np.abs(k[outward]) / scale, speeds, share) ** 2)
        left = math.sqrt(2 * cell * float(squared(rest).sum()))
        if not left > small or len(waves) == most:
            errors = {"turned": math.sqrt(turned), "potential": math.sqrt(returned), "ambiguous": left}
            return Pieces(waves, errors)
