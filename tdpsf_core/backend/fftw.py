"""FFTW's planned transforms and its wisdom on disk."""

import importlib.machinery
import importlib.util
import math
import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from . import files
from .arrays import Complex
from .clock import untimed
from .ledger import held

# The search for a fast plan is cut off here.
PLANNING_SECONDS = 2.0
CACHE_LINE = 64

_planning = threading.Lock()


@cache
def _library() -> Any:
    """pyFFTW's extension alone, as its package also imports dask.array and scipy.fft, for half a second."""
    name, package = "pyfftw.pyfftw", importlib.util.find_spec("pyfftw")
    spec = package and importlib.machinery.PathFinder.find_spec(name, package.submodule_search_locations)
    with _planning:
        if name not in sys.modules and spec and spec.loader:
            sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])
    return importlib.import_module(name)


def next_fast_length(points: int) -> int:
    return int(_library().next_fast_len(points))


def aligned_zeros(shape: tuple[int, ...]) -> Complex:
    """pyFFTW's own takes longer than a small transform."""
    size = 16 * math.prod(shape)
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    return held(np.ndarray(shape, complex, memory, -memory.ctypes.data % CACHE_LINE))


def plan_pair(
    values: Complex, spectrum: Complex, *, hot: bool = False
) -> tuple[Callable[[], None], Callable[[], None]]:
    """Unnormalised transforms along the last axis, from `values` to `spectrum` and back.

    Planning may overwrite both arrays. The search for a fast plan only pays for `hot` ones.
    """
    library = _library()

    def plan(*flags: str) -> tuple[Callable[[], None], Callable[[], None]]:
        options = {"flags": (*flags, "FFTW_DESTROY_INPUT"), "planning_timelimit": PLANNING_SECONDS}
        forward = library.FFTW(values, spectrum, direction="FFTW_FORWARD", **options)
        return forward.execute, library.FFTW(spectrum, values, direction="FFTW_BACKWARD", **options).execute

    with untimed(), _planning:
        if not hot:
            return plan("FFTW_ESTIMATE")
        try:
            return plan("FFTW_MEASURE", "FFTW_WISDOM_ONLY")
        except RuntimeError:
            pass
        key = f"{values.shape} {values is spectrum} {library.export_wisdom()[0].splitlines()[0]!r}"
        if saved := files.load("wisdom", key):
            library.import_wisdom((saved, b"", b""))
        known = len(library.export_wisdom()[0])
        pair = plan("FFTW_MEASURE")
        if len(wisdom := library.export_wisdom()[0]) > known:
            files.save("wisdom", key, wisdom)
        return pair
