"""The values on an axis, and how messages and figures name a point of the axes."""

from collections.abc import Mapping

Label = float | str


def describe(point: Mapping[str, Label], units: Mapping[str, str]) -> str:
    """A point of the axes, for people: 'E = 5 meV, boundary = absorber'."""

    def text(name: str, value: Label) -> str:
        unit = units.get(name, "1")
        return value if isinstance(value, str) else f"{value:.12g}" + f" {unit}" * (unit != "1")

    return ", ".join(f"{name} = {text(name, value)}" for name, value in point.items())
