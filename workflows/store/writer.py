"""Creating a store and filling it. The driver is the only writer: two writers to a chunk lose data."""

import gc
import json
import time
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from ..cases.plan import Index, Plan
from ..errors import StudyError, blame
from ..files import refuse_url
from ..study.units.system import Units
from ..tasks.array_file import LARGE_BYTES, ArrayFile
from ..tasks.record import Record
from ..tasks.row import Column, Row, columns_of
from .archive import METADATA
from .chunks import Region, by_chunk, chunk_keys, fill, write_in_slabs
from .contents import INVENTORY, Contents, Stamp, recorded_inventory, refuse_headless, stamp_of, stored_format
from .creation import attributes, complete, variable_of
from .damage import Damage, is_readable
from .layout import VARIABLES, check_letter_case, variables
from .location import check_replaceable

# Each write rewrites whole chunks, so quick cases are gathered: for long enough that writing takes a small
# share of the time, or for a share of the run so far, within these bounds on the wait and on the memory.
FLUSH_SECONDS, WRITING_SHARE, RISKED_SHARE = (1.0, 10.0), 0.05, 0.2
MOST_UNWRITTEN_BYTES = 2**26
_NOTES = {"message": Units.noted, "reference_message": Units.noted, "spectrum_message": Units.noted_momenta}

Columns = dict[str, dict[Index, Any]]  # Values by variable, and then by place.


def check_destination(path: Path) -> None:
    refuse_url(path)
    if stored_format(path) is not None:
        return
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        with blame(file=str(path)):
            refuse_headless(path)
        reason = "exists and is not a tdpsf store, so it is never replaced; choose another path"
        raise StudyError(reason, file=str(path))
    check_replaceable(path)


class StoreWriter:
    """Opens the store of `plan`, or creates it with every case pending. On exit, it writes what is left."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self._path, self._plan = path.resolve(), plan
        self._arrays: dict[str, zarr.Array[Any]] = {}
        self._unwritten: dict[Index, tuple[str, str, Row]] = {}  # With the status and the message.
        self._unwritten_bytes = 0
        self._files: set[ArrayFile] = set()  # In which the large values of those wait.
        self._notes: Columns = defaultdict(dict)
        self._opened = time.monotonic()
        self._due = self._opened + FLUSH_SECONDS[0]
        if stored_format(path) is None:
            self._group = zarr.create_group(self._path, zarr_format=3, attributes=attributes(plan))
            if (path / METADATA.upper()).exists():
                check_letter_case(plan)
            complete(self._group, plan)
            self._inventory = self._contents().chunks
            self.save_inventory()
        else:
            self._group = zarr.open_group(self._path, mode="r+", use_consolidated=False)
            self._inventory = recorded_inventory(self._path) or self._contents().chunks

    def __enter__(self) -> "StoreWriter":
        return self

    def __exit__(self, *exception: object) -> None:
        self.flush()

    def write(self, records: dict[Index, Record], notes: Columns | None = None) -> None:
        """`notes` follow from the records so far, and are written after them."""
        for name, column in (notes or {}).items():
            self._notes[name] |= column
        for index, record in records.items():
            self._unwritten[index] = record.status, record.message, (row := Row.of(record.values))
            self._files.update(value for value in row.others.values() if isinstance(value, ArrayFile))
            self._unwritten_bytes += row.nbytes
        if self._unwritten_bytes > MOST_UNWRITTEN_BYTES:
            self.flush()
            gc.collect()  # Writing leaves our frames in reference cycles, and with them the values.
        elif time.monotonic() >= self._due:
            self.flush()

    @property
    def is_up_to_date(self) -> bool:
        return not self._unwritten

    def forget(self, indices: Sequence[Index]) -> None:
        """Make those of these cases that have a result pending again."""
        status = np.asarray(self._array("status")[...], dtype=object)
        if indices := [index for index in indices if status[index] != "pending"]:
            self._clear(indices)
            self.save_inventory()

    def mend(self, damage: Damage, indices: Sequence[Index]) -> None:
        """Remove what is broken, make the cases at `indices` pending, and bring the inventory up to date."""
        if damage.names:
            broken = damage.files(self._contents())
            # The statuses first, so that a kill cannot leave a case that only seems whole.
            self._remove(statuses := {file for file in broken if file.startswith("status/")})
            self.put("status", dict.fromkeys(indices, "pending"))
            self._remove(broken - statuses)
            complete(self._group, self._plan)
            self._clear(indices)
        self._inventory = self._contents().chunks
        if self._inventory != recorded_inventory(self._path):
            # A whole store may be read-only.
            with suppress(*() if damage.names else (OSError,)):
                self.save_inventory()

    def put(self, name: str, column: dict[Index, Any], *, if_changed: bool = False) -> bool:
        """Write each case's value, reading and writing every chunk once. Say whether any was written."""
        return self._put(name, Column(list(column), list(column.values())), if_changed)

    def _put(self, name: str, column: Column[Index], if_changed: bool = False) -> bool:
        array, (indices, values), written = self._array(name), column, False
        for region, rows, cells in by_chunk(array, indices):
            with self._recording(name, region):
                # A large value has its chunks to itself.
                if getattr(first := values[rows[0]], "nbytes", 0) > LARGE_BYTES:
                    write_in_slabs(
                        array, indices[rows[0]], first.load() if isinstance(first, ArrayFile) else first
                    )
                else:
                    block = self._read(name, region)
                    before = block.copy() if if_changed else None
                    fill(block, cells, column.at(rows))
                    if before is not None and np.array_equal(
                        before, block, equal_nan=block.dtype.kind == "f"
                    ):
                        continue
                    array[region] = block
                written = True
        return written

    def _read(self, name: str, region: Region) -> NDArray[Any]:
        """Zarr takes as long to find that a chunk is absent as to read it."""
        array = self._array(name)
        if any(self._stamp(name, key) for key in chunk_keys(array, region)):
            return np.asarray(array[region], dtype=array.dtype)
        cases = [len(range(length)[part]) for length, part in zip(array.shape, region, strict=False)]
        return np.full((*cases, *array.shape[len(region) :]), array.fill_value, array.dtype)

    @contextmanager
    def _recording(self, name: str, region: Region) -> Iterator[None]:
        """Check these cases' chunks against the inventory, and afterwards enter them there."""
        keys, recorded = chunk_keys(self._array(name), region), self._inventory.setdefault(name, {})
        for key in keys & recorded.keys():
            self._check(name, key)
        try:
            yield
        finally:
            for key in keys:
                if stamp := self._stamp(name, key):
                    recorded[key] = stamp
                else:  # Zarr stores no chunk that is all NaN.
                    recorded.pop(key, None)

    def save_inventory(self) -> None:
        file = self._path / INVENTORY
        draft = file.with_suffix(f".{uuid.uuid4().hex}.partial")
        draft.write_text(json.dumps(self._inventory, separators=(",", ":")))
        draft.replace(file)

    def flush(self) -> None:
        began = time.monotonic()
        if self._unwritten:
            for name, column in self._columns().items():
                self._put(name, column)
            self.save_inventory()
            self._unwritten.clear()
            while self._files:
                self._files.pop().remove()
            self._unwritten_bytes, now = 0, time.monotonic()
            wait = max((now - began) / WRITING_SHARE, RISKED_SHARE * (now - self._opened))
            self._due = now + float(np.clip(wait, *FLUSH_SECONDS))
        # Only what has changed, as a finished store may be read-only.
        if sum(self.put(name, column, if_changed=True) for name, column in self._notes.items()):
            self.save_inventory()
        self._notes.clear()

    def _columns(self) -> dict[str, Column[Index]]:
        """What is unwritten, in the order in which to write it."""
        study, indices = self._plan.study, list(self._unwritten)
        statuses, messages, rows = map(list, zip(*self._unwritten.values(), strict=True))
        columns = columns_of(dict(zip(indices, rows, strict=True))) | {"message": Column(indices, messages)}
        if "checked" not in study.observables:
            checked = dict(zip(*columns.get("checked", ((), ())), strict=True))
            columns["checked"] = Column(indices, [checked.get(index, False) for index in indices])
        for name in VARIABLES.keys() - variables(self._plan).keys():
            columns.pop(name, None)
        if units := study.units:
            # An observable may have taken such a name.
            for name in columns.keys() & _NOTES.keys() - study.observables.keys():
                places, texts = columns[name]
                columns[name] = Column(places, [_NOTES[name](units, text) for text in texts])
        # Last, so that a case that is not pending is whole.
        return columns | {"status": Column(indices, statuses)}

    def _array(self, name: str) -> "zarr.Array[Any]":
        if name not in self._arrays:
            self._arrays[name] = variable_of(self._group, self._plan, name)
        return self._arrays[name]

    def _contents(self) -> Contents:
        return Contents(self._path, variables(self._plan))

    def _clear(self, indices: Sequence[Index]) -> None:
        for name, variable in sorted(variables(self._plan).items(), key=lambda each: each[0] != "status"):
            if variable.per != "search" and (self._path / name / METADATA).exists():
                self.put(name, dict.fromkeys(indices, self._array(name).fill_value))

    def _remove(self, files: Iterable[str]) -> None:
        # Metadata last, so that no chunk is left to be read by the array that takes its place.
        for file in sorted(files, key=lambda file: file.endswith(METADATA)):
            (self._path / file).unlink(missing_ok=True)
            name, _, key = file.partition("/")
            if key == METADATA:
                self._inventory.pop(name, None)
            self._inventory.get(name, {}).pop(key, None)

    def _stamp(self, name: str, key: str) -> Stamp | None:
        try:
            return stamp_of((self._path / name / key).stat())
        except FileNotFoundError:
            return None

    def _check(self, name: str, key: str) -> None:
        """To write to a chunk that was lost during the run would hide that its other cases are gone."""
        if self._stamp(name, key) != self._inventory[name][key] and not is_readable(self._path / name / key):
            raise OSError(f"{self._path / name / key} was removed or damaged during the run")
