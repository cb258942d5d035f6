"""The waves in the page: first thinned, and then for fewer cases, until they fit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..analysis.cases import SPACE, case_axes, unit_of
from ..figures.searches import has_samples
from ..figures.slices import evenly
from ..figures.wave.case import KEEP_SAMPLES, StoredWave
from ..figures.wave.potential import Potentials, telling_range
from .columns import Columns

# In the page, whose text takes 4 characters for 3 bytes, this is 8 MB before compression.
WAVE_BYTES = 6_000_000
MOST_CASES = 100
# The samples and the points per axis, by the number of axes: what a screen can use, and the least of use.
FINEST = {1: (301, 1025), 2: (101, 257, 257)}
COARSEST = {1: (51, 257), 2: (11, 65, 65)}
AMPLITUDES, PHASES = 2**16 - 1, 2**8


def packed_waves(dataset: xr.Dataset, order: Sequence[int], columns: Columns) -> dict[str, Any]:
    """Cases are kept by their rows' `order`. In 3D, the wave is that on the middle plane of z."""
    if "psi" not in dataset:
        return {"cases": {}, "missing": f"The store keeps no wave; to see it, {KEEP_SAMPLES}."}
    potentials, done = Potentials(dataset), has_samples(dataset)
    rows = [row for row in order if done.flat[row]]
    axes = [axis for axis in SPACE if axis in dataset["psi"].dims and axis != "z"]
    shape = [dataset["psi"].sizes.get(name, 1) for name in ("sample", *axes)]
    counts, room = _fitted(shape, min(len(rows), MOST_CASES), potentials.moving)
    cases = {}
    for row in rows[:room]:
        case = dataset.isel(dict(zip(case_axes(dataset), np.unravel_index(row, done.shape), strict=True)))
        if wave := StoredWave.if_kept(case):
            cases[int(row)] = _packed(wave, counts, potentials, columns)
    return {
        "cases": cases,
        "missing": f"To stay small, this page holds the waves of {len(cases)} of {len(rows):,} cases, drawn "
        "at random. The store has the others; see tdpsf plot --select.",
        "axes": [{"name": axis, "unit": unit_of(dataset[axis])} for axis in axes],
        "potential": {"name": "potential", "unit": potentials.unit},
    }


def _fitted(shape: list[int], cases: int, moving: bool) -> tuple[list[int], int]:
    """The most samples and points along each axis, and the number of cases that fit with them."""

    def size(counts: list[int]) -> int:
        samples, points = counts[0], math.prod(counts[1:])
        return (3 * samples + 4 * (samples if moving else 1)) * points + 8 * (2 * samples + sum(counts)) + 999

    finest, least = (list(map(min, shape, limits[len(shape) - 1])) for limits in (FINEST, COARSEST))
    counts = finest
    while cases * size(counts) > WAVE_BYTES and counts != least:
        spare = max(count / bound for count, bound in zip(counts, least, strict=True))
        counts = [
            max((count + 1) // 2, bound) if count / bound == spare else count
            for count, bound in zip(counts, least, strict=True)
        ]
    return counts, min(cases, WAVE_BYTES // size(counts))


def _packed(wave: StoredWave, counts: list[int], potentials: Potentials, columns: Columns) -> dict[str, Any]:
    samples, axes, points = evenly(wave.t.size, counts[0]), wave.axes[:2], wave.plane_points()
    steps = [math.ceil(points[axis].size / count) for axis, count in zip(axes, counts[1:], strict=True)]
    kept = {axis: slice(None, None, step) for axis, step in zip(axes, steps, strict=True)}
    points |= {axis: points[axis][some] for axis, some in kept.items()}
    psi = wave.amplitude.isel(sample=samples).sel(points).values.reshape(len(samples), -1)
    psi = np.nan_to_num(psi, posinf=0, neginf=0)
    peaks = np.abs(psi).max(axis=1, keepdims=True)
    potential = potentials.of(wave.case, points, wave.t[samples])
    notes = [*_left_out(wave, len(samples), points), potential.note]
    return {
        "t": columns.add(wave.t[samples]),
        "points": [columns.add(points[axis]) for axis in axes],
        "peaks": columns.add(peaks**2),
        "leastPeak": wave.least_peak(*wave.axes),
        "amplitude": columns.add(np.rint(AMPLITUDES * np.abs(psi) / np.where(peaks, peaks, 1)), "u2"),
        "phase": columns.add(np.rint(PHASES * (np.angle(psi) / (2 * np.pi) + 0.5)) % PHASES, "u1"),
        "potential": None if potential.values is None else _single(potential.values, columns),
        "label": wave.density_label(*wave.axes),
        "note": " ".join(filter(None, notes)),
    }


def _single(values: np.ndarray, columns: Columns) -> dict[str, Any]:
    """Scaled, as single precision does not reach as far as a study's numbers may."""
    span = telling_range(values)
    scale = max(map(abs, span)) or 1
    return {"values": columns.add(np.clip(values / scale, -1e38, 1e38), "f4"), "scale": scale, "range": span}


def _left_out(wave: StoredWave, samples: int, points: dict[str, np.ndarray]) -> list[str]:
    notes = [f"This is the plane z = {points['z'].item():.4g}."] if "z" in points else []
    counts = [(samples, wave.t.size, "samples")]
    counts += [(points[axis].size, wave.psi.sizes[axis], f"points along {axis}") for axis in wave.axes[:2]]
    if thinned := [f"{kept:,} of {stored:,} {what}" for kept, stored, what in counts if kept < stored]:
        notes.append(f"Thinned to {' and '.join(thinned)}.")
    if "sample" not in wave.case["psi"].dims:
        notes.append(f"The store keeps the last moment only; for all, {KEEP_SAMPLES}.")
    return notes
