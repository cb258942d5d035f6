"""Recognising and opening a store."""

import json
import warnings
from pathlib import Path
from typing import Any

import xarray as xr

from ..errors import StudyError
from .location import readable

FORMAT_VERSION = 1
FORMAT_KEY = "tdpsf_format"


def stored_format(path: Path) -> Any:
    """The format version of the store at `path`, or None if that is not a store of ours."""
    try:
        return json.loads((path / "zarr.json").read_bytes())["attributes"][FORMAT_KEY]
    except (OSError, ValueError, LookupError, TypeError):
        return None


def open_store(store: str | Path) -> xr.Dataset:
    path = readable(Path(store).expanduser())
    if (version := stored_format(path)) is None:
        cause = "is not a tdpsf store" if path.exists() else "does not exist"
        raise StudyError(f"{cause}; give the folder that `tdpsf run` wrote", file=str(store))
    if version != FORMAT_VERSION:
        reason = f"has format {version}, and this tdpsf reads format {FORMAT_VERSION}; upgrade tdpsf"
        raise StudyError(reason, file=str(store))
    with warnings.catch_warnings():
        # A variable that a run is just adding, or was when it was killed.
        warnings.filterwarnings("ignore", "Object at .* is not recognized")
        dataset: xr.Dataset = xr.open_zarr(path.absolute(), consolidated=False)
    return dataset
