"""Finding and opening a store. `tdpsf status` waits for this module, so it imports little."""

import warnings
import zipfile
import zlib
from pathlib import Path

import numpy as np
import xarray as xr
from zarr.abc.store import Store
from zarr.storage import ZipStore

from ..errors import StudyError, StudyWarning, blame
from .archive import folder_in_zip
from .contents import CHECKED, FORMAT_VERSION, Contents, Folder, refuse_headless, stored_format
from .damage import Damage, find_damage
from .location import readable
from .pinned import PinnedStore
from .quantities import has_checked
from .salvage import Without, blank_dataset, with_cases_pending, with_lost_arrays
from .search_variables import SEARCHED
from .summary import describe_damage
from .unlisted import add_missing_chunks, promised_arrays


def find_store(store: str | Path) -> Folder:
    """The folder, on disk or in a zip file, that holds a store which this version can read."""
    path = readable(Path(store).expanduser())
    with blame(file=str(store)):
        try:
            zipped = path.is_file() and (path.suffix.lower() == ".zip" or zipfile.is_zipfile(path))
            folder: Folder = zipfile.Path(path, folder_in_zip(path)) if zipped else path
            version = stored_format(folder)
        except (OSError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:  # The last: encrypted.
            raise StudyError(f"cannot be read as a zip file ({error}); copy or zip it again") from None
        if version is None:
            refuse_headless(folder)
            cause = "is not a tdpsf store" if path.exists() else "does not exist"
            raise StudyError(f"{cause}; give the folder that `tdpsf run` wrote, or a zip file of it")
        if version != FORMAT_VERSION:
            reason = f"has format {version}, and this tdpsf reads format {FORMAT_VERSION}; upgrade tdpsf"
            raise StudyError(reason)
    return folder


def open_store(store: str | Path) -> xr.Dataset:
    """Open a store, or a zip file of one, lazily. Cases that have not run are `pending`, and read as NaN."""
    dataset = examine(store)[0]
    if SEARCHED not in dataset.attrs:
        return dataset
    needed = (dataset["status"].values != "unused").reshape(-1, dataset.sizes["probe"]).any(axis=0)
    trimmed = dataset.isel(probe=slice(np.flatnonzero(needed)[-1] + 1))
    trimmed.set_close(dataset.close)
    return trimmed


def examine(store: str | Path) -> tuple[xr.Dataset, Damage]:
    """The store's dataset, and what it has lost. Cases that lost anything are `pending`, with a warning."""
    folder = find_store(store)
    source: Store
    if isinstance(folder, Path):
        source, prefix = PinnedStore(folder.absolute()), ""
    else:
        source, prefix = ZipStore(Path(store).expanduser().absolute(), mode="r"), folder.at
    contents = known = Contents(folder)
    if known.inventory is None and (folder / "checked").is_dir():  # A later release's, which has lost it.
        from .layout import VARIABLES  # Slow to import.

        contents = Contents(folder, VARIABLES)
    damage = find_damage(contents)
    if contents.inventory is None:
        damage.arrays |= promised_arrays(contents) - contents.arrays.keys()
    hidden = {prefix + file for file in damage.files(contents)}
    with warnings.catch_warnings():
        # The user's own files, or a variable that a run is just adding.
        warnings.filterwarnings("ignore", "Object at .* is not recognized")
        dataset: xr.Dataset = xr.open_zarr(
            Without(source, hidden) if hidden else source,
            group=prefix.rstrip("/") or None,
            consolidated=False,
        )
    if damage.arrays:
        dataset = with_lost_arrays(dataset, blank_dataset(contents.attributes), damage.arrays)
    # NumPy's own type for text cannot hold NaN, so xarray's `where` would fail on it.
    for variable in dataset.data_vars.variables.values():
        if variable.dtype.kind == "T":
            variable.data = variable.data.astype(object)
    if contents.inventory is None:
        add_missing_chunks(damage, known, dataset)
    if damage.names:
        dataset = with_cases_pending(dataset, damage, contents)
        warnings.warn(f"{store}: {describe_damage(dataset, damage.names)}", StudyWarning, stacklevel=4)
    if "checked" not in dataset.variables:  # Release 0.1 checked no case.
        dataset["checked"] = xr.Variable(dataset["status"].dims, np.zeros(dataset["status"].shape, bool))
        dataset["checked"].attrs["long_name"] = CHECKED
    elif has_checked(dataset):
        # A case that is damaged, or whose writing was cut short, may have left a True behind.
        checked = dataset["checked"].variable
        checked.data = checked.data & (dataset["status"].data == "ok")
    if isinstance(source, ZipStore):
        dataset.set_close(source.close)
    return dataset, damage
