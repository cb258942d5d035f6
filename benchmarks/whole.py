"""Whole problems: `solve`, with automatic settings and its check, against a user's tuned script.

`python benchmarks/whole.py [NAME ...]` runs the named problems of `ordinary.py`, or all in about a minute.
The first run also computes their true answers. Times are CPU times, the best of several rounds.
"""

import argparse
import statistics
import time

from ordinary import PROBLEMS
from script import run_script
from threadpoolctl import threadpool_limits
from timing import best_of, duration, report, require
from truth import truth_of
from tune import tuned

ROW = "  {:18}{:>10}{:>10}{:>10}{:>7}{:>10}  {:14}{}"


def contest(name: str) -> float | None:
    """The script's time over ours, or None if our answer is wrong or not assured."""
    p, settings = PROBLEMS[name], tuned()[name]
    truth, equation = truth_of(name, p), p.equation
    require(truth.error(*run_script(p, settings)), p.tolerance)
    solution = p.solve(equation)  # This also warms the caches.
    if solution.status != "ok" or not solution.checked or solution.psi is None:
        print(f"  {name:18}not assured: {solution.message}")
        return None
    error = truth.error(solution.mesh.interior_x, solution.psi, solution.outflow)

    def ours() -> float:
        began = time.process_time()
        p.solve(equation)
        return time.process_time() - began

    def script() -> float:
        began = time.process_time()
        run_script(p, settings)
        return time.process_time() - began

    times = best_of({"ours": ours, "script": script}, seconds=2)
    ratio, right = times["script"] / times["ours"], error <= p.tolerance
    shapes = ("×".join(map(str, shape)) for shape in (solution.mesh.shape, settings.points))
    cells = f"{p.tolerance:.0e}", *map(duration, times.values()), f"{ratio:.2f}", f"{p.tolerance / error:.3g}"
    print(ROW.format(name, *cells, *shapes) + "  WRONG" * (not right), flush=True)
    return ratio if right else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(PROBLEMS))
    names = parser.parse_args().names or list(PROBLEMS)
    if unknown := set(names) - set(PROBLEMS):
        parser.error(f"no problem {', '.join(unknown)}; there are {', '.join(PROBLEMS)}")
    print(
        "Whole problems. The ratio is the script's time over ours; the margin, the tolerance over our error."
    )
    print(ROW.format("", "tolerance", "ours", "script", "ratio", "margin", "our points", "the script's"))
    with threadpool_limits(1):  # Idle BLAS threads spin, which would count as CPU time.
        ratios = [ratio for name in names if (ratio := contest(name))]
    if len(ratios) < len(names):
        raise SystemExit("not every answer is right and assured")
    report("geometric mean", statistics.geometric_mean(ratios), least=2)
    report("least", min(ratios), least=0.5)


if __name__ == "__main__":
    main()
