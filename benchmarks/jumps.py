"""What a sharp edge costs, in whole calls of `solve` with automatic settings."""

import time
from functools import partial
from typing import Any

import numpy as np
from timing import best_of, report, require, show

from tdpsf_core import Equation, Grid, solve

HEIGHT, EDGE, MOMENTUM, END = 2.0, 0.75, 2.5, 40.0


def _packet(x: Any) -> Any:
    return np.exp(-((x + 20) ** 2) / 16 + 1j * MOMENTUM * x)


def _exact() -> float:
    """The textbook's transmission, averaged over the packet's momenta."""
    k = np.linspace(0.3, 4.7, 1000)
    q = np.sqrt(k**2 - 2 * HEIGHT + 0j)
    through = 1 / (1 + np.abs(HEIGHT * np.sin(2 * EDGE * q) / (k * q)) ** 2)
    return float(np.average(through, weights=np.exp(-8 * (k - MOMENTUM) ** 2)))


def _loop() -> float:
    """Strang's steps with the cells' mean potential, in a box that holds both packets to the end."""
    began, steps = time.process_time(), 5000
    x, dx = np.linspace(-160, 160, 4096, endpoint=False, retstep=True)
    kick = np.exp(-1j * END / steps * HEIGHT * np.clip((EDGE - np.abs(x)) / dx + 0.5, 0, 1))
    drift = np.exp(-0.5j * END / steps * (2 * np.pi * np.fft.fftfreq(x.size, dx)) ** 2)
    psi = _packet(x)
    for _ in range(steps):
        psi = np.fft.ifft(drift * np.fft.fft(kick * psi))
    seconds = time.process_time() - began
    require(abs(np.average(x > 0, weights=np.abs(psi) ** 2) - _exact()), 1e-3)
    return seconds


def _solved(tolerance: float) -> float:
    began, barrier = time.process_time(), Equation(lambda x: HEIGHT * (np.abs(x) < EDGE))
    solution = solve(_packet, barrier, Grid(10), np.linspace(0, END, 21), tolerance=tolerance, outflow=True)
    seconds = time.process_time() - began
    assert solution.outflow is not None
    # The slowest waves, which are still inside at the end, have been reflected.
    require(abs(solution.outflow[-1, 0, 1] / solution.initial_norm**2 - _exact()), 2 * tolerance)
    return seconds


def barrier() -> None:
    """A packet on a square barrier, against a NumPy loop that reaches 1e-3"""
    times = best_of({"NumPy loop": _loop, "to 1e-3": partial(_solved, 1e-3)}, seconds=2)
    times["to 1e-6"] = _solved(1e-6)
    show(times)
    report("time to 1e-3 over the loop's", times["to 1e-3"] / times["NumPy loop"], most=1)
    report("time to 1e-6 over the loop's", times["to 1e-6"] / times["NumPy loop"], most=100)
