"""The functions and constants that expressions may use."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Function(NamedTuple):
    call: Callable[..., Any]
    arity: int = 1


CONSTANTS = {"pi": math.pi}

FUNCTIONS = {
    "abs": Function(np.absolute),
    "sign": Function(np.sign),
    "floor": Function(np.floor),
    "ceil": Function(np.ceil),
    "conj": Function(np.conjugate),
    "sqrt": Function(np.sqrt),
    "exp": Function(np.exp),
    "log": Function(np.log),
    "log10": Function(np.log10),
    "sin": Function(np.sin),
    "cos": Function(np.cos),
    "tan": Function(np.tan),
    "arcsin": Function(np.arcsin),
    "arccos": Function(np.arccos),
    "arctan": Function(np.arctan),
    "sinh": Function(np.sinh),
    "cosh": Function(np.cosh),
    "tanh": Function(np.tanh),
    "sech": Function(lambda a: 1.0 / np.cosh(a)),
    "erf": Function(special.erf),
    "erfc": Function(special.erfc),
    "arctan2": Function(np.arctan2, 2),
    "min": Function(np.minimum, 2),
    "max": Function(np.maximum, 2),
    "where": Function(lambda condition, a, b: np.where(condition != 0, a, b), 3),
}
