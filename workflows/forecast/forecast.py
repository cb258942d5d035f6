"""From probes of a few units to the CPU time, memory and disk of a whole run."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np
import psutil
from dask.utils import format_bytes

from ..cases.case import Case
from ..cases.plan import Index, Plan
from ..dispatch.backlog import Unit, runs_for
from ..dispatch.dispatcher import DOWNLOADS
from ..dispatch.size import points, size
from ..reference.files import MOST_FILES, References
from ..reference.reference import BoxRun
from ..search.searches import Searches
from ..store.layout import spectral_bytes
from ..store.location import beside
from ..store.resume import missing_cases, reconcile
from ..store.summary import duration
from ..store.writer import MOST_UNWRITTEN_BYTES, check_destination
from ..tasks.array_file import LARGE_BYTES
from ..tasks.footprint import COPIES
from .probes import Probes, kind_of

PROBES, FEWEST_PROBES = 30, 4  # in all, and for each kind of unit
# Of the numbers that a sample stores, about this many do not compress away.
VALUES_PER_SAMPLE, VALUES_PER_CASE = 6, 8
METADATA_BYTES = 30_000
MOST_FAULTS = 3
# Dask's scheduler and the store's writer, which a dry run does not start.
DRIVER_EXTRA_BYTES = 60e6


@dataclass(frozen=True)
class Forecast:
    title: str
    cases: int
    stored: int
    computations: int
    box_runs: int
    probes: int
    faults: tuple[str, ...]  # Of the probes that failed or were stopped.
    cpu_seconds: float
    longest_seconds: float
    process_bytes: float
    driver_bytes: float
    disk_bytes: float
    searches: int = 0  # With these, `cases` is the most that they may come to, and `computations` a guess.

    def __str__(self) -> str:
        lines = [f"{self.title}: {self.cases} cases, {self.stored} already stored"]
        counted = f"{self.computations} distinct cases"
        if self.searches:
            searches = f"{self.searches} search{'es' * (self.searches > 1)}"
            lines = [f"{self.title}: {searches}, with {self.stored} cases already stored"]
            counted = f"about {self.computations} cases, and at most {self.cases - self.stored}"
        if self.computations:
            boxes = f", and {self.box_runs} runs of large boxes" if self.box_runs else ""
            lines.append(f"To run: {counted}{boxes}; {self.probes} were probed")
            if self.faults:
                lines.append(f"Probes that gave nothing, so that the time may be too low: {len(self.faults)}")
                lines += [f"  {fault}" for fault in self.faults[:MOST_FAULTS]]
            lines += [
                f"CPU time: about {duration(self.cpu_seconds)}",
                f"Longest of those probed: about {duration(self.longest_seconds)}",
                f"Peak memory: about {format_bytes(int(self.process_bytes))} for each core in use",
                f"The driver needs about {format_bytes(int(self.driver_bytes))} of memory",
                f"Disk: about {format_bytes(int(self.disk_bytes))} more",
            ]
        return "\n".join(lines)


def forecast(path: Path, plan: Plan, *, overwrite: bool = False, retry_failed: bool = False) -> Forecast:
    """Nothing is written."""
    check_destination(path)
    plan, stored = (plan, None) if overwrite else reconcile(path, plan)
    searches = Searches(plan, stored, retry_failed) if plan.probes else None
    places = searches.places if searches else missing_cases(plan, stored, retry_failed)
    missing = sum(map(len, places.values()))
    # The probes that are due stand for those that will follow.
    rounds = searches.runs_left / missing if searches and missing else 1
    kept = References(beside(path, "references"))
    all_runs = runs_for(places)
    runs = [run for run in all_runs if stored is None or not kept.has(run)]
    weights, seconds = dict(_sample([*places, *runs])), time.process_time()
    with closing(Probes(plan.output)) as probes:
        found = probes.measure_all(weights)
        foreseen = [
            probes.peak_memory(unit) for unit in weights if unit not in found or not found[unit].finished
        ]
    seconds += sum(rounds * weights[unit] * each.seconds + each.warm_up for unit, each in found.items())
    # A converged box chooses its own spacing, so the guess at its size is corrected by those that finished.
    ratios = [
        each.kept / _reference_bytes(run)
        for run, each in found.items()
        if isinstance(run, BoxRun) and each.kept
    ]
    box_bytes = [_reference_bytes(run) * (fmean(ratios) if ratios else 1) for run in runs]
    wave = plan.output.nbytes(plan.samples) + spectral_bytes(plan)
    # Copies of one case lie close together, where their samples compress to nothing.
    series = sum(case.problem.samples for case in places)
    disk = 8 * (VALUES_PER_SAMPLE * series + VALUES_PER_CASE * missing) + wave * missing
    box = max(map(_reference_bytes, all_runs), default=0)
    measured = max((each.memory for each in found.values()), default=0.0) + COPIES * (wave + box)
    return Forecast(
        title=plan.study.title,
        cases=searches.stored + searches.most_runs_left if searches else math.prod(plan.shape),
        stored=searches.stored if searches else math.prod(plan.shape) - missing,
        computations=round(rounds * len(places)),
        box_runs=round(rounds * len(runs)),
        probes=len(weights),
        faults=tuple(_named(unit, fault, plan, places) for unit, fault in probes.faults.items()),
        cpu_seconds=seconds,
        longest_seconds=max((each.seconds for each in found.values()), default=0.0),
        process_bytes=max([measured, *foreseen]),
        driver_bytes=_driver_bytes(wave, len(places), box),
        disk_bytes=METADATA_BYTES * (stored is None) + rounds * (disk + sum(box_bytes[:MOST_FILES])),
        searches=len(plan.goals),
    )


def _sample(units: Collection[Unit]) -> Iterator[tuple[Unit, float]]:
    """Units to probe, and how many of its like each stands for.

    Within each kind, a unit is drawn with a probability in proportion to its guessed size, and weighted
    inversely (M. H. Hansen and W. N. Hurwitz, Ann. Math. Stat. 14 (1943) 333).
    """
    kinds: dict[type, list[Unit]] = defaultdict(list)
    for unit in units:
        kinds[kind_of(unit)].append(unit)
    drawn: set[Unit] = set()
    for members in kinds.values():
        count = max(FEWEST_PROBES, PROBES // len(kinds))
        if len(members) <= count:
            weights = dict.fromkeys(members, 1.0)
        else:
            sizes = np.array([size(unit) for unit in members])
            # One from each equal share of the work, as even spacing could fall in step with an axis.
            shares = (np.arange(count) + np.random.default_rng(0).random(count)) / count
            draws = Counter(np.searchsorted(np.cumsum(sizes), shares * sizes.sum()).tolist())
            weights = {members[i]: times * sizes.sum() / (count * sizes[i]) for i, times in draws.items()}
        drawn.update(weights)
        yield from weights.items()
    if units and points(largest := max(units, key=points)) > max(map(points, drawn)):
        yield largest, 0.0  # For its memory.


def _named(unit: Unit, fault: str, plan: Plan, places: Mapping[Case, list[Index]]) -> str:
    if isinstance(unit, BoxRun) or not plan.axes:
        return fault
    return f"{plan.study.describe(plan.point(places[unit][0]))}: {fault}"


def _driver_bytes(wave: int, cases: int, box: float) -> float:
    """This process has planned the study as a driver does. A local driver also holds a large box."""
    unwritten = min(cases * wave, DOWNLOADS * wave + MOST_UNWRITTEN_BYTES)
    held = wave + MOST_UNWRITTEN_BYTES if wave > LARGE_BYTES else COPIES * unwritten
    planned: float = psutil.Process().memory_info().rss
    return planned + DRIVER_EXTRA_BYTES + held + COPIES * box


def _reference_bytes(run: BoxRun) -> float:
    grid = run.box.problem.grid
    axes = zip(grid.per_axis("interior"), grid.per_axis("half_width"), strict=True)
    share = math.prod(x / box for x, box in axes) / math.pow(run.factor, len(grid.open_axes))
    return 16 * run.box.samples * points(run) * share
