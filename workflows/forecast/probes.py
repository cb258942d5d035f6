"""Probe a sample of units in a solver process: all of them briefly, and one of each kind for longer."""

import pickle
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import cloudpickle
import psutil

from ..cases.case import Case
from ..cases.output import Output
from ..dispatch.backlog import Unit
from ..dispatch.supervisor import Limits, SolverProcess, Stopped
from ..tasks.footprint import Footprints
from .probe import Measurement, Prober

LONG_PROBE_SECONDS = 8.0
KILLED_AFTER_SECONDS = 60.0
# A solver process by itself, with its kernels compiled.
IDLE_BYTES = 170e6


def kind_of(unit: Unit) -> type:
    return type(unit.boundary if isinstance(unit, Case) else unit)


class Probes:
    def __init__(self, output: Output) -> None:
        self._output = output
        self._limits = Limits(KILLED_AFTER_SECONDS, 0.8 * psutil.virtual_memory().available)
        self._process: SolverProcess | None = None
        self.faults: dict[Unit, str] = {}  # Why some failed, or were stopped.

    def close(self) -> None:
        if self._process is not None:
            self._process.close()

    def peak_memory(self, unit: Unit) -> float:
        """Of a solver process that runs the unit to its end, with the levels that no probe gets to."""
        return IDLE_BYTES + (self._ask(Footprints(self._output), unit) or 0)

    def measure_all(self, units: Iterable[Unit]) -> dict[Unit, Measurement]:
        """A brief probe cannot see the refinements to come, so a longer one corrects all of its kind."""
        found = {unit: each for unit in units if (each := self._measure(Prober(self._output), unit))}
        cut_short: dict[type, list[Unit]] = defaultdict(list)
        for unit in sorted(found, key=lambda unit: found[unit].seconds):
            if not found[unit].finished and _may_refine(unit):
                cut_short[kind_of(unit)].append(unit)
        for members in cut_short.values():
            median = members[len(members) // 2]
            if longer := self._measure(Prober(self._output, LONG_PROBE_SECONDS), median):
                factor = longer.seconds / found[median].seconds
                found |= {
                    unit: found[unit]._replace(seconds=factor * found[unit].seconds) for unit in members
                }
                found[median] = longer._replace(warm_up=found[median].warm_up)
        return found

    def _measure(self, prober: Prober, unit: Unit) -> Measurement | None:
        """None for a probe that failed, as its time says nothing of the case that was meant."""
        measurement: Measurement | None = self._ask(prober, unit)
        if measurement and measurement.failure:
            self.faults[unit] = f"failed: {measurement.failure}"
            return None
        return measurement

    def _ask(self, question: Prober | Footprints, unit: Unit) -> Any:
        if self._process is None or not self._process.alive:
            self.close()
            self._process = SolverProcess()
        try:
            done = self._process.run(cloudpickle.dumps((question, [unit])), [], self._limits, lambda: True)
        except Stopped as error:
            self.faults.setdefault(unit, f"stopped: {str(error).partition(';')[0]}")
            return None
        return pickle.loads(done.results[0])


def _may_refine(unit: Unit) -> bool:
    if not isinstance(unit, Case):
        return unit.box.tolerance is not None
    problem = unit.problem
    return unit.refinements != 0 and None in (problem.dt, problem.grid.dx, problem.grid.half_width)
