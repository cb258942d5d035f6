"""Find the cells in which a formula hides something from its samples, by interval arithmetic.

A pulse or a barrier can be narrower than any spacing. But the operation that makes it, such as an exponential
or a comparison, then has bounds on the cell that its samples do not come near (R. E. Moore, Interval
Analysis, 1966). The bounds only steer the sampling, so they need not be rigorous.
"""

import math
from collections.abc import Callable, Mapping, Sequence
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


class Operation(NamedTuple):
    """One real intermediate result: its samples along the first axis, and its bounds on each cell."""

    samples: Real
    low: Real
    high: Real
    variables: frozenset[str]  # on which it depends


class Trail:
    """What a formula did: its `operations`, but for the affine ones, and the bounds of every real result."""

    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self.bounds: list[NDArray[Any]] = []
        self.has_table = False  # Bounds show a table's peaks, but not its finer detail.
        self.is_broken = False  # The formula did something that has no bounds.
        self.answer, self.branches = False, 0


class Enclosure(NDArrayOperatorsMixin):
    """A quantity's `samples`, and the `candidates` at which a function of it can be extreme on each cell.

    Both run along the first axis.
    """

    def __init__(
        self, samples: NDArray[Any], candidates: NDArray[Any], trail: Trail, variables: frozenset[str]
    ) -> None:
        self.samples, self.candidates, self._trail, self._variables = samples, candidates, trail, variables
        if candidates.dtype.kind != "c":
            trail.bounds.append(candidates)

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
        at_ends, padded = np.interp(ends, points, values), np.append(values, 0.0)
        within = [each.reduceat(padded, rows.ravel())[::2] for each in (np.minimum, np.maximum)]
        extremes = np.where(rows[..., 0] < rows[..., 1], np.reshape(within, ends.shape), at_ends)
        return self._recorded(
            np.interp(self.samples, points, values), np.concatenate([at_ends, extremes]), self._variables
        )

    def _applied(self, function: Callable[..., Any], operands: Sequence[Any]) -> "Enclosure":
        samples = function(*[each.samples if isinstance(each, Enclosure) else each for each in operands])
        enclosures = [each for each in operands if isinstance(each, Enclosure)]
        if len(enclosures) == 1:
            candidates = _with_turning_points(function, self.candidates, operands)
            values = function(*[candidates if each is self else each for each in operands])
            if function in _AFFINE or (function is np.divide and operands[0] is self):
                return Enclosure(samples, _candidates(values), self._trail, self._variables)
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
        candidates = _candidates(values)
        if samples.dtype.kind == "c":
            moduli = np.abs(samples)
            operation = Operation(moduli, moduli.min(axis=0), np.fmax.reduce(np.abs(values)), variables)
        else:
            low, _, high = np.asarray(candidates, float)
            operation = Operation(np.asarray(samples, float), low, high, variables)
        self._trail.operations.append(operation)
        return Enclosure(samples, candidates, self._trail, variables)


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
    if candidates.dtype.kind != "f":
        return candidates
    low, high = candidates[0], candidates[-1]
    if function in (np.sin, np.cos):
        offset = math.pi / 2 * (function is np.sin)
        first = np.ceil((low - offset) / math.pi) * math.pi + offset
        return np.array([low, np.minimum(first, high), np.minimum(first + math.pi, high), high])
    if function is np.remainder and np.isscalar(period := operands[1]):
        wrap, nudge = (np.floor(low / period) + 1) * period, 1e-9 * np.abs(period)
        return np.array([low, np.clip(wrap - nudge, low, high), np.clip(wrap + nudge, low, high), high])
    return candidates


class Inspector:
    """Passes enclosures through `formula`, a function of a dictionary of variables."""

    def __init__(self, formula: Callable[[Mapping[str, Any]], Any]) -> None:
        self._formula = formula
        self._seen: list[tuple[float, float]] = []  # The least and the largest sample of each operation.

    @np.errstate(all="ignore")
    def trail(self, cells: Mapping[str, Real]) -> Trail:
        """`cells` holds each variable's samples along the first axis, among them the cell's two ends."""
        trail = Trail()
        for answer in (False, True):
            trail.answer = answer
            try:
                self._formula(
                    {
                        name: Enclosure(x, _candidates(x), trail, frozenset([name]))
                        for name, x in cells.items()
                    }
                )
            except Exception:  # A real fault shows again on plain arrays.
                trail.is_broken = True
            if not trail.branches:
                break
            trail.branches = 0
        return trail

    @np.errstate(all="ignore")
    def hiding(self, trail: Trail, cells: int) -> NDArray[np.bool_]:
        """Which cells, along the operations' second axis, hide a feature."""
        hidden = np.zeros(cells, bool)
        self._seen += [(math.inf, -math.inf)] * (len(trail.operations) - len(self._seen))
        for i, (samples, low, high, _) in enumerate(trail.operations):
            least, most = np.fmin.reduce(samples), np.fmax.reduce(samples)
            self._seen[i] = floor, ceiling = (
                least.min(initial=self._seen[i][0], where=np.isfinite(least)),
                most.max(initial=self._seen[i][1], where=np.isfinite(most)),
            )
            allowed = HIDDEN_SHARE * (ceiling - floor) + 1e-9 * abs(ceiling)
            hidden |= (np.fmax(high - most, least - low) > allowed).reshape(len(most), -1).any(axis=1)
        return hidden


def crossing_zero(trail: Trail, cells: int) -> NDArray[np.bool_]:
    """The cells in which a result reaches zero or a comparison turns, where features mostly lie."""
    found = np.zeros(cells, bool)
    for low, *_, high in trail.bounds:
        found |= ((low <= 0) & (high >= 0) & (low != high)).reshape(len(low), -1).any(axis=1)
    return found
