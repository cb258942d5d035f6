"""What the changes of variables cost and save, in whole calls of `solve` with automatic settings."""

import time
from functools import partial
from typing import Any

import numpy as np
from timing import best_of, distance, report, require, show

from tdpsf_core import Equation, Grid, bound_state, solve


def _seconds(found: dict[str, Any], name: str, *problem: Any, **options: Any) -> float:
    began = time.process_time()
    found[name] = solve(*problem, **options)
    return time.process_time() - began


def rescaled() -> None:
    """A mass, ħ and a shifted interior, against the same problem rescaled by hand"""
    mass, hbar, centre = 1728.5, 0.658, 5.5
    scale = np.sqrt(mass / hbar)
    for kind, g, end in (("linear", 0.0, 4.0), ("nonlinear", -0.5, 4.0)):
        stated = Equation(
            lambda x: 2 * hbar / np.cosh(scale * (x - centre)) ** 2,
            (lambda rho, g=g: g * hbar * rho) if g else None,
            mass,
            hbar,
        )
        by_hand = Equation(lambda x: 2 / np.cosh(x) ** 2, (lambda rho, g=g: g * rho) if g else None)
        problems = {
            "as stated": (
                lambda x: _packet(scale * (x - centre)),
                stated,
                Grid([centre + np.array([-16, 16]) / scale]),
            ),
            "by hand": (_packet, by_hand, Grid(16)),
        }
        found: dict[str, Any] = {}
        runs = {
            name: partial(_seconds, found, name, *each, np.linspace(0, end, 21))
            for name, each in problems.items()
        }
        times = best_of(runs, seconds=4)
        require(distance(found["as stated"].norm * np.sqrt(scale), found["by hand"].norm), 1e-5)
        show(times)
        report(f"{kind}: time over that of its twin", times["as stated"] / times["by hand"], most=1.1)


def _packet(x: Any) -> Any:
    return np.exp(2j * x - (x + 6) ** 2 / 4)


def spherical() -> None:
    """A condensate released from its trap, in spherical symmetry and in 3D"""
    for tolerance in (1e-3, 1e-6):
        _released(tolerance)


def _released(tolerance: float) -> None:
    ball, r = Grid(5, symmetry="spherical"), np.linspace(0, 5, 41)
    state = bound_state(Equation(lambda r: r**2 / 2, lambda rho: 20 * rho), ball)
    # A table is as quick to read at 3D's many points as a formula would be.
    table = np.linspace(0, 10, 2**16)
    initial, free = partial(np.interp, xp=table, fp=state(table)), Equation(nonlinearity=lambda rho: 20 * rho)
    found: dict[str, Any] = {}

    def run(name: str, grid: Grid) -> float:
        observers = {"ray": lambda snapshot: snapshot.interpolate([r, *[r[:1]] * (grid.ndim - 1)]).ravel()}
        problem = lambda r: initial(r), free, grid, [0, 0.5, 1]
        return _seconds(found, name, *problem, tolerance=tolerance, observers=observers, keep_psi=False)

    times = best_of({"spherical": partial(run, "spherical", ball)}, seconds=1)
    times["3D"] = run("3D", Grid(5, dimensions=3))
    require(distance(*(r * np.array(found[name].observed["ray"]) for name in times)), 2 * tolerance)
    show(times)
    report(f"to {tolerance:g}: speed over that of 3D", times["3D"] / times["spherical"], least=50)
