"""Creating a store and filling it. The driver is the only writer: two writers to a chunk lose data."""

import shutil
import time
from collections import defaultdict
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ..cases.plan import Index, Plan
from ..errors import StudyError
from ..study.tables import AXES
from ..tasks.record import Record
from .layout import VARIABLES, chunk_shape, inner_dimensions, promised_variables
from .reader import FORMAT_KEY, FORMAT_VERSION, stored_format

_PACKAGES = ("tdpsf", "numpy", "scipy", "numba", "pyfftw", "distributed", "xarray", "zarr")
# Each write rewrites whole chunks, so quick cases are gathered for this long.
FLUSH_SECONDS = 1.0


def check_destination(path: Path, overwrite: bool) -> None:
    if stored_format(path) is not None:
        if not overwrite:
            raise StudyError("already holds results; choose another store, or --overwrite", file=str(path))
    elif path.exists() and not (path.is_dir() and not any(path.iterdir())):
        reason = "exists and is not a tdpsf store, so it is never replaced; choose another path"
        raise StudyError(reason, file=str(path))


class StoreWriter:
    """Creates the store with every case pending. As a context manager, it writes what is left on exit."""

    def __init__(self, path: Path, plan: Plan, overwrite: bool) -> None:
        check_destination(path, overwrite)
        self._plan = plan
        self._arrays: dict[str, zarr.Array[Any]] = {}
        self._unwritten: dict[Index, Record] = {}
        self._flushed_at = time.monotonic()
        try:
            if stored_format(path) is not None:
                shutil.rmtree(path.resolve())
            self._group = zarr.create_group(path.resolve(), zarr_format=3, attributes=_attributes(plan))
        except OSError as error:
            raise StudyError(
                f"cannot write here: {error.strerror}; choose another path", file=str(path)
            ) from None
        for name, labels in plan.study.axes.items():
            self._add_coordinate(name, labels)
        for name, points in zip(AXES, plan.output.points, strict=False):
            # To 13 digits of the extent, so that .sel(x=0.3) works.
            self._add_coordinate(name, np.round(points, 13 - int(np.log10(points[-1]))).tolist())
        for name in reversed(promised_variables(plan)):  # A store that has its status is complete.
            self._array(name)

    def __enter__(self) -> "StoreWriter":
        return self

    def __exit__(self, *exception: object) -> None:
        self._flush()

    def write(self, records: dict[Index, Record]) -> None:
        self._unwritten.update(records)
        if time.monotonic() - self._flushed_at >= FLUSH_SECONDS:
            self._flush()

    def _flush(self) -> None:
        columns: dict[str, dict[Index, Any]] = defaultdict(dict)
        for index, record in self._unwritten.items():
            for name, value in {**record.values, "message": record.message}.items():
                columns[name][index] = value
        if columns:
            # Last, so that a case that is not pending is whole.
            columns["status"] = {index: record.status for index, record in self._unwritten.items()}
            for name, column in columns.items():
                _update(self._array(name), column)
            self._unwritten.clear()
            self._flushed_at = time.monotonic()

    def _array(self, name: str) -> "zarr.Array[Any]":
        if name not in self._arrays:
            variable = VARIABLES[name]
            inner = inner_dimensions(variable, self._plan)
            itemsize = 64 if variable.dtype is str else np.dtype(variable.dtype).itemsize
            self._arrays[name] = self._group.create_array(
                name,
                shape=(*self._plan.shape, *inner.values()),
                chunks=chunk_shape(self._plan.shape, list(inner.values()), itemsize),
                dtype=variable.dtype,
                fill_value=variable.fill,
                dimension_names=(*self._plan.study.axes, *inner),
                attributes={"long_name": variable.long_name},
                overwrite=True,  # An interrupt may have come between creating it and remembering it.
            )
        return self._arrays[name]

    def _add_coordinate(self, name: str, labels: Sequence[float | str]) -> None:
        text = isinstance(labels[0], str)
        array = self._group.create_array(
            name,
            shape=(len(labels),),
            chunks=(len(labels),),
            dtype=str if text else "float64",
            fill_value="" if text else np.nan,
            dimension_names=(name,),
            attributes={"long_name": name},
        )
        array[:] = np.array(labels)


def _attributes(plan: Plan) -> dict[str, Any]:
    return {
        FORMAT_KEY: FORMAT_VERSION,
        "title": plan.study.title,
        "study": plan.study.text,
        "versions": ", ".join(f"{package} {version(package)}" for package in _PACKAGES),
    }


def _update(array: "zarr.Array[Any]", column: dict[Index, Any]) -> None:
    """Write each case's value, reading and writing every chunk once."""
    by_corner: dict[Index, list[Index]] = defaultdict(list)
    for index in column:
        by_corner[tuple(i - i % size for i, size in zip(index, array.chunks, strict=False))].append(index)
    for corner, indices in by_corner.items():
        region = tuple(slice(start, start + size) for start, size in zip(corner, array.chunks, strict=False))
        block = np.array(array[region], dtype=array.dtype)
        for index in indices:
            within: list[int | slice] = [i - start for i, start in zip(index, corner, strict=True)]
            # A case that ended early fills only its first samples.
            within += [slice(length) for length in np.shape(column[index])]
            block[tuple(within)] = column[index]
        array[region] = block
