"""What a store that has no inventory must hold.

Zarr stores no chunk that is all NaN, so a missing one is lost only if one of its cases must have had a value
in it. These rules describe what release 0.1 wrote, and do not follow later changes of the layout.
"""

import itertools
import math
import re
import tomllib
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .archive import METADATA
from .contents import Array, Contents, chunk_key
from .damage import Damage, region
from .search_variables import search_variables

_IN_EVERY_STORE = (
    *("message", "t", "end_time", "norm", "mass", "error_estimate", "initial_norm"),
    *("runtime", "cpu_time", "memory"),
)
_IN_EVERY_RESULT = (
    *(f"estimate_{term}" for term in ("time_step", "resolution", "initial", "round_off")),
    *(f"setting_{name}" for name in ("dt", "order", "attempts", "dx_x", "half_width_x", "core_x")),
)
_OF_A_REFERENCE = ("error", "reference_norm")
_OF_A_LARGE_BOX = ("reference_error", "reference_status", "reference_message")


def promised_arrays(contents: Contents) -> set[str]:
    """Those that the store had from the start."""
    study = contents.attributes["study"]
    names = {
        *_IN_EVERY_STORE,
        *contents.attributes.get("observables", ()),
        *search_variables(contents.attributes),
    }
    # The study is parsed only if need be, as it may list a great many cases.
    if not re.search(r"""psi['"]?\s*=\s*['"]+none""", study):
        names.add("psi")
    if "reference" in study and (reference := tomllib.loads(study).get("reference")):
        names.update(_OF_A_REFERENCE if reference.get("exact") or reference.get("large_box") else ())
        names.update(_OF_A_LARGE_BOX if reference.get("large_box") else ())
    return names


def add_missing_chunks(damage: Damage, contents: Contents, dataset: xr.Dataset) -> None:
    cases, promised = _Cases(dataset), promised_arrays(contents)
    for name, array in contents.arrays.items():
        found = contents.chunks.get(name, {})
        if name in (*contents.coordinates, *search_variables(contents.attributes)):
            continue
        grid = [
            range(math.ceil(length / size)) for length, size in zip(array.shape, array.chunk, strict=True)
        ]
        for key in (key for key in map(chunk_key, itertools.product(*grid)) if key not in found):
            if name == "status":  # It is written last, and cut as these are.
                lost = any(key in contents.chunks.get(other, ()) for other in ("runtime", "message"))
            elif name in promised or name in _IN_EVERY_RESULT or not found:
                lost = cases.have_values(name, array, region(array, key))
            else:
                lost = False  # Only some boundaries and equations report it.
            # A run may have written it since the files were listed.
            if lost and not (contents.folder / f"{name}/{key}").exists():
                damage.chunks[name].add(key)
    if (absent := set(_IN_EVERY_RESULT) - contents.arrays.keys()) and cases.results.any():
        damage.arrays |= {name for name in absent if not (contents.folder / name / METADATA).exists()}


class _Cases:
    """Each variable is read only if a missing chunk calls for it."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @cached_property
    def _status(self) -> NDArray[Any]:
        return self._dataset["status"].values

    @cached_property
    def results(self) -> NDArray[np.bool_]:
        return np.asarray((self._status == "ok") | (self._status == "alarm"))

    @cached_property
    def _untrusted(self) -> NDArray[np.bool_]:
        return np.asarray(
            self._dataset.get("reference_status", self._dataset["status"]).values == "untrusted"
        )

    def have_values(self, name: str, array: Array, chunk: tuple[slice, ...]) -> bool:
        cases, inner = chunk[: self._status.ndim], chunk[self._status.ndim :]
        if name == "message":
            return bool(np.isin(self._status[cases], ["alarm", "failed"]).any())
        if not (chosen := self.results[cases]).any():
            return False
        if name == "reference_message":
            chosen = chosen & self._untrusted[cases]
        elif name in (*_OF_A_REFERENCE, "reference_error"):
            chosen = chosen & ~self._untrusted[cases]
        elif name == "psi":
            # A case may end early, take fewer samples than others, or have a narrower interior.
            t = self._dataset["t"][cases].values
            if "sample" in array.dimensions:
                chosen = chosen & np.isfinite(t[..., inner[0].start])
            else:
                end = self._dataset["end_time"][cases].values[..., None]
                central = inner[0].start <= array.shape[len(cases)] // 2 < inner[0].stop
                chosen = chosen & central & (t >= end * (1 - 1e-12)).any(axis=-1)
        return bool(chosen.any())
