"""A stepper and boundaries as a user of release 0.1 wrote them, by its recipes. This code never changes."""

from dataclasses import dataclass

import numpy as np

from tdpsf_core import SettingError
from tdpsf_core.boundaries.base import Boundary, Evolution, Problem, Remedy

TERMS = {"remnant": "waves that outlived the mask"}
SETTINGS = {"masked": "mass that the mask has removed"}


class Strang:
    order = 2

    def prepare(self, wave, equation):
        (x,), (k,) = wave.mesh.x, wave.mesh.k

        def kick(t, h):
            variables = {"x": x, "r": abs(x), "t": t, "rho": abs(wave.psi) ** 2}
            wave.psi *= np.exp(-1j * h * equation.local_energy(variables))

        def flow(t, h, steps):
            for step in range(steps):
                kick(t + step * h, h / 2)
                wave.psi[...] = np.fft.ifft(np.exp(-0.5j * h * k**2) * np.fft.fft(wave.psi))
                kick(t + (step + 1) * h, h / 2)

        return flow


@dataclass(frozen=True)
class Mask:
    """Damps the buffer, at `rate` by its far end."""

    rate: float = 60.0

    def check(self, mesh, tolerance):
        if self.rate <= 0:
            raise SettingError("boundary.rate", "must be positive")

    def half_width(self, interior, dx, tolerance):
        return interior + 16

    def begin(self, problem: Problem) -> Evolution:
        return MaskedBox(problem, self.rate)


class MaskedBox(Evolution):
    STATE = ("remnant",)

    def __init__(self, problem, rate):
        super().__init__(problem, problem.equation)
        mesh = problem.mesh
        depth = np.clip((abs(mesh.x[0]) - mesh.interior[0]) / mesh.buffer[0], 0, 1)
        self.interval = 0.02
        self.mask, self.far = np.exp(-rate * self.interval * depth**4), depth > 0.98
        self.remnant = 0.0
        self.settings = {"masked": 0.0}

    def filter(self, t):
        before = self.wave.norm() ** 2
        self.wave.psi *= self.mask
        self.settings["masked"] += before - self.wave.norm() ** 2
        self.remnant = max(self.remnant, self.problem.mesh.norm(self.wave.psi[self.far]))

    def error_terms(self):
        return {"remnant": self.remnant}

    def remedy(self, term):
        return Remedy("raise boundary.rate", ("buffer",))


class PlainMask(Mask):
    """Names no term or setting of its own."""

    def begin(self, problem):
        return PlainBox(problem, self.rate)


class PlainBox(MaskedBox):
    def __init__(self, problem, rate):
        super().__init__(problem, rate)
        self.settings = {}

    def filter(self, t):
        self.wave.psi *= self.mask

    def error_terms(self):
        return {"edge": self.problem.mesh.norm(self.wave.psi[self.far])}


class Tracker(Mask, Boundary):
    """Notes the wave's centre at each filtering, and each call of `settle`."""

    def begin(self, problem):
        return TrackedBox(problem, self.rate)


class TrackedBox(MaskedBox):
    FILTERS_LAGGING = True

    def __init__(self, problem, rate):
        super().__init__(problem, rate)
        self.settings |= {"centres": [], "lags": []}

    def settle(self, lag=0.0):
        self.settings["lags"].append(lag)
        super().settle(lag=lag)

    def filter(self, t):
        self.settle()
        self.wave.settle(lag=0.0)
        density = abs(self.wave.psi) ** 2
        self.settings["centres"].append((t, density @ self.problem.mesh.x[0] / density.sum()))
        super().filter(t)
