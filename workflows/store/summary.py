"""How a study went, in a few lines."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from ..cases.plan import describe

STATUSES = ("ok", "alarm", "failed", "pending")


def tally(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts.get(status))


def any_failed(dataset: xr.Dataset) -> bool:
    return bool((dataset["status"].values == "failed").any())


def summarise(dataset: xr.Dataset, examples: int) -> str:
    """The counts, then the first `examples` failures, alarms and untrusted references."""
    status = dataset["status"].values
    cases = "1 case" if status.size == 1 else f"{status.size} cases"
    lines = [f"{dataset.attrs['title']}: {cases}, {tally(Counter(status.ravel().tolist()))}"]
    lines += _section(dataset, "Failed", status == "failed", "message", examples)
    lines += _section(
        dataset, "Alarms (the tolerance is not assured)", status == "alarm", "message", examples
    )
    if "reference_status" in dataset:
        untrusted = dataset["reference_status"].values == "untrusted"
        heading = "The reference cannot be trusted, nor therefore the error"
        lines += _section(dataset, heading, untrusted, "reference_message", examples)
    return "\n".join(lines)


def _section(
    dataset: xr.Dataset, heading: str, chosen: np.ndarray, variable: str, examples: int
) -> Iterator[str]:
    places = np.argwhere(chosen)
    if len(places) == 0:
        return
    yield f"{heading}: {len(places)}"
    messages = dataset[variable].values
    for index in places[:examples]:
        axes = zip(dataset[variable].dims, index, strict=True)
        point = describe({str(axis): dataset[axis].values[i] for axis, i in axes})
        yield "  " + ": ".join(part for part in (point, str(messages[tuple(index)])) if part)
    if len(places) > examples:
        yield f"  and {len(places) - examples} more, in the store's '{variable}'"
