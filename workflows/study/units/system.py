"""A system of units, and the values that constants and other units have in it. Pint knows their sizes."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from ...errors import StudyError, blame
from ..expressions.functions import UNIT_NAMES
from ..expressions.notation import own_name
from ..tables import UnitsTable, validate
from .product import Product, multiplied, read_product, written


class Dimension(NamedTuple):
    """The powers of the three base units."""

    length: float = 0
    time: float = 0
    energy: float = 0

    def times(self, other: "Dimension", power: float = 1) -> "Dimension":
        return Dimension(*(own + power * more for own, more in zip(self, other, strict=True)))


NUMBER, LENGTH, TIME, ENERGY = Dimension(), Dimension(length=1), Dimension(time=1), Dimension(energy=1)
MASS, MOMENTUM = Dimension(-2, 2, 1), Dimension(-1, 1, 1)

_BASES = {"length": LENGTH, "time": TIME, "energy": ENERGY, "mass": MASS}
_EXAMPLES = {"length": "nm", "time": "fs", "energy": "eV", "mass": "amu"}
_ATOMIC = {"length": "bohr", "time": "hbar/hartree", "energy": "hartree", "mass": "m_e"}
_ATOMIC_WORDS = ("atomic", "au", "a.u.", "a.u")  # To Pint, au is the astronomical unit.
_PINT_NAMES = {"h": "planck_constant"}  # To Pint, an hour.
_ANGULAR = {"pi", "π", "rad", "radian"}
# Pint derives some constants from others, and ħ must come out as 1 in atomic units.
_DIGITS = 14
_MOMENT = re.compile(r"\bt = \d+(\.\d+)?(e[-+]\d+)?")
_MEASURE = re.compile(r"(?<!\w)\d")


@dataclass(frozen=True)
class Units:
    bases: tuple[Product, Product, Product]  # Length, time and energy.
    values: dict[str, float]  # Of `UNIT_NAMES`.
    labels: dict[str, str]  # The units that the user states, of parameters and observables.
    mass_is_stated: bool  # Whether a mass of 1 is one that the user has in mind.

    def label(self, dimension: Dimension) -> str:
        return written(multiplied(zip(self.bases, dimension, strict=True)))

    def noted(self, message: str) -> str:
        """The solver's message, which says what units its numbers are in."""
        timed = _MOMENT.sub(lambda found: f"{found[0]} {self.label(TIME)}", message)
        if not _MEASURE.search(_MOMENT.sub("", message)):
            return timed
        length, time, energy = map(written, self.bases)
        return f"{timed} (lengths are in {length}, times in {time} and energies in {energy})"

    def noted_momenta(self, message: str) -> str:
        """The same for a caution on the spectrum, whose numbers are momenta."""
        return f"{message} (momenta are in {self.label(MOMENTUM)})" if _MEASURE.search(message) else message


def read_units(content: Any) -> Units:
    if not isinstance(content, dict):
        if str(content).strip().lower() not in _ATOMIC_WORDS:
            raise StudyError('must be "atomic", or a table with length, time and energy', key="units")
        content = _ATOMIC
    table = validate(UnitsTable, content, "units")
    given = {}
    for name in _BASES:
        if (text := getattr(table, name)) is not None:
            with blame(key=f"units.{name}"):
                given[name] = _base(name, text)
    bases = _completed(given)
    sizes = [_in_si(base)[0] for base in bases]

    def value(product: Product) -> float:
        size, dimension = _in_si(product)
        ratio = size / math.prod(base**power for base, power in zip(sizes, dimension, strict=True))
        return float(f"{ratio:.{_DIGITS}g}")

    try:
        values = {name: value({name: 1}) for name in UNIT_NAMES}
    except ArithmeticError:
        raise StudyError("are too large or too small to compute with", key="units") from None
    if "mass" in given and not math.isclose(value(given["mass"]), 1, rel_tol=1e-12):
        reason = f"follows from the other three, as {written(multiplied(zip(bases, MASS, strict=True)))}"
        raise StudyError(f"{reason}; remove one, and give the particle's as equation.mass", key="units.mass")
    labels = {}
    for name, text in table.of.items():
        with blame(key=f"units.of.{name}"):
            labels[own_name(name)] = written(_unit(text))
    return Units(bases, values, labels, "mass" in given or values["m_e"] == 1)


def dimension_of(name: str) -> Dimension:
    """Of one of `UNIT_NAMES`."""
    return _in_si({name: 1})[1]


def _unit(text: str) -> Product:
    # Letter case matters in a symbol, but not in a word such as Hartree.
    text = re.sub(r"\b[A-Z][a-z]{3,}\b", lambda word: word[0].lower(), text)
    # xarray would read numbers in "milliseconds" as durations.
    product = read_product(re.sub(r"(second|minute|hour|day)s\b", r"\1", text))
    _in_si(product)
    return product


def _base(name: str, text: str) -> Product:
    product = _unit(_ATOMIC[name] if text.strip().lower() in _ATOMIC_WORDS else text)
    if name == "energy":
        product = _as_energy(product)
    size, dimension = _in_si(product)
    if dimension != _BASES[name] or not 0 < size < math.inf:
        raise StudyError(f"'{text}' is no unit of {name}; write one such as {_EXAMPLES[name]}")
    return product


def _as_energy(product: Product) -> Product:
    """Spectroscopists' energies. A rate that is not in hertz might be angular, so it is none."""
    dimension = _in_si(product)[1]
    if dimension == Dimension(time=-1) and any(name.lower().endswith(("hz", "hertz")) for name in product):
        if product.keys() & _ANGULAR:
            raise StudyError(
                f"'{written(product)}' looks angular, but an energy in hertz is h times that, not ħ; "
                f"write hbar*{written(product)}, or the plain frequency"
            )
        return {"h": 1} | product
    return {"h": 1, "c": 1} | product if dimension == Dimension(length=-1) else product


def _completed(given: Mapping[str, Product]) -> tuple[Product, Product, Product]:
    """Three units fix the fourth. Two do so with ħ = 1."""
    if "length" not in given or len(given) < 2:
        raise StudyError("needs length, and one or two of time, energy and mass", key="units")
    length, hbar = given["length"], {"hbar": 1.0}
    if "time" in given:
        time = given["time"]
    elif "energy" not in given:
        time = multiplied([(given["mass"], 1), (length, 2), (hbar, -1)])
    elif "mass" not in given:
        time = multiplied([(hbar, 1), (given["energy"], -1)])
    else:
        time = multiplied([(length, 1), (given["mass"], 0.5), (given["energy"], -0.5)])
    if "energy" in given:
        return length, time, given["energy"]
    if "mass" in given:
        return length, time, multiplied([(given["mass"], 1), (length, 2), (time, -2)])
    return length, time, multiplied([(hbar, 1), (time, -1)])


def _in_si(product: Product) -> tuple[float, Dimension]:
    size, dimension = 1.0, NUMBER
    for name, power in product.items():
        own_size, own_dimension = _factor(name)
        try:
            size *= own_size**power
        except ArithmeticError:
            size = math.inf
        dimension = dimension.times(own_dimension, power)
    return size, dimension


@cache
def _factor(name: str) -> tuple[float, Dimension]:
    """k_B, the elementary charge and Avogadro's constant count as 1: K, V and kJ/mol are energies."""
    if not name.isidentifier():
        return float(name), NUMBER
    registry = _registry()
    with suppress(AttributeError, ValueError, TypeError):  # The bases of Pint's errors.
        unit = registry.Quantity(1.0, registry.Unit(_PINT_NAMES.get(name, name))) * 1.0
        unit *= registry.Quantity(1.0, "k_B") ** unit.dimensionality["[temperature]"]
        unit /= registry.Quantity(1.0, "elementary_charge") ** unit.dimensionality["[current]"]
        unit *= registry.Quantity(1.0, "avogadro_constant") ** unit.dimensionality["[substance]"]
        powers = dict(unit.dimensionality)
        length, time, mass = (powers.pop(f"[{base}]", 0) for base in ("length", "time", "mass"))
        if not powers:
            return float(unit.to_base_units().magnitude), Dimension(length, time).times(MASS, mass)
    raise StudyError(f"there is no unit '{name}'; write one such as nm, um, fs, ms, eV, nK or amu")


@cache
def _registry() -> Any:
    import pint  # A slow import, which a study without units does not need.

    return pint.UnitRegistry()
