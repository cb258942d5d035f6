"""Find the cells in which a formula hides something from its samples, by interval arithmetic.

A pulse or a barrier can be narrower than any spacing. But the operation that makes it, such as an exponential
or a comparison, then has bounds on the cell that its samples do not come near (R. E. Moore, Interval
Analysis, 1966). The bounds only steer the sampling, so they need not be rigorous.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from ...backend import Real

# Bounds that pass the samples by this share of all that the operation has been seen to do, hide a feature.
HIDDEN_SHARE = 0.25

MOST_BRANCHES = 64

_FUNCTIONS = ((np.where, 3), (np.clip, 3), (np.real, 1), (np.imag, 1))
_AFFINE = (np.add, np.subtract, np.multiply, np.negative, np.positive)
_PERIODIC = (np.sin, np.cos, np.remainder)


class Operation(NamedTuple):
    """One real intermediate result. Along the first axis: samples, and values that bound it on each cell."""

    samples: Real
    values: Real
    variables: frozenset[str]  # on which it depends


class Trail:
    """What a formula did: its `operations`, but for the affine ones, and values that bound real results."""

    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self.bounds: list[NDArray[Any]] = []
        self.has_table = False  # Bounds show a table's peaks, but not its finer detail.
        self.is_broken = False  # The formula did something that has no bounds.
        self.answer, self.branches = False, 0


class Enclosure(NDArrayOperatorsMixin):
    """A quantity's `samples`, and `values` that span its range on each cell, both along the first axis."""

    def __init__(
        self, samples: NDArray[Any], values: NDArray[Any], trail: Trail, variables: frozenset[str]
    ) -> None:
        self.samples, self._values, self._trail, self._variables = samples, values, trail, variables
        if values.dtype.kind != "c":
            trail.bounds.append(values)

    @cached_property
    def candidates(self) -> NDArray[Any]:
        """The values at which a function of it can be extreme on each cell."""
        return _candidates(self._values)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> "Enclosure":
        if method != "__call__" or options or ufunc.nout != 1:
            raise TypeError(f"{ufunc.__name__} has no bounds")
        return self._applied(ufunc, operands)

    def __array_function__(
        self, function: Callable[..., Any], types: Any, operands: tuple[Any, ...], options: dict[str, Any]
    ) -> "Enclosure":
        if function is np.interp and operands[0] is self and "period" not in options:
            return Enclosure.looked_up(self, np.asarray(operands[1]), np.asarray(operands[2]))
        if options or (function, len(operands)) not in _FUNCTIONS:
            raise TypeError(f"{function.__name__} has no bounds")
        return self._applied(function, operands)

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise TypeError("an enclosure is no array")

    def astype(self, kind: Any) -> "Enclosure":
        return Enclosure(
            self.samples.astype(kind), self.candidates.astype(kind), self._trail, self._variables
        )

    # Any answer lets the formula go on, and show what else it holds.
    def __bool__(self) -> bool:
        self._trail.is_broken, self._trail.branches = True, self._trail.branches + 1
        if self._trail.branches > MOST_BRANCHES:
            raise TypeError("a loop has no bounds")
        return self._trail.answer

    def __float__(self) -> float:
        self._trail.is_broken = True
        return 0.5

    def looked_up(self, points: Real, values: NDArray[Any]) -> "Enclosure":
        """The table of `values` at the ascending `points`, read here. A study's tables call this too."""
        self._trail.has_table = True
        values = np.abs(values) if np.iscomplexobj(values) else values
        ends = self.candidates[[0, -1]]
        rows = points.searchsorted(np.moveaxis(ends, 0, -1))
        at_ends, last = np.interp(ends, points, values), points.size - 1
        # Cells overlap, so the table is first reduced between all their ends, which reads it only once.
        cuts, places = np.unique(rows.ravel(), return_inverse=True)
        within = [
            each.reduceat(each.reduceat(values[: cuts[-1] + 1], np.minimum(cuts, last)), places)[::2]
            for each in (np.minimum, np.maximum)
        ]
        extremes = np.where(rows[..., 0] < rows[..., 1], np.reshape(within, ends.shape), at_ends)
        return self._recorded(
            np.interp(self.samples, points, values), np.concatenate([at_ends, extremes]), self._variables
        )

    def _applied(self, function: Callable[..., Any], operands: Sequence[Any]) -> "Enclosure":
        samples = function(*[each.samples if type(each) is Enclosure else each for each in operands])
        enclosures = [each for each in operands if type(each) is Enclosure]
        if len(enclosures) == 1:
            if function in _AFFINE or (function is np.divide and operands[0] is self):
                # These keep the ends of a real range at its ends.
                spanning = self.candidates if self._values.dtype.kind == "c" else self._values
                values = function(*[spanning if each is self else each for each in operands])
                return Enclosure(samples, values, self._trail, self._variables)
            candidates = _with_turning_points(function, self.candidates, operands)
            values = function(*[candidates if each is self else each for each in operands])
            return self._recorded(samples, values, self._variables)
        varying = list({id(each): each for each in enclosures}.values())
        # Each varying operand's candidates get an axis of their own, so that all combinations are tried.
        crossed = {
            id(each): _with_turning_points(function, each.candidates, operands)[
                (None,) * i + (slice(None),) + (None,) * (len(varying) - 1 - i)
            ]
            for i, each in enumerate(varying)
        }
        values = function(*(crossed.get(id(each), each) for each in operands))
        variables = self._variables.union(*[each._variables for each in varying])
        return self._recorded(samples, values.reshape(-1, *values.shape[len(varying) :]), variables)

    def _recorded(
        self, samples: NDArray[Any], values: NDArray[Any], variables: frozenset[str]
    ) -> "Enclosure":
        if samples.dtype.kind == "c":
            moduli = np.abs(samples)
            least = moduli.min(axis=0)
            bounds = np.array([least, np.fmax(np.fmax.reduce(np.abs(values)), least)])
            operation = Operation(moduli, bounds, variables)
        else:
            operation = Operation(np.asarray(samples, float), np.asarray(values, float), variables)
        self._trail.operations.append(operation)
        return Enclosure(samples, values, self._trail, variables)


def _candidates(values: NDArray[Any]) -> NDArray[Any]:
    """The least, the nearest to zero and the largest: most functions turn at zero, if anywhere."""
    if values.dtype.kind == "c":
        real, imag = _candidates(values.real), _candidates(values.imag)
        return np.asarray(real[:, None] + 1j * imag).reshape(-1, *values.shape[1:])
    found = np.empty((3, *values.shape[1:]), values.dtype)
    low, high = np.fmin.reduce(values, out=found[0]), np.fmax.reduce(values, out=found[2])
    np.minimum(np.maximum(low, values.dtype.type(0)), high, out=found[1])
    return found


def _with_turning_points(
    function: Callable[..., Any], candidates: NDArray[Any], operands: Sequence[Any]
) -> NDArray[Any]:
    if function not in _PERIODIC or candidates.dtype.kind != "f":
        return candidates
    low, high = candidates[0], candidates[-1]
    if function is not np.remainder:
        offset = math.pi / 2 * (function is np.sin)
        first = np.ceil((low - offset) / math.pi) * math.pi + offset
        return np.array([low, np.minimum(first, high), np.minimum(first + math.pi, high), high])
    if np.isscalar(period := operands[1]):
        wrap, nudge = (np.floor(low / period) + 1) * period, 1e-9 * np.abs(period)
        return np.array([low, np.clip(wrap - nudge, low, high), np.clip(wrap + nudge, low, high), high])
    return candidates


class Inspector:
    """Passes enclosures through `formula`, a function of a dictionary of variables.

    The cells may lie on several `lines`, each of which is judged by itself.
    """

    def __init__(self, formula: Callable[[Mapping[str, Any]], Any], lines: int = 1) -> None:
        self._formula, self.lines = formula, lines
        # For each operation and each line: the largest sample, and minus the least.
        self._seen = np.empty((0, 2, lines))

    @np.errstate(all="ignore")
    def trail(self, cells: Mapping[str, Real], **plain: Any) -> Trail:
        """`cells` holds each variable's samples along the first axis, from a cell's one end to its other."""
        trail = Trail()
        for answer in (False, True):
            trail.answer = answer
            variables = {
                name: Enclosure(x, x[:: len(x) - 1], trail, frozenset([name])) for name, x in cells.items()
            }
            try:
                self._formula(variables | plain)
            except Exception:  # A real fault shows again on plain arrays.
                trail.is_broken = True
            if not trail.branches:
                break
            trail.branches = 0
        return trail

    @np.errstate(all="ignore")
    def hiding(self, trail: Trail, lines: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Which cells hide a feature. They run along the operations' second axis, and lie on `lines`."""
        count = len(trail.operations)
        if (unseen := count - len(self._seen)) > 0:
            self._seen = np.concatenate([self._seen, np.full((unseen, 2, self.lines), -np.inf)])
        shapes: dict[tuple[int, ...], list[int]] = {}
        for i, operation in enumerate(trail.operations):
            shapes.setdefault(operation.samples.shape[1:], []).append(i)
        extremes, excess = np.empty((count, 2, lines.size)), np.empty((count, lines.size))
        for shape, alike in shapes.items():
            # The cells come last, as NumPy is slow to reduce along a short last axis.
            both = np.empty((2, len(alike), 2, *shape[::-1]))
            for row, i in enumerate(alike):
                for kind, values in enumerate(trail.operations[i][:2]):
                    np.fmax.reduce(values, out=both[kind, row, 0].T)
                    np.fmin.reduce(values, out=both[kind, row, 1].T)
            both[:, :, 1] *= -1
            sampled, bounds = both.reshape(2, len(alike), 2, -1, lines.size)
            extremes[alike] = np.where(np.isfinite(sampled), sampled, -np.inf).max(axis=2)
            excess[alike] = np.fmax.reduce(bounds - sampled, axis=(1, 2))
        places = np.arange(2 * count)[:, None] * self.lines + lines
        np.maximum.at(self._seen.ravel(), places.ravel(), extremes.ravel())
        seen = self._seen[:count]
        allowed = HIDDEN_SHARE * seen.sum(axis=1) + 1e-9 * np.abs(seen[:, 0])
        return np.asarray((excess > allowed.take(lines, axis=1)).any(axis=0))


def crossing_zero(trail: Trail, cells: int) -> NDArray[np.bool_]:
    """The cells in which a result reaches zero or a comparison turns, where features mostly lie."""
    found = np.zeros(cells, bool)
    for values in trail.bounds:
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        found |= ((low <= 0) & (high >= 0) & (low != high)).reshape(len(low), -1).any(axis=1)
    return found
