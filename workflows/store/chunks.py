"""Finding cases in an array's chunks, and putting their values there."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from ..cases.plan import Index
from .contents import chunk_key

Region = tuple[slice, ...]


def by_chunk(
    array: "zarr.Array[Any]", indices: Sequence[Index]
) -> Iterator[tuple[Region, list[int], NDArray[np.intp]]]:
    """Each chunk's worth of cases that holds some of `indices`: which those are, and their places in it."""
    if not indices:
        return
    count, axes = len(indices), len(indices[0])
    places = np.fromiter(itertools.chain.from_iterable(indices), np.intp, count * axes).reshape(count, axes)
    cells = places % np.array(array.chunks[:axes], np.intp)
    corners = places - cells
    order = np.lexsort(corners.T[::-1]) if axes else np.arange(count)
    for rows in np.split(order, 1 + np.flatnonzero(np.diff(corners[order], axis=0).any(axis=1))):
        spans = zip(corners[rows[0]].tolist(), array.chunks, strict=False)
        yield tuple(slice(start, start + size) for start, size in spans), rows.tolist(), cells[rows]


def chunk_regions(
    array: "zarr.Array[Any]", indices: Iterable[Index]
) -> Iterator[tuple[Region, dict[Index, Index]]]:
    """The same, with each case's place in the chunk by its index."""
    listed = list(indices)
    for region, rows, cells in by_chunk(array, listed):
        yield region, {listed[row]: tuple(cell) for row, cell in zip(rows, cells.tolist(), strict=True)}


def chunk_keys(array: "zarr.Array[Any]", region: Region) -> set[str]:
    """Of the chunks that hold these cases."""
    corner = [part.start // size for part, size in zip(region, array.chunks, strict=False)]
    inner = itertools.product(*map(range, array.cdata_shape[len(region) :]))
    return {chunk_key((*corner, *position)) for position in inner}


def fill(block: NDArray[Any], cells: NDArray[np.intp], values: Sequence[Any] | NDArray[Any]) -> None:
    """A number fills all of its case. A case that ended early fills only its first samples."""
    try:
        stacked = np.array(values, dtype=block.dtype)
    except ValueError:  # They differ in length.
        if len(values) == 1:
            raise
        for cell, value in zip(cells, values, strict=True):
            fill(block, cell[None], [value])
        return
    # The leading axis lets a study without axes be indexed like any other.
    within = (np.zeros(len(cells), np.intp), *cells.T, *map(slice, stacked.shape[1:]))
    block[None][within] = stacked.reshape(stacked.shape + (1,) * (block.ndim + 1 - len(within)))


def write_in_slabs(array: "zarr.Array[Any]", index: Index, value: NDArray[Any]) -> None:
    """One case's large value, a chunk at a time, so that it is never copied whole."""
    rows = array.chunks[len(index)]
    for start in range(0, len(value), rows):
        slab = value[start : start + rows]
        within: list[int | slice] = [*index, slice(start, start + len(slab)), *map(slice, slab.shape[1:])]
        array[tuple(within)] = slab
