"""Free Gaussians with a mass, closed ends and a vector potential, in closed form."""

import math
from dataclasses import dataclass

import numpy as np
from exact import free_gaussian

from tdpsf_core import Equation, Grid

SIGNS = {"wall": -1, "mirror": 1}


@dataclass(frozen=True)
class Line:
    """One axis's factor. The packet has the wavenumber k, and A = field·sin(omega·t)."""

    bounds: tuple[float, float]
    ends: tuple[str, str] = ("open", "open")
    mass: float = 1.0
    k: float = 1.0
    spread: float = 0.5
    field: float = 0.0
    omega: float = 2.0

    def psi(self, x, t, hbar):
        """A Volkov wave, summed over its images."""
        shift = self.field * (1 - np.cos(self.omega * t)) / (self.omega * self.mass)
        squares = self.field**2 * (t / 2 - np.sin(2 * self.omega * t) / (4 * self.omega))
        centre = 0.55 * self.bounds[0] + 0.45 * self.bounds[1]
        total = sum(
            sign * free_gaussian(image - shift, hbar * t / self.mass, self.k, centre, self.spread)
            for sign, image in self.images(x)
        )
        return total * np.exp(-0.5j * squares / (self.mass * hbar))

    def images(self, x):
        (a, b), signs = self.bounds, [SIGNS.get(end) for end in self.ends]
        if "periodic" in self.ends:
            return [(1, x + n * (b - a)) for n in range(-24, 25)]
        near = [(1, x), *[(sign, 2 * end - x) for sign, end in zip(signs, (a, b), strict=True) if sign][:1]]
        if not all(signs):
            return near
        return [(s * math.prod(signs) ** n, y + 2 * n * (b - a)) for s, y in near for n in range(-12, 13)]


def problem(lines, hbar=1.0, **grid):
    """The first arguments of `solve`, and the exact wave as a function of the coordinates and then t."""

    def exact(*arguments):
        return math.prod(line.psi(x, arguments[-1], hbar) for line, x in zip(lines, arguments, strict=False))

    initial = [lambda x: exact(x, 0), lambda x, y: exact(x, y, 0), lambda x, y, z: exact(x, y, z, 0)]
    fields = [(lambda t, a=a: a.field * np.sin(a.omega * t)) if a.field else None for a in lines]
    equation = Equation(mass=[line.mass for line in lines], hbar=hbar, vector_potential=fields)
    grid = Grid([line.bounds for line in lines], ends=[line.ends for line in lines], **grid)
    return (initial[len(lines) - 1], equation, grid), exact


def random_line(rng, closed):
    ends = ["wall", "mirror"]
    choices = [("periodic",) * 2, *((a, b) for a in ends for b in ends)]
    if not closed:
        choices = [("open", "open")] * 2 + [(end, "open")[::order] for end in ends for order in (1, -1)]
    chosen, lower = choices[rng.integers(len(choices))], rng.uniform(-12, 6)
    driven = not set(chosen) & set(ends) and rng.random() < 0.7
    bounds = lower, lower + rng.uniform(7, 11)
    return Line(bounds, chosen, rng.uniform(0.6, 3), rng.uniform(-2, 2), field=driven * rng.uniform(-3, 3))
