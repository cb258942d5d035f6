"""The whole store as netCDF-4."""

from pathlib import Path

import xarray as xr

from .plain import plain


def write_netcdf(dataset: xr.Dataset, file: Path) -> None:
    dataset = plain(dataset).drop_encoding()
    encoding = {}
    for name, variable in list(dataset.variables.items()):
        if variable.dtype.kind not in "fib":
            dataset[name] = (variable.dims, variable.values.astype(object), variable.attrs)
        elif variable.chunks:
            # The store's own chunks, so that each is compressed once, and memory holds only a few.
            chunk = tuple(lengths[0] for lengths in variable.chunks)
            encoding[name] = {"zlib": True, "complevel": 1, "chunksizes": chunk}
    dataset.to_netcdf(file, engine="h5netcdf", encoding=encoding)
