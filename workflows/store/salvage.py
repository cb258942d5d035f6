"""A damaged store as a dataset: what is whole is read, and the cases that lost anything are pending."""

from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.abc.store import Store
from zarr.storage import MemoryStore, WrapperStore

from .contents import Contents
from .damage import DAMAGED, Damage


class Without(WrapperStore[Store]):
    """A store in which some files read as absent."""

    def __init__(self, store: Store, files: set[str] | None = None) -> None:
        super().__init__(store)
        self._files = files or set()

    async def get(self, key: str, *arguments: Any, **options: Any) -> Any:
        return None if key in self._files else await super().get(key, *arguments, **options)


def blank_dataset(attributes: dict[str, Any]) -> xr.Dataset:
    """The store of the same study before any case had run."""
    from .creation import complete, stored_plan  # A slow import, which a whole store does not need.

    group = zarr.create_group(store := MemoryStore(), zarr_format=3, attributes=attributes)
    complete(group, stored_plan(attributes))
    blank: xr.Dataset = xr.open_zarr(store, consolidated=False)
    return blank


def with_lost_arrays(dataset: xr.Dataset, blank: xr.Dataset, lost: set[str]) -> xr.Dataset:
    restored = dataset.drop_vars(list(blank.coords), errors="ignore").assign_coords(blank.coords)
    return restored.assign({name: blank[name].variable for name in lost if name in blank.data_vars})


def with_cases_pending(dataset: xr.Dataset, damage: Damage, contents: Contents) -> xr.Dataset:
    status, message = (np.array(dataset[name].values, dtype=object) for name in ("status", "message"))
    # In reverse, so that each case names the first variable that it has lost.
    for name, cases in reversed(damage.cases(contents, status).items()):
        status[cases], message[cases] = "pending", f"{DAMAGED}the store has lost its '{name}'"
    return dataset.assign(
        status=dataset["status"].copy(data=status), message=dataset["message"].copy(data=message)
    )
