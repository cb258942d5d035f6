"""The [spectra] table. Its momenta and frequencies are plain numbers, as all cases share the store's."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import StudyError, blame, suggest
from .ranges import read_values
from .tables import AXES, SpectraTable, validate

# Besides the observables, these series have a spectrum.
BUILT_IN_SERIES = ("norm", "mass")

Values = tuple[float, ...]


@dataclass(frozen=True)
class TimeSpectra:
    """The power spectra of the series named in `of`."""

    frequency: Values
    of: tuple[str, ...]
    window: str


@dataclass(frozen=True)
class Spectra:
    momentum: tuple[Values, ...] = ()  # None, one for all axes, or one for each.
    time: TimeSpectra | None = None


def read_spectra(content: Mapping[str, Any], observables: Collection[str]) -> Spectra:
    table = validate(SpectraTable, content, "spectra")
    if table.frequency is None:
        for name in sorted(table.model_fields_set & {"of", "window"}):
            raise StudyError(f"is required with '{name}'; add it to [spectra]", key="spectra.frequency")
        return Spectra(_momenta(table.momentum))
    names = tuple(dict.fromkeys(table.of or observables))
    with blame(key="spectra.of"):
        if not names:
            raise StudyError("there is nothing to transform; add an observable to [observables]")
        for name in names:
            if name not in (known := [*observables, *BUILT_IN_SERIES]):
                raise StudyError(f"'{name}' is no observable; {suggest(name, known)}")
    frequency = _ordered(table.frequency, "spectra.frequency")
    return Spectra(_momenta(table.momentum), TimeSpectra(frequency, names, table.window))


def _momenta(written: Any) -> tuple[Values, ...]:
    key = "spectra.momentum"
    if written is None:
        return ()
    if not (isinstance(written, dict) and written.keys() & {*AXES, "r"}):
        return (_ordered(written, key),)
    if written.keys() != {"x", "y"}:
        raise StudyError("takes one range, or in 2D one for each of x and y", key=key)
    return tuple(_ordered(written[axis], f"{key}.{axis}") for axis in "xy")


def _ordered(written: Any, key: str) -> Values:
    with blame(key=key):
        if not (values := read_values(written, key)):
            raise StudyError("is empty; give some values, or remove it")
    return tuple(sorted(set(values)))
