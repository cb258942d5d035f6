"""What a study costs beyond the solver's steps: a field from a table, and a 3D condensate's set-up.

`python benchmarks/set_up.py [table] [condensate]` takes about a minute.
"""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from ordinary import PROBLEMS, laser_field
from threadpoolctl import threadpool_limits
from timing import best_of, report, require, show
from truth import truth_of

import tdpsf
from tdpsf.api import checked_plan

CONDENSATE = """
states.ground = { potential = "(x^2 + y^2 + 0.09 * z^2) / 2", nonlinearity = "200 * rho" }
equation = { nonlinearity = "200 * rho", initial = "ground(x, y, z)" }
grid.interior = { x = 8, y = 8, z = 12 }
time = { end = 3, samples = 16 }
accuracy.tolerance = 1e-3
observables = { across = "integral(x^2 * rho)", along = "integral(z^2 * rho)" }
"""


def table(folder: Path) -> None:
    """Whole calls on the laser problem, with the field as a formula and from tables"""
    problem = PROBLEMS["laser"]
    truth = truth_of("laser", problem)

    def stated(field: str, **tables: Any) -> Any:
        equation = {"initial": "sech(x)", "potential": f"-sech(x)^2 + x * {field}"}
        study = {"equation": equation, "grid": {"interior": 20}, "time": {"end": problem.end}, **tables}
        return next(iter(checked_plan(study, None).places)).problem.equation

    equations = {"formula": stated("(0.1 * sin(pi * t / 50)^2 * sin(pi * t / 5))")}
    for rows, degree in ((201, 5), (2001, 3), (100_001, 1)):
        t, file = np.linspace(0, problem.end, rows), folder / f"{rows}.csv"
        np.savetxt(file, np.column_stack([t, laser_field(t)]))
        equations[f"{rows} rows, degree {degree}"] = stated(
            "E(t)", data={"E": {"file": str(file), "degree": degree}}
        )

    def run(equation: Any) -> float:
        began = time.process_time()
        solution = problem.solve(equation)
        seconds = time.process_time() - began
        assert solution.psi is not None
        require(truth.error(solution.mesh.interior_x, solution.psi, None), problem.tolerance)
        return seconds

    with threadpool_limits(1):
        times = best_of({name: partial(run, each) for name, each in equations.items()}, seconds=3, rounds=3)
    show(times)
    for name in list(times)[1:]:
        report(f"{name}, over the formula", times[name] / times["formula"], most=1.3)


def condensate(folder: Path) -> None:
    """A cigar, g = 200, released for t = 3: the whole command over the run and its check, by the clock"""
    (file := folder / "condensate.toml").write_text(CONDENSATE)
    store, program = folder / "condensate.zarr", Path(sys.executable).with_name("tdpsf")
    for _ in range(2):  # The first may have to compile.
        began = time.perf_counter()
        subprocess.run([program, "run", file, "-o", store, "--overwrite"], check=True, capture_output=True)
        whole = time.perf_counter() - began
    with tdpsf.open(store) as results:
        if results.status.item() != "ok":
            raise SystemExit(f"the condensate is not ok: {results.message.item()}")
        solver = (results.runtime + results.check_runtime).item()
    show({"whole command": whole, "solver": solver})
    report("whole command over solver", whole / solver, most=2)


if __name__ == "__main__":
    sections = {"table": table, "condensate": condensate}
    if unknown := set(sys.argv[1:]) - sections.keys():
        raise SystemExit(f"unknown rows: {', '.join(sorted(unknown))}; choose from {', '.join(sections)}")
    for name in sys.argv[1:] or sections:
        print(f"{sections[name].__doc__} ({name})", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            sections[name](Path(folder))
