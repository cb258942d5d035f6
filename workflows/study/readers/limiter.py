"""Keeping a spline to the shape of its data.

A spline of degree 3 or 5 is fixed by its value, slope and curvature at the points. At the ends of an interval
in which it swings, these are replaced by ones that make it monotone there. The rest is untouched, and the
whole keeps two continuous derivatives. The approach is that of Dougherty, Edelman and Hyman, Math. Comp. 52,
471 (1989); the bounds used here are those that put each piece's Bézier ordinates in order.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]

# Polynomials through the nearest points confirm the spline if they agree to this share of the steps there.
AGREEMENT = 0.01
# Where the data turn, the spline may pass them by this share of the steps nearby. A parabola needs 1/8.
TURN = 0.5
# A table is left alone if no swing exceeds this share of the values nearby, which fade by FADING a point.
HARMLESS, FADING = 1e-6, 0.8
ROUND_OFF = 1e-13
# A table's least step is taken for its rounding, up to this share of its largest value.
COARSEST_ROUNDING = 1e-3
BLOCK_VALUES = 2**17

# So many points, of which so many precede the interval. At a table's end, only their number can vary.
_STENCILS = [(8, 0), (8, 6), (9, 4), (10, 4)]
_SHARES = np.linspace(0, 1, 17)[:, None]
_BERNSTEIN = np.hstack([math.comb(5, k) * _SHARES**k * (1 - _SHARES) ** (5 - k) for k in range(6)])


class _Jet(NamedTuple):
    """A spline at its points. Each column is one line of a table."""

    value: Reals
    slope: Reals
    curvature: Reals


def swings(points: Sequence[Reals], values: NDArray[Any], degrees: Sequence[int]) -> tuple[int, ...]:
    """The axes along which the spline of these degrees swings by enough to matter."""
    if max(degrees) == 1:
        return ()
    harmless, axes = _harmless(values), []
    for axis, (x, degree) in enumerate(zip(points, degrees, strict=True)):
        lines, bounds = (np.moveaxis(array, axis, 0).reshape(x.size, -1) for array in (values, harmless))
        if degree > 1 and any(
            _swinging(x, _jet(x, part[:, block], degree), bounds[1:, block]).any()
            for part in _parts(lines)
            for block in _blocks(lines)
        ):
            axes.append(axis)
    return tuple(axes)


def limited_spline(x: Reals, values: NDArray[Any], degree: int) -> Any:
    """SciPy's `BSpline` through `values`, whose first axis lies along `x`."""
    from scipy.interpolate import BSpline

    lines = values.reshape(x.size, -1)
    coefficients = np.empty((3 * x.size, lines.shape[1]), lines.dtype)
    for part, filled in zip(_parts(lines), _parts(coefficients), strict=True):
        for block in _blocks(lines):
            filled[:, block] = _coefficients(x, _limited(x, _jet(x, part[:, block], degree)))
    knots = np.repeat(np.r_[x[0], x, x[-1]], 3)
    return BSpline(knots, coefficients.reshape(-1, *values.shape[1:]), 5)


def _parts(values: NDArray[Any]) -> list[Reals]:
    return [values.real, values.imag] if np.iscomplexobj(values) else [values]


def _blocks(lines: NDArray[Any]) -> Iterator[slice]:
    width = max(1, BLOCK_VALUES // len(lines))
    return (slice(start, start + width) for start in range(0, lines.shape[1], width))


def _harmless(values: NDArray[Any]) -> Reals:
    """At each point, the size of a swing that the table's own precision would hide."""
    sizes = np.abs(values)
    largest, least_step = sizes.max(), np.inf
    nearby = np.log(np.maximum(sizes, np.finfo(float).tiny))
    for axis, count in enumerate(values.shape):
        steps = np.abs(np.diff(values, axis=axis))
        least_step = steps.min(initial=least_step, where=steps > ROUND_OFF * largest)
        ramp = -np.log(FADING) * np.arange(count).reshape(-1, *[1] * (values.ndim - 1 - axis))
        for _ in range(2):  # Once from each end.
            nearby = np.flip(np.maximum.accumulate(nearby + ramp, axis) - ramp, axis)
    rounding = least_step if least_step <= COARSEST_ROUNDING * largest else 0.0
    bounds: Reals = np.maximum(HARMLESS * np.exp(nearby), max(rounding, 10 * ROUND_OFF * largest))
    return bounds


def _jet(x: Reals, lines: Reals, degree: int) -> _Jet:
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(x, lines, degree)
    return _Jet(lines, spline(x, 1), spline(x, 2))


def _limited(x: Reals, jet: _Jet) -> _Jet:
    """Mending an interval moves its neighbours' ends, so they are judged again."""
    safe, mended = _monotone(x, jet.value), np.zeros(jet.value.shape, bool)
    round_off = ROUND_OFF * np.maximum(np.abs(jet.value[1:]), np.abs(jet.value[:-1]))
    round_off += ROUND_OFF**2 * np.abs(jet.value).max()
    while (found := _swinging(x, jet, np.where(mended[1:] & mended[:-1], np.inf, round_off))).any():
        mended[1:] |= found
        mended[:-1] |= found
        # A lone peak's coefficients exceed its value, and the next axis would take them for data.
        mended[1:-1] |= mended[2:] & mended[:-2]
        jet = _Jet(*(np.where(mended, new, old) for new, old in zip(safe, jet, strict=True)))
    return jet


def _swinging(x: Reals, jet: _Jet, tolerance: Reals) -> NDArray[np.bool_]:
    """For each interval, whether the spline turns back by over `tolerance` where the data give no cause."""
    y, slope, curvature = jet
    h, steps = np.diff(x)[:, None], np.diff(y, axis=0)
    # The steps between Bézier ordinates, whose total bounds the piece's own variation.
    first, last = h * slope[:-1] / 5, h * slope[1:] / 5
    second, fourth = first + h**2 * curvature[:-1] / 20, last - h**2 * curvature[1:] / 20
    legs = [first, second, steps - first - second - fourth - last, fourth, last]
    found: NDArray[np.bool_] = sum(map(np.abs, legs)) - np.abs(steps) > 2 * tolerance
    at = i, line = np.nonzero(found)
    curve = _BERNSTEIN[:, 1:] @ np.cumsum([leg[at] for leg in legs], axis=0)  # From the interval's start.
    step = steps[at]
    back = (np.abs(np.diff(curve, axis=0)).sum(axis=0) - np.abs(step)) / 2
    earlier, before, after, later = (steps[np.clip(i + n, 0, len(steps) - 1), line] for n in (-2, -1, 1, 2))

    # One extremum, of the kind and the size that the steps on either side call for.
    beyond = (np.sign(before) * curve).max(axis=0) - np.maximum(np.sign(before) * step, 0)
    turns = (np.sign(before) * np.sign(after) < 0) & (back <= 1.01 * beyond)
    turns &= beyond <= TURN * np.minimum(np.abs(before), np.abs(after))
    turns &= beyond <= TURN * np.maximum(np.abs(earlier), np.abs(later))  # A narrow barrier has a flat top.

    found[at] = (back > tolerance[at]) & ~turns
    if x.size < max(_STENCILS)[0]:  # Too few points to confirm anything.
        return found
    bound = AGREEMENT * np.abs([before, step, after]).max(axis=0)
    left = found[at]
    i, line, curve, bound = i[left], line[left], curve[:, left], bound[left]
    disagreement = np.zeros(i.shape)
    for count, behind in _STENCILS:
        nodes = np.clip(i - behind, 0, x.size - count) + np.arange(count)[:, None]
        local = _polynomial((x[nodes] - x[i]) / h[i, 0], y[nodes, line] - y[i, line])
        disagreement = np.maximum(disagreement, np.abs(local - curve).max(axis=0))
    found[i, line] = disagreement > bound
    return found


def _polynomial(nodes: Reals, values: Reals) -> Reals:
    """At `_SHARES`, the polynomial through each column, in Newton's form."""
    for order in range(1, len(nodes)):
        values[order:] = np.diff(values[order - 1 :], axis=0) / (nodes[order:] - nodes[:-order])
    total = np.zeros((len(_SHARES), nodes.shape[1]))
    for node, difference in zip(nodes[::-1], values[::-1], strict=True):
        total = total * (_SHARES - node) + difference
    return total


def _monotone(x: Reals, y: Reals) -> _Jet:
    """The parabola through each point and its neighbours, cut down until no interval can turn back."""
    h = np.diff(x)[:, None]
    secants = np.diff(y, axis=0) / h
    left, right = np.r_[h[:1], h], np.r_[h, h[-1:]]
    before, after = np.r_[secants[:1], secants], np.r_[secants, secants[-1:]]
    onward = np.sign(before) * np.sign(after) > 0
    slope = np.where(onward, (before * right + after * left) / (left + right), 0.0)
    curvature = 2 * (after - before) / (left + right)
    ends = np.sort([-4 * slope / right, 4 * slope / left], axis=0)
    curvature = np.where(onward, np.clip(curvature, *ends), 0.0)
    # The third ordinate from each end must stay on its own side of the interval's middle value.
    scale = np.ones(y.shape)
    for secant, length in ((before, -left), (after, right)):
        reach, room = np.abs(2 * slope / 5 + length * curvature / 20), np.abs(secant) / 2
        scale = np.minimum(scale, np.divide(room, reach, out=np.ones(y.shape), where=reach > room))
    return _Jet(y, scale * slope, scale * curvature)


def _coefficients(x: Reals, jet: _Jet) -> Reals:
    """Of quintic B-splines with a triple knot at each point: three values of its polar form there."""
    left, right = np.diff(x, prepend=x[0])[:, None], np.diff(x, append=x[-1])[:, None]
    offsets = [(-left, -left), (-left, right), (right, right)]
    forms = [jet.value + jet.slope * (a + b) / 5 + jet.curvature * a * b / 20 for a, b in offsets]
    return np.stack(forms, axis=1).reshape(3 * x.size, -1)
