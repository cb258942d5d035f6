"""The cost of one of Strang's steps in a periodic box, with the error estimate."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xmds2
from peers import fft_pairs, numpy_loop
from timing import Contender, best_of, distance, report, require, show, timed_solve

from tdpsf_core import Equation, Grid, Periodic
from tdpsf_core.backend import Complex
from tdpsf_core.space.callables import Field

CUBIC = Equation(nonlinearity=lambda rho: -rho)


@dataclass(frozen=True)
class Steps:
    """Each contender returns the time of one step. Answers must be those of the NumPy loop.

    For a large grid, that runs in the smaller box `checked`, whose edge the waves do not reach.
    """

    initial: Field
    equation: Equation
    grid: Grid
    dt: float
    count: int
    checked: float | None = None

    @cached_property
    def _answer(self) -> Complex:
        mesh = replace(self.grid, half_width=self.checked or self.grid.half_width).mesh()
        return numpy_loop(self.initial, self.equation, mesh, self.dt, self.count)[1][mesh.interior_index]

    def solver(self, **options: Any) -> float:
        problem = self.initial, self.equation, self.grid, [0, self.count * self.dt]
        seconds, solution = timed_solve(*problem, dt=self.dt, boundary=Periodic(), **options)
        require(distance(np.asarray(solution.psi)[-1], self._answer), 1e-7 if self.checked else 1e-10)
        return seconds / self.count

    def peers(self, initial: str, potential: str, kick: str) -> dict[str, Contender]:
        """The arguments restate the problem for XMDS2."""
        mesh = self.grid.mesh()
        runs: dict[str, Callable[[], tuple[float, Complex]]] = {
            "NumPy loop": partial(numpy_loop, self.initial, self.equation, mesh, self.dt, self.count)
        }
        if xmds2.INSTALLED:
            values = {"potential": potential, "kick": kick, "dt": self.dt, "steps": self.count}
            runs["XMDS2"] = xmds2.Simulation("split_step", mesh, initial, **values)

        def checked(run: Callable[[], tuple[float, Complex]]) -> float:
            seconds, psi = run()
            require(distance(psi[mesh.interior_index], self._answer), 1e-10)
            return seconds / self.count

        return {name: partial(checked, run) for name, run in runs.items()}


SOLITON = Steps(lambda x: np.exp(5j * x) / np.cosh(x), CUBIC, Grid(12, 25.6, 0.05), 4e-4, 4000)
WELL = Equation(lambda r: -15 / (0.05 * r**2 + 1))


def packet(points: int, ndim: int, count: int) -> Steps:
    """A moving packet, with both a potential and a cubic term."""
    equation = Equation(lambda r: -np.exp(-(r**2) / 8), CUBIC.nonlinearity)
    dx = 0.4 if ndim == 3 else 0.2
    grid = Grid(6, points * dx / 2, dx, ndim)
    return Steps(lambda x, r: 0.2 * np.exp(1j * x - r**2 / 4), equation, grid, 0.005, count, checked=12.8)


def fastest_pair(times: dict[str, float]) -> float:
    return min(seconds for name, seconds in times.items() if name.endswith("pair"))


def compare(times: dict[str, float], most_pairs: float | None = None) -> None:
    show(times)
    report("over the fastest FFT pair", times["tdpsf"] / fastest_pair(times), most=most_pairs)
    if "NumPy loop" in times:
        report("over the NumPy loop", times["tdpsf"] / times["NumPy loop"])
    if "XMDS2" in times:
        report("over XMDS2's split step", times["tdpsf"] / times["XMDS2"], most=1)


def cubic() -> None:
    """Cubic step, 1024 points"""
    peers = SOLITON.peers("exp(5.0*i*x)/cosh(x)", "0.0", xmds2.CUBIC_KICK.substitute(dt=SOLITON.dt))
    compare(
        best_of({"tdpsf": SOLITON.solver} | fft_pairs((1024,), SOLITON.count) | peers, 10), most_pairs=1.6
    )


def linear() -> None:
    """Linear step, 256²"""
    run = Steps(lambda x, r: np.exp(4j * x - r**2 / 20), WELL, Grid(10, 25.6, 0.2, 2), 0.005, 300)
    peers = run.peers("exp(4.0*i*x - (x*x + y*y)/20)", "-15/(0.05*(x*x + y*y) + 1)", xmds2.LINEAR_KICK)
    compare(best_of({"tdpsf": run.solver} | fft_pairs((256, 256), 100) | peers, 10))


def large() -> None:
    """Steps with a potential and a cubic term, 2048² and then 128³"""
    for shape in ((2048, 2048), (128, 128, 128)):
        run = packet(shape[0], len(shape), count=100)
        compare(best_of({"tdpsf": run.solver} | fft_pairs(shape, 10), 0), most_pairs=1.15)


def equations() -> None:
    """Other equations, 1024 points"""
    others = {
        "saturable": Equation(nonlinearity=lambda rho: -rho / (1 + 0.5 * rho)),
        "driven": Equation(lambda x, t: -1 / np.hypot(x, 2) + 0.3 * np.sin(2 * t) * np.tanh(x / 9)),
    }
    runs = {name: replace(SOLITON, equation=equation) for name, equation in others.items()}
    times = best_of({name: run.solver for name, run in ({"cubic": SOLITON} | runs).items()}, 4)
    show(times)
    for name in others:
        report(f"{name} over cubic", times[name] / times["cubic"], most=1.5)


def threads() -> None:
    """One 2048² case on two threads, in wall time"""
    run = partial(packet(2048, 2, count=50).solver, clock=time.perf_counter)
    times = best_of({"one": run, "two": partial(run, threads=2)}, 0)
    show(times)
    report("one thread over two", times["one"] / times["two"], least=1.6)


def points() -> None:
    """How the cost of a step grows with the points"""
    for ndim, sizes in ((1, (2**8, 2**10, 2**13, 2**16, 2**19)), (2, (128, 512, 1280)), (3, (64, 96))):
        for size in sizes:
            # The same time in more steps where they are cheap, so that the first probes do not dominate.
            count = max(100, 2**22 // size**ndim)
            run = replace(packet(size, ndim, count), dt=0.5 / count)
            seconds = best_of({"": run.solver}, 1)[""]
            each = 1e9 * seconds / size**ndim
            show({f"{ndim}D, {size} a side: {each:.1f} ns a point,": seconds})
