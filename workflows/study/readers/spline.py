"""A function that is known at the points of a grid."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tdpsf_core import SettingError

from ...errors import StudyError
from .limiter import limited_spline, swings

# Up to this share of the largest value, a table counts as having died out at its edge.
NEGLIGIBLE = 1e-6
MAX_COEFFICIENTS = 2**26
# By this share of its length, a position may lie beyond a table through rounding.
SLACK = 1e-12


@dataclass(frozen=True)
class Samples:
    """`values` at the product of the ascending `points`. `content` describes and identifies them."""

    content: str
    points: tuple[NDArray[np.float64], ...] = field(compare=False)
    values: NDArray[Any] = field(compare=False)
    limited: tuple[int, ...] = ()  # The axes along which a plain spline would swing.

    @classmethod
    def of(cls, points: Sequence[NDArray[np.float64]], values: NDArray[Any]) -> "Samples":
        # A file's columns are strided, and NumPy would copy them at each look.
        values = np.ascontiguousarray(values if values.imag.any() else values.real)
        points = [np.ascontiguousarray(x) for x in points]
        digest = hashlib.sha256()
        for array in (*points, values.real, values.imag):
            digest.update((array + 0.0).astype("<f8").tobytes())  # -0 + 0 is 0.
        shape = " x ".join(map(str, values.shape))
        box = " x ".join(f"[{x[0] + 0:g}, {x[-1] + 0:g}]" for x in points)
        size = f"up to {np.abs(values).max():g} in size"
        return cls(
            f"{shape} values on {box}, {size}, sha256 {digest.hexdigest()[:32]}", tuple(points), values
        )


def judged(samples: Samples, degree: int) -> Samples:
    """The samples, marked if their spline must be limited.

    The mark is part of `content`, so a store never mixes cases of the limited spline and the plain one.
    """
    axes = swings(samples.points, samples.values, _degrees(samples, degree))
    if not axes:
        return samples
    if samples.values.size * 3 ** len(axes) > MAX_COEFFICIENTS:
        raise StudyError(
            "changes so abruptly that a spline would swing, and is too large for one that keeps its shape; "
            "set degree = 1, or give fewer values"
        )
    return replace(samples, content=f"{samples.content}, spline limited to their shape", limited=axes)


@dataclass(frozen=True)
class Spline:
    """Passes through the samples. Beyond them it is zero, or with "edge" keeps the nearest value."""

    name: str
    samples: Samples
    degree: int
    outside: str | None

    def __call__(self, *coordinates: Any) -> Any:
        if len(coordinates) == 1 and hasattr(coordinates[0], "looked_up"):
            # The solver's survey asks for bounds on intervals, so that no row is passed over.
            return coordinates[0].looked_up(self.samples.points[0], self.samples.values)
        if len(coordinates) == 1 and hasattr(coordinates[0], "piecewise"):
            # The solver is compiling the formula.
            return coordinates[0].piecewise(_pieces(self))
        given = [np.asarray(x) for x in coordinates]
        if any(np.iscomplexobj(x) for x in given):
            raise SettingError(f"data.{self.name}", "cannot be read at a complex position")
        inside = [
            np.clip(x, points[0], points[-1]) for x, points in zip(given, self.samples.points, strict=True)
        ]
        values = self._interpolate(inside)
        if self.outside == "edge":
            return values[()]
        for axis, (x, nearest, points) in enumerate(zip(given, inside, self.samples.points, strict=True)):
            beyond = np.abs(x - nearest) > SLACK * (points[-1] - points[0])
            if self.outside is None:
                self._refuse_jump(axis, values, np.broadcast_to(beyond, values.shape), nearest)
            values = np.where(beyond, 0.0, values)
        return values[()]

    def _refuse_jump(
        self, axis: int, values: NDArray[Any], beyond: NDArray[Any], nearest: NDArray[Any]
    ) -> None:
        jumps = np.where(beyond, np.nan_to_num(np.abs(values)), 0.0)
        if jumps.max(initial=0.0) > NEGLIGIBLE * _largest(self.samples):
            edge = np.broadcast_to(nearest, jumps.shape).flat[jumps.argmax()]
            raise SettingError(
                f"data.{self.name}.outside",
                f"{self.name} is needed beyond {'xyz'[axis]} = {edge:g}, where its data end at a size of "
                f'{jumps.max():.3g}; extend them, or set this to "edge" to keep that value or "zero" to jump',
            )

    def _interpolate(self, coordinates: Sequence[NDArray[Any]]) -> NDArray[Any]:
        if len(coordinates) == 1 and self.degree == 1:  # SciPy would walk through the knots one by one.
            return np.asarray(np.interp(coordinates[0], self.samples.points[0], self.samples.values))
        from scipy.interpolate import BSpline, NdBSpline  # A slow import, which most studies do not need.

        knots, values, degrees = _fitted(self.samples, self.degree)
        shape = np.broadcast_shapes(*(x.shape for x in coordinates))
        if len(knots) > 1 and any(x.shape != _along(axis, shape) for axis, x in enumerate(coordinates)):
            points = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
            return np.asarray(NdBSpline(knots, values, degrees)(points)).reshape(shape)
        # On a product of points, one axis at a time is far cheaper.
        for axis, x in enumerate(coordinates):
            # The usual constructor checks every knot, which takes longer than reading a few points.
            curve = BSpline.construct_fast(knots[axis], np.moveaxis(values, axis, 0), degrees[axis])
            values = np.moveaxis(curve(x.ravel()), 0, axis)
        return values.reshape(shape)


def _along(axis: int, shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(count if other == axis else 1 for other, count in enumerate(shape))


@lru_cache(maxsize=4)
def _largest(samples: Samples) -> float:
    return float(np.abs(samples.values).max())


@lru_cache(maxsize=4)  # By content, as a batch may bring its own copy of the samples.
def _fitted(samples: Samples, degree: int) -> tuple[tuple[Any, ...], NDArray[Any], tuple[int, ...]]:
    """Knots, coefficients and degrees."""
    from scipy.interpolate import make_interp_spline

    # Copies, as arrays that came over the network may be unaligned, which SciPy refuses.
    knots, coefficients = [x.copy() for x in samples.points], samples.values.copy()
    degrees = _degrees(samples, degree)
    # Limited axes come last, so that no plain spline rings on what the limiter did.
    for axis in sorted(range(len(knots)), key=lambda axis: axis in samples.limited):
        fit = limited_spline if axis in samples.limited else make_interp_spline
        spline = fit(knots[axis], np.moveaxis(coefficients, axis, 0), degrees[axis])
        knots[axis], degrees[axis], coefficients = spline.t, spline.k, np.moveaxis(spline.c, 0, axis)
    return tuple(knots), np.ascontiguousarray(coefficients), tuple(degrees)


@lru_cache(maxsize=4)
def _pieces(spline: Spline) -> NDArray[Any]:
    """On one axis, a row for each polynomial: its start, and coefficients that are NaN if it is refused."""
    from scipy.interpolate import BSpline

    (knots,), values, (degree,) = _fitted(spline.samples, spline.degree)
    curve, edges, ends = BSpline(knots, values, degree), np.unique(knots), spline.samples.values[[0, -1]]
    within = np.transpose([curve(edges[:-1], n) / math.factorial(n) for n in range(degree, -1, -1)])
    beyond = ends if spline.outside == "edge" else np.zeros(2)
    if spline.outside is None:
        beyond = np.where(np.abs(ends) > NEGLIGIBLE * _largest(spline.samples), np.nan, 0)
    constants = np.pad(np.array([beyond[0], *ends, beyond[1]])[:, None], ((0, 0), (degree, 0)))
    slack = SLACK * (edges[-1] - edges[0])
    starts = np.hstack([[edges[0] - slack] * 2, edges, np.nextafter(edges[-1] + slack, np.inf)])
    return np.column_stack([starts, np.vstack([constants[:2], within, constants[2:]])])


def _degrees(samples: Samples, degree: int) -> list[int]:
    """An axis of few points gets the highest odd degree that they allow."""
    return [min(degree, x.size - 1 - x.size % 2) for x in samples.points]
