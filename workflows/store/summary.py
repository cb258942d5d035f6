"""How a study went, in a few lines."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import timedelta

import numpy as np
import xarray as xr

from ..study.labels import describe
from ..study.readers.toml import parse_toml
from .activity import Activity
from .damage import DAMAGED
from .quantities import has_builtin, has_checked

STATUSES = ("ok", "alarm", "failed", "pending")
MOST_CAUSES = 10
MOST_NAMED = 5

# Our messages begin with a short name for their cause. Others differ from case to case in their numbers.
_NAMED_CAUSE = re.compile(r"(?!crashed|the large box)[a-z_. ]{1,30}(?=: )")
_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")


def duration(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


def tally(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts.get(status))


def any_failed(dataset: xr.Dataset) -> bool:
    """Or has lost its result."""
    status = dataset["status"].values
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
    lines = [f"{dataset.attrs['title']}: {_cases(status.size)}, {tally(counts)}"]
    if note := parse_toml(dataset.attrs.get("study", "")).get("note", "").strip():
        lines.append(note)
    if counts["pending"]:
        lines.append(_outlook(dataset, counts["pending"], activity))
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


def _outlook(dataset: xr.Dataset, pending: int, activity: Activity | None) -> str:
    if activity is not None:
        left = activity.seconds_left
        outlook = "nothing has finished yet" if left is None else f"about {duration(left)} left"
        return "; ".join(part for part in ("Running", outlook, activity.workers) if part)
    runtimes = dataset["runtime"].values
    if np.isfinite(runtimes).any():
        work = duration(pending * np.nanmean(runtimes))
        return f"Not running; at the pace so far, {work} of CPU time is left"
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
    groups = sorted(by_cause.values(), key=len, reverse=True)
    for group in groups[:MOST_CAUSES]:
        point = _point(dataset, group[0])
        where = point if len(group) == 1 else f"{_cases(len(group))}, such as {point}"
        yield "  " + ": ".join(part for part in (where, str(messages[group[0]])) if part)
    if rest := sum(map(len, groups[MOST_CAUSES:])):
        yield f"  and {_cases(rest)} with other causes, in the store's '{variable}'"


def _point(dataset: xr.Dataset, place: int) -> str:
    status = dataset["status"]
    case = status.isel(dict(zip(status.dims, np.unravel_index(place, status.shape), strict=True)))
    names = dict.fromkeys([*status.dims, *status.coords])
    units = {str(name): case[name].attrs.get("units", "1") for name in names}
    return describe({str(name): case[name].values.item() for name in names}, units)
