"""How a study went, in a few lines."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np

from ..study.labels import describe
from ..study.readers.toml import parse_toml
from .activity import Activity
from .damage import DAMAGED
from .quantities import has_builtin, has_checked
from .search_variables import SEARCH_MESSAGE, SEARCH_STATUS, SEARCHED, verdict_variables

if TYPE_CHECKING:
    import xarray as xr

# Of cases and of searches.
STATUSES = ("ok", "collapsed", "found", "no_crossing", "alarm", "failed", "pending")
MOST_CAUSES = 10
MOST_NAMED = 5
MOST_CROSSINGS = 12

_VERDICTS = {
    "failed": "Searches that failed",
    "alarm": "Searches that stopped at an alarm",
    "no_crossing": "Searches without a change of sign",
    "found": "Searches with more than one answer",
}

# Our messages begin with a short name for their cause. Others differ from case to case in their numbers.
_NAMED_CAUSE = re.compile(r"(?!crashed|the large box|the probe)[a-z_. ]{1,30}(?=: )")
_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")


def duration(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


def tally(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts.get(status))


def any_failed(dataset: xr.Dataset) -> bool:
    """Or has lost its result."""
    status = dataset["status"].values
    if SEARCHED in dataset.attrs:
        # A probe that its search no longer needs may have failed.
        return bool((dataset[SEARCH_STATUS].values == "failed").any() or damaged(dataset, status).any())
    return bool((status == "failed").any() or damaged(dataset, status).any())


def damaged(dataset: xr.Dataset, status: np.ndarray) -> np.ndarray:
    """Which cases are pending because the store has lost their results."""
    pending = np.asarray(status == "pending")
    if not pending.any():
        return pending
    return np.asarray(pending & np.strings.startswith(dataset["message"].values.astype("T"), DAMAGED))


def describe_damage(dataset: xr.Dataset, variables: list[str]) -> str:
    places = np.flatnonzero(damaged(dataset, dataset["status"].values)).tolist()
    lost = (
        f"is damaged: files of {_first(variables[:MOST_NAMED], len(variables), ', ')} are missing or broken"
    )
    if not places:
        return f"{lost}. No result is lost, and a run of the study mends the store"
    points = _first([_point(dataset, place) for place in places[:MOST_NAMED]], len(places), "; ")
    cases = _cases(len(places)) + f" ({points})" * bool(points)
    return f"{lost}. That leaves {cases} pending; a run of the study computes just those again"


def _first(named: list[str], count: int, separator: str) -> str:
    return separator.join(named) + f" and {count - len(named)} more" * (count > len(named))


def summarise(dataset: xr.Dataset, activity: Activity | None = None) -> str:
    """The counts, the note and the time left; then failures, alarms and untrusted references, by cause."""
    status = dataset["status"].values
    counts = Counter(status.ravel().tolist())
    is_search = SEARCHED in dataset.attrs
    pending = int((dataset[SEARCH_STATUS].values == "pending").sum()) if is_search else counts["pending"]
    counted = (
        _searches_and_probes(dataset, counts) if is_search else f"{_cases(status.size)}, {tally(counts)}"
    )
    lines = [f"{dataset.attrs['title']}: {counted}"]
    if note := parse_toml(dataset.attrs.get("study", "")).get("note", "").strip():
        lines.append(note)
    if pending:
        lines.append(_outlook(dataset, counts["pending"], activity))
    if is_search:
        lines += _crossings(dataset)
    if has_checked(dataset) and (unchecked := int((~dataset["checked"].values & (status == "ok")).sum())):
        lines.append(f"Unchecked, as no second run vouches for them: {unchecked} of the {counts['ok']} ok")
    if has_builtin(dataset, "setting_compiled") and (
        slow := int((dataset["setting_compiled"].values == 0).sum())
    ):
        lines.append(
            f"{_cases(slow)} ran the equation's callables through NumPy (setting_compiled = 0): "
            "as accurate as compiled, but about 2 to 12 times slower a step"
        )
    lines += _section(dataset, "Damaged (run the study again)", damaged(dataset, status), "message")
    if is_search:
        for verdict, heading in _VERDICTS.items():
            chosen = (dataset[SEARCH_STATUS].values == verdict) & (dataset[SEARCH_MESSAGE].values != "")
            lines += _section(dataset, heading, chosen, SEARCH_MESSAGE)
    else:
        lines += _section(dataset, "Failed", status == "failed", "message")
        lines += _section(dataset, "Alarms (the tolerance is not assured)", status == "alarm", "message")
    if "reference_status" in dataset:
        untrusted = dataset["reference_status"].values == "untrusted"
        heading = "The reference cannot be trusted, nor therefore the error"
        lines += _section(dataset, heading, untrusted, "reference_message")
    for name, kind in (("spectrum_message", "by momentum"), ("frequency_message", "in time")):
        if has_builtin(dataset, name):
            doubted = (dataset[name].values != "") & np.isin(status, ["ok", "alarm"])
            lines += _section(dataset, f"Cautions on the spectrum {kind}", doubted, name)
    return "\n".join(lines)


def _searches_and_probes(dataset: xr.Dataset, counts: Mapping[str, int]) -> str:
    verdicts = Counter(dataset[SEARCH_STATUS].values.ravel().tolist())
    run = Counter({status: count for status, count in counts.items() if status not in ("pending", "unused")})
    searches = f"{_searches(verdicts.total())}, {tally(verdicts)}"
    return f"{searches}; {run.total()} probe{'s' * (run.total() != 1)}" + f", {tally(run)}" * bool(run)


def _crossings(dataset: xr.Dataset) -> Iterator[str]:
    """Each to the digits that its bracket bears out. A search that is not done has only the bracket."""
    name = dataset.attrs[SEARCHED]
    crossing, lower, upper = (dataset[each].values.ravel() for each in verdict_variables(name)[:3])
    unit = "" if (unit := dataset[name].attrs.get("units", "1")) == "1" else f" {unit}"
    places = np.flatnonzero(np.isfinite(upper - lower)).tolist()
    for place in places[:MOST_CROSSINGS]:
        ends = lower[place], upper[place]
        digits = min(17, 2 + max(1, math.ceil(math.log10(max(map(abs, ends)) / (ends[1] - ends[0])))))
        value = f"= {crossing[place]:.{digits}g}{unit}," if np.isfinite(crossing[place]) else "is"
        point = _point(dataset, place, SEARCH_STATUS)
        bracket = " and ".join(f"{end:.{digits}g}" for end in ends)
        yield f"  {point}{': ' * bool(point)}{name} {value} between {bracket}{unit}"
    if len(places) > MOST_CROSSINGS:
        yield f"  and {len(places) - MOST_CROSSINGS} more, in the store's '{name}_crossing'"


def largest_error(dataset: xr.Dataset) -> Iterator[str]:
    """A status rests on the estimate alone, so a reference that disagrees must be heard."""
    if "error" in dataset:
        errors = dataset["error"].fillna(-1).max("sample").values
        errors = np.where(dataset["status"].values == "ok", errors, -1)
        if errors.max() >= 0:
            point = _point(dataset, int(errors.argmax()))
            yield f"Largest error of an ok case, by its reference: {errors.max():.1e}" + f" ({point})" * bool(
                point
            )


def _cases(count: int) -> str:
    return "1 case" if count == 1 else f"{count} cases"


def _searches(count: int) -> str:
    return "1 search" if count == 1 else f"{count} searches"


def _outlook(dataset: xr.Dataset, pending: int, activity: Activity | None) -> str:
    if activity is not None:
        left = activity.seconds_left
        outlook = "nothing has finished yet" if left is None else f"about {duration(left)} left"
        return "; ".join(part for part in ("Running", outlook, activity.workers) if part)
    runtimes = dataset["runtime"].values
    if has_builtin(dataset, "check_runtime"):
        runtimes = runtimes + np.nan_to_num(dataset["check_runtime"].values)
    if np.isfinite(runtimes).any():
        work = duration(pending * np.nanmean(runtimes))
        work = f"up to {work}" if SEARCHED in dataset.attrs else work
        return f"Not running; at the pace so far, {work} of CPU time is left, besides set-up"
    return "Not running"


def _section(dataset: xr.Dataset, heading: str, chosen: np.ndarray, variable: str) -> Iterator[str]:
    if not (places := np.flatnonzero(chosen)).size:
        return
    yield f"{heading}: {places.size}"
    messages = dataset[variable].values.ravel()
    by_cause: dict[str, list[int]] = defaultdict(list)
    for place, message in zip(places.tolist(), messages[places].tolist(), strict=True):
        named = _NAMED_CAUSE.match(message)
        by_cause[named[0] if named else _NUMBER.sub("", message)].append(place)
    counted = _searches if variable == SEARCH_MESSAGE else _cases
    groups = sorted(by_cause.values(), key=len, reverse=True)
    for group in groups[:MOST_CAUSES]:
        point = _point(dataset, group[0], variable)
        where = point if len(group) == 1 else f"{counted(len(group))}, such as {point}"
        yield "  " + ": ".join(part for part in (where, str(messages[group[0]])) if part)
    if rest := sum(map(len, groups[MOST_CAUSES:])):
        yield f"  and {counted(rest)} with other causes, in the store's '{variable}'"


def _point(dataset: xr.Dataset, place: int, variable: str = "status") -> str:
    status = dataset[variable]
    at = dict(zip(status.dims, np.unravel_index(place, status.shape), strict=True))
    case = status.isel(at)
    labels = {str(name): case[name] for name in (*status.dims, *status.coords)}
    # A probe's number says nothing without the value that it tried.
    if (name := dataset.attrs.get(SEARCHED, "")) in dataset and "probe" in status.dims:
        tried = dataset[name].isel(at)
        labels |= {name: tried} if tried.notnull() else {}
    units = {name: label.attrs.get("units", "1") for name, label in labels.items()}
    return describe({name: label.values.item() for name, label in labels.items()}, units)
