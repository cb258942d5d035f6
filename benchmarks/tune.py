"""Search for the script's cheapest settings that meet each problem's tolerance, and keep them in tuned.json.

`python benchmarks/tune.py [NAME ...]` takes 25 s of CPU time for each problem. It goes on from the settings
that are kept, so that running it again can only make the script faster.
"""

import json
import math
import random
import sys
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from ordinary import PROBLEMS, Problem, Settings
from scipy.fft import next_fast_len
from script import SCHEMES, interior, outflow, propagate
from threadpoolctl import threadpool_limits
from truth import Truth, truth_of

TUNED = Path(__file__).with_name("tuned.json")
SECONDS = 24
# NumPy's calls in a stage cost as much as the arithmetic on about this many points.
OVERHEAD = 800
# The search trades a factor in the error for this power of it in the cost: below the tolerance, and above.
SLACK, PENALTY = 0.04, 0.3
HOPELESS = 30
MOVES = ("box", "spacing", "steps", "rim", "strength", "power", "shift")


def tuned() -> dict[str, Settings]:
    kept = json.loads(TUNED.read_text()) if TUNED.exists() else {}
    return {
        name: Settings(tuple(fields.pop("half_width")), tuple(fields.pop("points")), **fields)
        for name, fields in kept.items()
    }


def keep(name: str, s: Settings) -> None:
    rows = (f'  "{key}": {json.dumps(asdict(each))}' for key, each in (tuned() | {name: s}).items())
    TUNED.write_text("{\n" + ",\n".join(rows) + "\n}\n")


def cost(s: Settings) -> float:
    """In proportion to the script's time. A model, so that a busy machine does not mislead the search."""
    return s.steps * len(SCHEMES[s.order][1]) * (math.prod(s.points) + OVERHEAD)


class Search:
    """A (1+1) evolution strategy: change a few settings at random, and repeat a change that pays."""

    def __init__(self, truth: Truth, start: Settings) -> None:
        self._truth, self._problem, self._random = truth, truth.problem, random.Random()
        self._errors: dict[Settings, float] = {}
        self.best = self._problem.ample
        self._at = start if self.error(start) <= 1 else self.best

    def error(self, s: Settings) -> float:
        """In tolerances."""
        if s not in self._errors:
            with np.errstate(all="ignore"):
                self._errors[s] = self._measure(s)
            if self._errors[s] <= 1 and cost(s) < cost(self.best):
                self.best = s
        return self._errors[s]

    def _measure(self, s: Settings) -> float:
        p, faces, worst = self._problem, list[Any](), 0.0
        index, points = interior(p, s)
        for error in self._truth.wave_errors(points, (psi[index] for psi in propagate(p, s, faces))):
            worst = max(worst, error / p.tolerance)
            if worst > HOPELESS:
                return math.inf
        return max(worst, self._truth.outflow_error(outflow(p, s, faces)) / p.tolerance if p.outflow else 0)

    def _merit(self, s: Settings) -> float:
        error = max(self.error(s), 1e-3)
        return math.log(cost(s)) + (SLACK if error <= 1 else PENALTY) * math.log(error)

    def _improves(self, s: Settings) -> bool:
        merit = self._merit(self._at)
        if math.log(cost(s)) + SLACK * math.log(0.1) > merit or self._merit(s) >= merit:
            return False
        self._at = s
        return True

    def _follow(self, change: dict[str, Any]) -> bool:
        start = self._at
        while self._improves(_moved(self._problem, self._at, change)):
            pass
        return self._at != start

    def descend(self, reach: float) -> None:
        """Cut each of the costs by factors of exp(`reach`)."""
        for change in ({"spacing": reach}, {"steps": -reach}, {"box": -reach}):
            self._follow(change)

    def try_wide_rims(self) -> None:
        """Rims that fill the buffer allow the smallest boxes, but small changes may not lead to them."""
        s = self._at
        rim = _rounded(float(np.subtract(s.half_width, self._problem.interior).min()))
        shapes = [(2, 1), (3, 4), (4, 2), (4, 8), (6, 4), (6, 16), (8, 40)]
        tries = [replace(s, rim=rim, power=power, strength=strength, shift=0.0) for power, strength in shapes]
        self._at = min(tries, key=self._merit)
        self.descend(0.12)
        self._at = min(self._at, s, key=self._merit)

    def wander(self, until: float, reach: float) -> None:
        """Change settings by factors of about exp(`reach`), `until` that CPU time."""
        ndim, draw = len(self._problem.interior), self._random
        while time.process_time() < until:
            along = np.array([draw.random() < 0.7 for _ in range(ndim)]) | (ndim == 1)
            change = {
                name: draw.gauss(0, reach) * (along if name in ("box", "spacing") else 1)
                for name in draw.sample(MOVES, draw.choice([1, 1, 2, 3]))
            }
            if not self._follow(change):
                self._follow({name: -value for name, value in change.items()})

    def try_other_order(self) -> None:
        """Go over to the other splitting, if it meets the tolerance at less cost."""
        s = replace(self.best, order=6 - self.best.order, steps=1)
        s = replace(s, steps=math.ceil(cost(self.best) / cost(s)) - 1)
        while s.steps > 0 and self.error(s) <= 1:
            self._at, s = s, replace(s, steps=int(0.8 * s.steps))


def _moved(p: Problem, s: Settings, change: dict[str, Any]) -> Settings:
    """Settings multiplied by the exponentials of `change`. The rim grows with the box."""
    factor = {name: np.exp(change.get(name, 0)) for name in MOVES}
    old = np.array(s.half_width)
    spacing = 2 * old / s.points * factor["spacing"] ** 0.5
    shift = s.shift + change.get("shift", 0) * old[0] / 8
    least = np.array(p.interior) + spacing + abs(shift) * (np.arange(old.size) == 0)
    half_width = np.maximum(old * factor["box"], least)
    rim = max(s.rim + float(np.mean(half_width - old)), s.rim / 2) * factor["rim"] ** 0.5
    return Settings(
        tuple(_rounded(w) for w in half_width),
        tuple(next_fast_len(max(8, round(n)), real=True) for n in 2 * half_width / spacing),
        _rounded(min(rim, half_width.min())),
        _rounded(s.strength * factor["strength"] ** 2),
        _rounded(s.power * factor["power"]),
        max(1, round(s.steps * factor["steps"])),
        s.order,
        _rounded(shift),
    )


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def tune(name: str) -> None:
    p = PROBLEMS[name]
    start = tuned().get(name, p.ample)
    search = Search(truth_of(name, p), start)
    began = time.process_time()
    search.descend(0.4)
    search.descend(0.15)
    search.try_other_order()
    search.try_wide_rims()
    for share, reach in ((0.6, 0.3), (1, 0.12)):
        search.wander(began + share * SECONDS, reach)
        search.descend(reach / 2)
    search.try_other_order()
    best = search.best
    keep(name, best)
    print(
        f"{name}: {cost(best) / cost(start):.2f} of the cost, {search.error(best):.2f} tolerances\n  {best}",
        flush=True,
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        for name in sys.argv[1:] or PROBLEMS:
            tune(name)
