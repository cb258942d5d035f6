"""A store's spectra in time, which follow from its samples: other frequencies need no new run."""

from pathlib import Path

import numpy as np
import zarr

from ..cases.plan import Plan
from ..tasks.spectra import frequency_values
from .chunks import chunk_regions
from .writer import StoreWriter


def fill_time_spectra(path: Path, plan: Plan, writer: StoreWriter) -> None:
    """For every case of the store at `path` that has a result."""
    if (spectra := plan.output.spectra) is None:
        return
    arrays = {name: zarr.open_array(path / name, mode="r") for name in ("t", *spectra.of)}
    status = np.asarray(zarr.open_array(path / "status", mode="r")[...], dtype=object)
    done = (status == "ok") | (status == "alarm")
    if search := plan.study.parameters.search:
        at = np.asarray(zarr.open_array(path / search.name, mode="r")[...])
        cases = {(*i,): plan.probe((*i[:-1],), float(at[*i])) for i in np.argwhere(done).tolist()}
    else:
        cases = {i: case for case, places in plan.places.items() for i in places if done[i]}
    for region, cells in chunk_regions(arrays["t"], cases):
        blocks = {name: np.asarray(array[region]) for name, array in arrays.items()}
        found = {}
        for index, cell in cells.items():
            taken, case = np.isfinite(blocks["t"][cell]), cases[index]
            values = {name: block[cell][taken] for name, block in blocks.items()}
            found[index] = frequency_values(spectra, values | {"end_time": case.problem.end}, case.tolerance)
        for name in {name for values in found.values() for name in values}:
            writer.put(name, {index: values[name] for index, values in found.items() if values})
