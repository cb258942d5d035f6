"""The unit of an observable, where its expression tells it.

A plain number is a pure number in a product. In a sum it is in the unit of the other terms.
"""

import ast
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress

from ...errors import StudyError
from ..expressions.expression import Expression
from ..expressions.functions import CONSTANTS, FUNCTIONS, SPACE, slopes
from ..expressions.notation import read_tree
from ..observables import Observable, Reading
from ..parameters import Parameters
from .system import ENERGY, LENGTH, MOMENTUM, NUMBER, TIME, Dimension, dimension_of

Known = Mapping[str, Dimension | None]

_READINGS = {"position": LENGTH, "momentum": MOMENTUM, "energy": ENERGY, "outflow": NUMBER}
_KEEP_THEIR_UNIT = ("abs", "conj", "real", "imag", "min", "max")


def wave_dimension(ndim: int) -> Dimension:
    """So that the wave's norm is a pure number."""
    return Dimension(length=-ndim / 2)


def observable_dimensions(
    observables: Mapping[str, Observable], parameters: Parameters, states: Collection[str], ndim: int
) -> dict[str, Dimension]:
    wave = wave_dimension(ndim)
    known: dict[str, Dimension | None] = {name: dimension_of(name) for name in parameters.units}
    known |= dict.fromkeys(parameters.names) | dict.fromkeys(CONSTANTS, NUMBER)
    known = {"i": NUMBER, "I": NUMBER} | known
    for name, expression in parameters.derived.items():
        # Numbers alone may well have a unit, as in w = "2 * pi * 0.1".
        if expression.names:
            known[name] = _dimension(expression, known)
    known |= dict.fromkeys(SPACE, LENGTH) | {"t": TIME}

    def waves(wave: Dimension) -> dict[str, Dimension]:
        slope = dict.fromkeys(slopes(SPACE), wave.times(LENGTH, -1))
        return slope | dict.fromkeys(("psi", *states), wave) | {"rho": wave.times(wave)}

    def of_reading(reading: Reading) -> Dimension | None:
        if reading.integrand is None:
            return _READINGS.get(reading.kind)
        integrand, longer = (
            _dimension(reading.integrand, known | waves(each)) for each in (wave, wave.times(LENGTH))
        )
        if integrand is None or longer is None:
            return None
        # A formula that stands for a wave or a density, as in psi * sech(x), hides the unit of its norm.
        degree = longer.length - integrand.length
        return integrand.times(LENGTH, ndim) if degree and degree % 2 == 0 else None

    for name, observable in observables.items():
        readings = {key: of_reading(reading) for key, reading in observable.readings.items()}
        known[name] = _dimension(observable.expression, known | waves(wave) | readings)
    return {name: found for name in observables if (found := known[name]) is not None}


def _dimension(expression: Expression, known: Known) -> Dimension | None:
    def of(node: ast.expr) -> Dimension | None:
        match node:
            case ast.Name(id=name):
                return known.get(name)
            case ast.UnaryOp(op=ast.UAdd() | ast.USub()):
                return of(node.operand)
            case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mod()):
                return _common([node.left, node.right], of)
            case ast.BinOp(op=ast.Pow()):
                return _raised(of(node.left), _number(node.right))
            case ast.BinOp():
                left, right = of(node.left), of(node.right)
                if left is None or right is None:
                    return None
                return left.times(right, -1 if isinstance(node.op, ast.Div) else 1)
            case ast.Call(func=ast.Name(id="sqrt")):
                return _raised(of(node.args[0]), 0.5)
            case ast.Call(func=ast.Name(id=name)) if name == "where" or name in _KEEP_THEIR_UNIT:
                return _common(node.args[-2:], of)
            case ast.Call(func=ast.Name(id=name)) if name not in FUNCTIONS:
                return known.get(name)
        return NUMBER

    return of(read_tree(expression.source))


def _common(terms: list[ast.expr], of: Callable[[ast.expr], Dimension | None]) -> Dimension | None:
    """None if the terms disagree, as then some number in them has a unit."""
    found = {of(term) for term in terms if _number(term) is None} or {NUMBER}
    found.discard(None)
    return found.pop() if len(found) == 1 else None


def _raised(base: Dimension | None, power: float | None) -> Dimension | None:
    if base is None or base == NUMBER:
        return base
    return None if power is None else NUMBER.times(base, power)


def _number(node: ast.expr) -> float | None:
    """Its value, if it is made of numbers alone."""
    expression = Expression.parse(ast.unparse(node))
    with suppress(StudyError):
        return None if expression.names or expression.calls else expression.number({})
    return None
