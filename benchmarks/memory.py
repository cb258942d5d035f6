"""The peak of a solver's memory, for each point of its mesh, beside what `peak_memory` foresees. Linux only.

python benchmarks/memory.py
"""

import math
import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import psutil

from tdpsf_core import BOUNDARIES, STEPPERS, Equation, Grid, peak_memory, solve

EQUATIONS = {
    "free": Equation(),
    "well": Equation(lambda r: -0.1 * np.exp(-(r**2))),
    "nonlinear": Equation(nonlinearity=lambda rho: 0.1 * rho),
}
# Dimensions, points along an axis, the boundary, the equation, the order, and the end.
RUNS = [
    *((3, 96, "nested", name, 2, end) for name in EQUATIONS for end in (1, 15)),
    (3, 96, "nested", "free", 2, 60),
    (3, 96, "framelet", "free", 2, 1),
    *((3, 96, "absorber", "well", order, 1) for order in (2, 6)),
    (1, 2**20, "nested", "well", 2, 1),
]
DX, TOLERANCE = 0.5, 1e-2


def measure(ndim: int, points: int, kind: str, name: str, order: int, end: float) -> str:
    boundary, equation, stepper = BOUNDARIES[kind](), EQUATIONS[name], STEPPERS[order]
    for length in (48, points):  # The first run only loads the kernels.
        idle = psutil.Process().memory_info().rss
        grid = Grid(length * DX / 5, length * DX / 2, DX, ndim)
        solution = solve(
            lambda r: np.exp(-(r**2) / 2),
            equation,
            grid,
            [0, end if length == points else 1],
            dt=0.25,
            boundary=boundary,
            stepper=stepper,
            tolerance=TOLERANCE,
            on_alarm="flag",
            keep_psi=False,
        )
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - idle
    foreseen = peak_memory(grid.mesh(), equation, end, boundary, stepper, TOLERANCE)
    sizes = (f"{size / math.prod(grid.mesh().shape):.0f}" for size in (peak, foreseen))
    cells = (ndim, kind, name, order, solution.settings.get("levels", 1), *sizes)
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    print("| Dimensions | Boundary | Equation | Order | Levels | Bytes a point | Foreseen |")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        for run in RUNS:
            print(fresh.submit(measure, *run).result(), flush=True)
