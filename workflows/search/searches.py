"""All of a study's searches, side by side. Their probes are ordinary cases, which the driver asks for."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ..cases.case import Case
from ..cases.plan import Index, Plan
from ..errors import StudyError
from ..store.resume import Stored
from ..store.search_variables import CROSSING, verdict_variables
from ..store.writer import Columns, StoreWriter
from ..study.search import BLEW_UP
from ..tasks.record import Finished, Record
from .crossing import Crossing
from .verdict import Probe, Verdict, judge


class Searches:
    def __init__(self, plan: Plan, stored: Stored | None, retry_failed: bool) -> None:
        search = plan.study.parameters.search
        assert search is not None
        self._plan, self._name, self._crossing = plan, search.name, Crossing(plan)
        self._probes: dict[Index, dict[int, Probe]] = {at: {} for at in plan.goals}
        self._running: dict[Index, dict[int, float]] = {at: {} for at in plan.goals}
        self._runs_left: dict[Index, int] = {}
        self.places: dict[Case, list[Index]] = {}  # Of the probes that are due or under way.
        self._retried: list[Index] = []  # The places of stored probes that no longer count.
        # What the driver has not been given yet.
        self._new: list[Case] = []
        self._records: dict[Index, Record] = {}
        self._notes: Columns = defaultdict(dict)
        if stored is not None:
            self._recall(stored, retry_failed)
        self._step(plan.goals)

    @property
    def runs_left(self) -> int:
        """A guess, which includes the probes that are under way."""
        return sum(self._runs_left.values())

    @property
    def most_runs_left(self) -> int:
        return sum(self._plan.probes - len(self._probes[at]) for at in self._runs_left)

    @property
    def stored(self) -> int:
        return sum(map(len, self._probes.values()))

    def begin(self, writer: StoreWriter) -> None:
        """Bring the store's verdicts up to date. The cases in `places` are now the driver's to run."""
        writer.forget(self._retried)
        self.advance([], writer)
        writer.flush()

    def advance(self, finished: Finished, writer: StoreWriter) -> tuple[list[str], list[Case]]:
        """Store what has finished. Return its statuses, and the cases that are to run as well."""
        self._take({index: record for case, record in finished for index in self.places.pop(case)})
        records, new = self._records, self._new
        writer.write(records, self._notes)
        self._records, self._new, self._notes = {}, [], defaultdict(dict)
        return [record.status for record in records.values()], new

    def _recall(self, stored: Stored, retry_failed: bool) -> None:
        dataset, origins = stored.dataset, stored.origins
        if not origins:
            return
        values, messages = dataset[self._name].values, dataset["message"].values
        doubts = dataset["reference_message"].values if "reference_message" in dataset else None
        results = self._crossing.of_stored(dataset, list(origins.values()))
        for (index, old), used in zip(origins.items(), results, strict=True):
            if retry_failed and stored.failed[old]:
                self._retried.append(index)
                continue
            record = Record(
                stored.status[old],
                messages[old],
                {"reference_message": "" if doubts is None else doubts[old]},
            )
            self._notes[CROSSING][index] = self._add(index, float(values[old]), record, used).f

    def _take(self, records: Mapping[Index, Record]) -> None:
        if not records:
            return
        as_probes = list(map(_as_probe, records.values()))
        for index, record, used in zip(records, as_probes, self._crossing.of_records(as_probes), strict=True):
            probe = self._add(index, self._running[index[:-1]].pop(index[-1]), record, used)
            self._notes["status"].pop(index, None)
            self._records[index] = replace(
                record, values={**record.values, self._name: probe.x, CROSSING: probe.f}
            )
        self._step(dict.fromkeys(index[:-1] for index in records))

    def _add(self, index: Index, x: float, record: Record, results: Mapping[str, float]) -> Probe:
        f, why = (math.nan, "") if record.status == "failed" else self._crossing.value(index[:-1], x, results)
        if record.status == "failed":
            probe = Probe(x, f, "failed", f"failed: {record.message}")
        elif record.status == "alarm":
            probe = Probe(x, f, "alarm", f"has an alarm: {record.message}")
        elif why and record.status == "collapsed":
            fix = f"say what that counts as, as in where({BLEW_UP}, 1, {self._crossing.source})"
            probe = Probe(x, f, "failed", f"collapsed, so {why}; {fix}")
        elif (
            self._crossing.uses_reference
            and record.status == "ok"
            and (doubt := record.values.get("reference_message"))
        ):
            probe = Probe(x, f, "alarm", f"has an untrusted reference: {doubt}")
        elif why:
            probe = Probe(x, f, "failed", f"gives crossing no value, as {why}; check the formula")
        else:
            probe = Probe(x, f)
        self._probes[index[:-1]][index[-1]] = probe
        return probe

    def _step(self, searches: Iterable[Index]) -> None:
        refused: dict[Index, Record] = {}
        for search in searches:
            if self._running[search]:
                continue
            probes, goal = self._probes[search], self._plan.goals[search]
            free = [(*search, place) for place in range(self._plan.probes) if place not in probes]
            verdict = judge(self._name, goal, [probes[place] for place in sorted(probes)], len(free))
            self._note(search, verdict, free)
            for index, x in zip(free, verdict.wanted, strict=False):
                self._running[search][index[-1]] = x
                try:
                    case = self._plan.probe(search, x)
                except StudyError as error:
                    refused[index] = Record("failed", str(error))
                    continue
                if case not in self.places:
                    self._new.append(case)
                self.places.setdefault(case, []).append(index)
        self._take(refused)

    def _note(self, search: Index, verdict: Verdict, free: list[Index]) -> None:
        if not verdict.wanted or search not in self._runs_left:
            self._notes["status"] |= dict.fromkeys(free, "pending" if verdict.wanted else "unused")
        for name, value in zip(verdict_variables(self._name), verdict, strict=False):
            self._notes[name][search] = value
        if verdict.wanted:
            self._runs_left[search] = verdict.runs_left(self._plan.goals[search], self._crossing.is_a_jump)
        else:
            self._runs_left.pop(search, None)


def _as_probe(record: Record) -> Record:
    if record.status == "failed":
        return record
    return replace(record, values={**record.values, BLEW_UP: float(record.status == "collapsed")})
