"""Recognising and opening a store. `tdpsf status` waits for this module, so it imports little."""

import json
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

import xarray as xr
from zarr.storage import ZipStore

from ..errors import StudyError, blame
from .archive import METADATA, folder_in_zip
from .location import readable
from .pinned import PinnedStore

FORMAT_VERSION = 1
FORMAT_KEY = "tdpsf_format"

Folder = Path | zipfile.Path


def stored_format(path: Folder) -> Any:
    """The format version of the store in this folder, or None if that is not a store of ours."""
    try:
        return json.loads((path / METADATA).read_bytes())["attributes"][FORMAT_KEY]
    except (OSError, ValueError, LookupError, TypeError):
        return None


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
            cause = "is not a tdpsf store" if path.exists() else "does not exist"
            raise StudyError(f"{cause}; give the folder that `tdpsf run` wrote, or a zip file of it")
        if version != FORMAT_VERSION:
            reason = f"has format {version}, and this tdpsf reads format {FORMAT_VERSION}; upgrade tdpsf"
            raise StudyError(reason)
    return folder


def open_store(store: str | Path) -> xr.Dataset:
    """Open a store, or a zip file of one, lazily. Cases that have not run are `pending`, and read as NaN."""
    folder = find_store(store)
    dataset: xr.Dataset
    with warnings.catch_warnings():
        # A variable that a run is just adding, or was when it was killed.
        warnings.filterwarnings("ignore", "Object at .* is not recognized")
        if isinstance(folder, Path):
            dataset = xr.open_zarr(PinnedStore(folder.absolute()), consolidated=False)
        else:
            archive = ZipStore(Path(store).expanduser().absolute(), mode="r")
            dataset = xr.open_zarr(archive, group=folder.at.rstrip("/") or None, consolidated=False)
            dataset.set_close(archive.close)
    # NumPy's own type for text cannot hold NaN, so xarray's `where` would fail on it.
    for variable in dataset.data_vars.variables.values():
        if variable.dtype.kind == "T":
            variable.data = variable.data.astype(object)
    return dataset
