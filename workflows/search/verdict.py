"""What a search's probes so far show, and where it must probe next."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ..cases.bracket import Point, bisections, brackets
from ..study.search import Goal

# Interpolation takes about so many runs on a smooth curve, whatever the digits.
USUAL_RUNS = 7

SearchStatus = Literal["pending", "found", "no_crossing", "alarm", "failed"]


class Probe(NamedTuple):
    x: float
    f: float
    fault: Literal["alarm", "failed"] | None = None  # If its sign cannot be relied on.
    reason: str = ""


class Verdict(NamedTuple):
    """Its first fields are in the order of the store's `verdict_variables`."""

    crossing: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    message: str = ""
    status: SearchStatus = "pending"
    wanted: tuple[float, ...] = ()  # The values to probe now.

    def runs_left(self, goal: Goal, is_a_jump: bool) -> int:
        """A guess."""
        if self.status != "pending":
            return 0
        at_ends = math.isnan(self.lower)
        halvings = bisections(goal.upper - goal.lower if at_ends else self.upper - self.lower, goal.within)
        share = halvings / max(1, bisections(goal.upper - goal.lower, goal.within))
        inside = halvings if is_a_jump else min(halvings, math.ceil(share * USUAL_RUNS))
        return inside + len(self.wanted) * at_ends


def judge(name: str, goal: Goal, probes: Sequence[Probe], room: int) -> Verdict:
    """`probes` are in the order of their choosing, and there is `room` for so many more."""
    probes = [probe for probe in probes if goal.lower <= probe.x <= goal.upper]
    by_value = {probe.x: probe for probe in probes}
    if wanted := tuple(end for end in (goal.lower, goal.upper) if end not in by_value):
        return Verdict(wanted=wanted)
    first, last = by_value[goal.lower], by_value[goal.upper]
    if first.fault or last.fault:
        return _stopped(name, [first, last], Verdict())
    if not (found := brackets([Point(probe.x, probe.f) for probe in probes if not probe.fault])):
        return Verdict(
            status="no_crossing",
            message=f"no change of sign: crossing is {first.f:.6g} at {name} = {first.x:.12g}, and "
            f"{last.f:.6g} at {last.x:.12g}; widen `between`, or narrow it if the sign changes twice",
        )
    bracket = found[0]
    lower, upper = bracket.ends
    verdict = Verdict(lower=lower, upper=upper)
    if bracket.width <= goal.within:
        note = f"several changes of sign: the probes show {len(found)}, and this is one; narrow `between`"
        return verdict._replace(status="found", crossing=bracket.root, message=note * (len(found) > 1))
    if inside := [probe for probe in probes if lower < probe.x < upper]:
        return _stopped(name, inside, verdict)
    if room < 1:  # Only if a probe that was run again has changed its sign.
        return verdict._replace(
            status="failed", message="no room: the store cannot hold another probe; use --overwrite"
        )
    return verdict._replace(wanted=(bracket.next_probe(goal.within, room),))


def _stopped(name: str, probes: Sequence[Probe], verdict: Verdict) -> Verdict:
    probe = max(probes, key=lambda probe: (probe.fault == "failed", probe.fault is not None))
    assert probe.fault
    return verdict._replace(
        status=probe.fault, message=f"the probe at {name} = {probe.x:.12g} {probe.reason}"
    )
