"""The variables, constants, operators and functions that expressions may use."""

import ast
import hashlib
import math
import operator
import struct
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Function(NamedTuple):
    call: Callable[..., Any]
    arity: int = 1
    of_variables: bool = True  # Whether its arguments may vary with position, time or density.


def hashed(seed: float, stream: float) -> int:
    """64 random bits. A hash, as no library's generator promises the same numbers in every version."""
    digest = hashlib.sha256(struct.pack(">dd", seed + 0.0, stream + 0.0)).digest()  # -0 + 0 is 0.
    return int.from_bytes(digest[:8], "big")


def uniform(seed: complex, stream: complex) -> np.float64:
    if seed.imag or stream.imag or not np.isfinite([seed, stream]).all():
        return np.float64(np.nan)
    return np.float64((hashed(seed.real, stream.real) >> 11) / 2**53)


def slopes(axes: Iterable[str]) -> tuple[str, ...]:
    return tuple(f"psi_{axis}" for axis in axes)


SPACE = ("x", "y", "z", "r")
# Release 0.1 left psi_r to the study, so it is a variable in spherical symmetry only.
VARIABLES = (*SPACE, "t", "rho", "psi", *slopes("xyz"))
CONSTANTS = {"pi": math.pi}
AUTO = "auto"  # The value of a setting that counts as left out.

# What expressions know with [units]. To Pint, a forgotten parameter such as k, h, dt or gamma is a unit too,
# and would silently get a value.
UNIT_NAMES = (
    *("hbar", "m_e", "m_p", "m_n", "amu", "k_B", "bohr", "hartree", "rydberg", "angstrom"),
    *("metre", "meter", "second", "attosecond", "kg", "joule", "kelvin", "volt", "mV", "kV", "MV"),
    *(f"{prefix}m" for prefix in "fpnuμmc"),
    *(f"{prefix}s" for prefix in "fpnuμm"),
    *(f"{prefix}K" for prefix in "pnuμm"),
    *(f"{prefix}eV" for prefix in (*"pnuμm", "", *"kM")),
    *(f"{prefix}Hz" for prefix in ("", *"kMGT")),
)

# Truth values are 0.0 and 1.0, because NumPy's booleans add as "or" and refuse to subtract.
OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.UAdd: lambda a: a,
    ast.USub: operator.neg,
    ast.Lt: lambda a, b: (a < b) * 1.0,
    ast.LtE: lambda a, b: (a <= b) * 1.0,
    ast.Gt: lambda a, b: (a > b) * 1.0,
    ast.GtE: lambda a, b: (a >= b) * 1.0,
    ast.Eq: lambda a, b: (a == b) * 1.0,
    ast.NotEq: lambda a, b: (a != b) * 1.0,
    ast.Not: lambda a: (a == 0) * 1.0,
    ast.And: lambda a, b: (a != 0) * 1.0 * (b != 0),
    ast.Or: lambda a, b: np.maximum((a != 0) * 1.0, (b != 0) * 1.0),
}

FUNCTIONS = {
    "abs": Function(np.absolute),
    "sign": Function(np.sign),
    "floor": Function(np.floor),
    "ceil": Function(np.ceil),
    "conj": Function(np.conjugate),
    "real": Function(np.real),
    "imag": Function(np.imag),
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
    "random": Function(uniform, 2, of_variables=False),
}
