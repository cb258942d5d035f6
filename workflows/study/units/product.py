"""A unit as text, such as "eV*fs/nm" or "87 amu", and as the power of each of its factors."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from ...errors import StudyError
from ..expressions.notation import plain_signs

Product = dict[str, float]  # A factor is a name or a number.

_FACTOR = re.compile(
    r"\s*(?P<sign>[*/]?)\s*(?P<factor>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[^\W\d]\w*)"
    r"(?:\s*\*\*\s*\(?(?P<power>-?\d{1,2}(?:\.\d+)?)\)?)?\s*"
)


def read_product(text: str) -> Product:
    # Micro and mu, and the two signs for the ångström, are the same here.
    source, start = unicodedata.normalize("NFKC", plain_signs(text)), 0
    factors: list[tuple[Product, float]] = []
    while start < len(source) or not factors:
        if not (found := _FACTOR.match(source, start)) or (found["sign"] and not start):
            raise StudyError(f"cannot read '{text}'; write it like nm, 87 amu or hbar/ms, with no brackets")
        power = float(found["power"] or 1)
        factors.append(({found["factor"]: 1.0}, -power if found["sign"] == "/" else power))
        start = found.end()
    return multiplied(factors)


def multiplied(factors: Iterable[tuple[Product, float]]) -> Product:
    """The product of these, each to its power."""
    total: Product = defaultdict(float)
    for product, power in factors:
        for name, own in product.items():
            total[name] += own * power
    return {name: power for name, power in total.items() if power and name != "1"}


def written(product: Product) -> str:
    def raised(name: str, power: float) -> str:
        return name if power == 1 else f"{name}^{power:g}"

    above = [raised(name, power) for name, power in product.items() if power > 0]
    below = [raised(name, -power) for name, power in product.items() if power < 0]
    return "/".join(["*".join(above) or "1", *below])
