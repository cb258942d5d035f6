"""What the page's scripts get: a description in JSON, and the columns of numbers that it points to.

Columns have a row for each case, with the last axis running fastest.
"""

import base64
import json
import math
import zlib
from typing import Any

import numpy as np
import xarray as xr

from ..analysis.cases import SEVERITY, case_axes, flat, parameter_names, severity, unit_of
from ..analysis.contents import case_quantities, case_texts, drawable, main_series
from ..analysis.trust import untrusted_reference
from ..figures.choice import choose, varying
from ..figures.roundoff import MARGIN, OF_SIZE, OF_VALUE, natural_size
from ..figures.scales import is_geometric, is_numeric, is_ordered, spans_decades
from ..figures.searches import searched, with_collapsed_samples
from ..figures.style import COLOURS
from ..store.quantities import lazy_quantity
from ..store.search_variables import CROSSING, SEARCH_MESSAGE, SEARCH_STATUS, SEARCHED
from .columns import Columns
from .spectra import packed_spectra
from .waves import packed_waves

# The page keeps about this many numbers of time series, however many cases there are.
SERIES_NUMBERS = 500_000


def possible_statuses(dataset: xr.Dataset) -> list[str]:
    return [word for word in SEVERITY if SEARCHED in dataset.attrs or word not in ("unused", "collapsed")]


def packed(dataset: xr.Dataset) -> dict[str, str]:
    columns, axes = Columns(), case_axes(dataset)
    # Evenly spaced rows could fall in step with an axis, and miss most of its values.
    order = np.random.default_rng(0).permutation(dataset["status"].size).tolist()
    statuses = possible_statuses(dataset)
    description = {
        "statuses": statuses,
        "colours": COLOURS,
        "axes": [{"name": axis, "size": dataset.sizes[axis]} for axis in axes],
        "parameters": [_parameter(dataset[name], axes) for name in parameter_names(dataset)],
        "status": columns.add(np.searchsorted([*map(SEVERITY.index, statuses)], severity(dataset).values)),
        "untrusted": columns.add(untrusted_reference(dataset)),
        "texts": {name: flat(dataset, name, axes).tolist() for name in case_texts(dataset)},
        "quantities": _quantities(dataset, case_quantities(dataset), columns),
        "series": _series(with_collapsed_samples(dataset), order, columns),
        "waves": packed_waves(dataset, order, columns),
        "spectra": packed_spectra(dataset, order, columns),
        "searches": _searches(dataset, columns),
        "roundoff": {"ofValue": OF_VALUE, "ofSize": OF_SIZE, "margin": MARGIN, "size": natural_size(dataset)},
        "start": _first_view(dataset),
    }
    blobs = {"description": json.dumps(description).encode(), "columns": bytes(columns.content)}
    return {name: base64.b64encode(zlib.compress(blob, 3)).decode() for name, blob in blobs.items()}


def _parameter(coordinate: xr.DataArray, axes: list[str]) -> dict[str, Any]:
    return {
        "name": coordinate.name,
        "unit": unit_of(coordinate),
        "axis": axes.index(str(coordinate.dims[0])),
        "labels": coordinate.values.tolist(),
        "numeric": is_numeric(coordinate),
        "ordered": is_ordered(coordinate),
        "log": is_geometric(coordinate),
    }


def _quantities(dataset: xr.Dataset, names: list[str], columns: Columns) -> list[dict[str, Any]]:
    together = xr.Dataset({name: lazy_quantity(dataset, name) for name in names}).compute()
    drawn = [drawable(values.transpose(*case_axes(dataset), ...)) for values in together.values()]
    return [
        {
            "name": v.name,
            "unit": unit_of(v),
            "longName": v.attrs["long_name"],
            "log": spans_decades(v),
            "values": columns.add(v),
        }
        for v in drawn
    ]


def _series(dataset: xr.Dataset, order: list[int], columns: Columns) -> dict[str, Any]:
    names, status, samples = ["t", *main_series(dataset)], dataset["status"], dataset.sizes["sample"]
    room = math.ceil(SERIES_NUMBERS / (samples * len(names)))
    rows = np.sort(order[:room])
    if status.ndim:
        places = zip(status.dims, np.unravel_index(rows, status.shape), strict=True)
        dataset = dataset[["status", *names]].isel(
            {axis: xr.Variable("kept case", at) for axis, at in places}
        )
    t, *variables = _quantities(dataset, names, columns)
    return {"rows": rows.tolist(), "samples": samples, "t": t, "variables": variables}


def _searches(dataset: xr.Dataset, columns: Columns) -> dict[str, Any] | None:
    if not (name := searched(dataset)):
        return None
    axes = case_axes(dataset)[:-1]
    tried, crossing = _quantities(dataset, [name, CROSSING], columns)
    others = [axis for axis in varying(dataset) if axis != "probe"]
    return {
        "tried": tried,
        "crossing": crossing,
        "across": next((axis for axis in (choose(dataset).x, *others) if axis in others), None),
        "found": columns.add(flat(dataset, f"{name}_crossing", axes)),
        "status": flat(dataset, SEARCH_STATUS, axes).tolist(),
        "message": flat(dataset, SEARCH_MESSAGE, axes).tolist(),
    }


def _first_view(dataset: xr.Dataset) -> dict[str, str | None]:
    """As near to what `tdpsf plot` would draw as a page of per-case quantities comes."""
    choice, parameters, quantities = choose(dataset), varying(dataset), case_quantities(dataset)
    x = next((name for name in (choice.x, *parameters) if name in parameters), None)
    finals = (name for shown in choice.names for name in (shown, f"final_{shown}") if name in quantities)
    return {
        "quantity": next(finals, quantities[0]),
        "x": x,
        "y": choice.y or next((name for name in parameters if name != x), None),
    }
