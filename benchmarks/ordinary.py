"""Ordinary problems, as a user would state them, for `whole.py`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tdpsf_core import Equation, Grid, Solution, solve

Real = NDArray[np.float64]  # Not the backend's, as release 0.1 must be able to import this module.
Formula = Callable[..., Any]


@dataclass(frozen=True)
class Settings:
    """The script's settings.

    Args:
        half_width: The box's, for each axis.
        points: For each axis.
        rim: The width of the absorbing rim, inside the box.
        strength: The rim's greatest rate of damping.
        power: The rate rises as this power of a sine.
        steps: Between two samples.
        order: 2 for Strang's splitting, or 4 for Blanes and Moan's.
        shift: The box's centre along x.
    """

    half_width: tuple[float, ...]
    points: tuple[int, ...]
    rim: float
    strength: float
    power: float
    steps: int
    order: int = 4
    shift: float = 0.0


@dataclass(frozen=True)
class Problem:
    """iψₜ = (−½Δ + potential + drive + g|ψ|²) ψ.

    Args:
        initial: A formula of all the coordinates, like `potential`.
        interior: Its half-widths.
        end: The last sample's time.
        samples: Their count.
        tolerance: For the wave and the outflow.
        ample: Settings with which the script meets the tolerance, and without `exact` by far.
        potential: The part that does not change.
        drive: The part that does, as a formula of x and t.
        g: The strength of the cubic term.
        outflow: Whether that is wanted too, in 1D.
        averaged: The averages of a `potential` with jumps over cells, as a formula of x and dx.
        exact: A closed form, of 1D arrays x and t, where the script converges too slowly to be the truth.
    """

    initial: Formula
    interior: tuple[float, ...]
    end: float
    samples: int
    tolerance: float
    ample: Settings
    potential: Formula | None = None
    drive: Formula | None = None
    g: float = 0
    outflow: bool = False
    averaged: Formula | None = None
    exact: Formula | None = None

    @property
    def times(self) -> Real:
        return np.linspace(0, self.end, self.samples)

    @property
    def equation(self) -> Equation:
        still, drive, g = self.potential, self.drive, self.g
        potential = (lambda x, t: still(x) + drive(x, t)) if still and drive else still or drive
        return Equation(potential, (lambda rho: g * rho) if g else None)

    def solve(self, equation: Equation) -> Solution:
        """A whole call, with automatic settings and the check."""
        grid = Grid(self.interior, dimensions=len(self.interior))
        options: dict[str, Any] = {"tolerance": self.tolerance, "outflow": self.outflow, "on_alarm": "flag"}
        return solve(self.initial, equation, grid, self.times, **options)


def sech(x: Real) -> Real:
    return 1 / np.cosh(np.minimum(np.abs(x), 300))


def laser_field(t: Any) -> Any:
    """Five cycles."""
    return 0.1 * np.sin(np.pi * t / 50) ** 2 * np.sin(np.pi * t / 5)


def past_square_barrier(x: Real, t: Real) -> Any:
    """The packet as a sum of scattering states, which holds as it begins clear of the barrier."""
    k, dk = np.linspace(-1.5, 5.5, 2000, retstep=True)
    k, x = k[:, None], x[None]
    q = np.sqrt(k**2 - 4 + 0j)
    through = np.exp(-2j * k) / (np.cos(2 * q) - 0.5j * (k / q + q / k) * np.sin(2 * q))
    back = 0.5j * (q / k - k / q) * np.sin(2 * q) * through
    within = through * np.exp(1j * k) * (np.cos(q * (x - 1)) + 1j * k / q * np.sin(q * (x - 1)))
    before, beyond = np.exp(1j * k * x) + back * np.exp(-1j * k * x), through * np.exp(1j * k * x)
    states = np.where(x < -1, before, np.where(x > 1, beyond, within))
    amplitudes = np.sqrt(2 / np.pi) * np.exp(-2 * (k - 2) ** 2 + 11j * (k - 2) - 0.5j * k**2 * t)
    return dk * amplitudes.T @ states


PROBLEMS = {
    # The middle case of the README's study.
    "tunnel": Problem(
        lambda x: np.exp(-((x + 15) ** 2) / 16 + 2.4j * x),
        potential=lambda x: 2 * sech(x) ** 2,
        interior=(10,),
        end=60,
        samples=101,
        tolerance=1e-6,
        outflow=True,
        ample=Settings((120,), (1280,), 80, 4, 6, 12),
    ),
    "scattering": Problem(
        lambda x: np.exp(-((x + 8) ** 2) / 4 + 3j * x),
        potential=lambda x: 4 * np.exp(-(x**2)),
        interior=(15,),
        end=20,
        samples=41,
        tolerance=1e-6,
        outflow=True,
        ample=Settings((100,), (1280,), 70, 8, 6, 20),
    ),
    "resonance": Problem(
        lambda x: np.exp(-(x**2) / 2),
        potential=lambda x: 2 * (np.exp(-((x - 2.5) ** 2)) + np.exp(-((x + 2.5) ** 2))),
        interior=(8,),
        end=50,
        samples=101,
        tolerance=1e-8,
        ample=Settings((160,), (2048,), 135, 10, 8, 36),
    ),
    "driven-well": Problem(
        sech,
        potential=lambda x: -(sech(x) ** 2),
        drive=lambda x, t: 0.3 * np.sin(1.2 * t) * np.exp(-(x**2) / 4),
        interior=(10,),
        end=50,
        samples=51,
        tolerance=1e-6,
        ample=Settings((150,), (1536,), 120, 4, 6, 20),
    ),
    "laser": Problem(
        sech,
        potential=lambda x: -(sech(x) ** 2),
        drive=lambda x, t: x * laser_field(t),
        interior=(20,),
        end=50,
        samples=101,
        tolerance=1e-5,
        ample=Settings((150,), (1280,), 110, 4, 6, 6),
    ),
    "radiating-soliton": Problem(
        lambda x: 1.3 * sech(x),
        g=-1,
        interior=(12,),
        end=40,
        samples=41,
        tolerance=1e-6,
        ample=Settings((150,), (2048,), 120, 6, 6, 48),
    ),
    "collision": Problem(
        lambda x: sech(x + 8) * np.exp(1j * x) + sech(x - 8) * np.exp(-1j * x),
        g=-1,
        interior=(20,),
        end=16,
        samples=33,
        tolerance=1e-9,
        ample=Settings((80,), (1600,), 40, 10, 8, 96),
    ),
    "square-barrier": Problem(
        lambda x: np.exp(-((x + 11) ** 2) / 8 + 2j * x),
        exact=past_square_barrier,
        potential=lambda x: np.where(np.abs(x) < 1, 2.0, 0.0),
        averaged=lambda x, dx: 2 * np.clip((1 - np.abs(x)) / dx + 0.5, 0, 1),
        interior=(20,),
        end=15,
        samples=31,
        tolerance=1e-3,
        ample=Settings((32,), (1600,), 11, 8, 3, 200),
    ),
    "hill-2d": Problem(
        lambda x, y: np.exp(-((x + 4) ** 2 + y**2) / 4 + 2j * x),
        potential=lambda x, y: 2 * np.exp(-(x**2 + y**2) / 2),
        interior=(8, 8),
        end=6,
        samples=13,
        tolerance=1e-4,
        ample=Settings((26, 24), (160, 128), 13, 8, 4, 5),
    ),
    "trap-2d": Problem(
        lambda x, y: np.exp(-((x - 1) ** 2 + y**2) / 3),
        potential=lambda x, y: (x**2 + 1.5 * y**2) / 2,
        g=3,
        interior=(6, 6),
        end=6,
        samples=21,
        tolerance=1e-5,
        ample=Settings((10, 9), (112, 112), 1, 1, 4, 12),
    ),
    "expansion-3d": Problem(
        lambda x, y, z: np.exp(-(x**2) / 8 - (y**2 + z**2) / 2),
        g=2,
        interior=(6, 5, 5),
        end=2,
        samples=11,
        tolerance=1e-3,
        ample=Settings((12, 12, 12), (40, 64, 64), 4, 8, 3, 1),
    ),
}
