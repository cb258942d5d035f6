"""Axes along which several parameters vary together: zipped lists, tables of cases and Sobol samples."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import StudyError, blame
from .expressions.functions import uniform
from .expressions.notation import own_name
from .ranges import Span, limited, number, read_values, rounded
from .readers.table import reading
from .tables import Table, validate

Columns = dict[str, tuple[float, ...]]

_FORMS = ("zip", "table", "sobol")
_SOBOL_BITS = 30


class Joint(Table):
    zip: dict[str, Any] | None = None
    table: list[Any] | None = None
    sobol: dict[str, Any] | None = None
    num: int | None = None
    seed: int | None = None


def is_joint(written: Any) -> bool:
    return isinstance(written, dict) and any(form in written for form in _FORMS)


def inline_tables(parameters: Any, folder: Path) -> None:
    """Replace each `table` that names a file with the file's columns."""
    for name, written in parameters.items() if isinstance(parameters, dict) else ():
        if isinstance(written, dict) and isinstance(written.get("table"), str) and "zip" not in written:
            with blame(key=f"parameters.{name}.table"), reading(written.pop("table"), folder) as sheet:
                header = [own_name(column) for column in sheet.header]
                if not header or len(set(header)) < len(header):
                    raise StudyError("needs a row above the numbers that names each column, and each once")
                if sheet.values.imag.any():
                    raise StudyError("holds complex numbers; parameters are real")
                written["zip"] = dict(zip(header, sheet.values.T.tolist(), strict=True))


def parameter_names(parameters: Any) -> set[str]:
    """Of a [parameters] table that has not been validated yet."""
    names: set[str] = set()
    for name, written in parameters.items() if isinstance(parameters, dict) else ():
        with blame(key=f"parameters.{name}"):
            names.update(read_joint(written, f"parameters.{name}") if is_joint(written) else [name])
    return names


def read_joint(written: Mapping[str, Any], key: str) -> Columns:
    joint = validate(Joint, written, key)
    if sum(form in written for form in _FORMS) > 1:
        raise StudyError(f"give only one of {', '.join(_FORMS)}")
    if joint.sobol is not None:
        columns = _sobol(joint.sobol, joint.num, joint.seed or 0, f"{key}.sobol")
    elif joint.num is not None or joint.seed is not None:
        raise StudyError("num and seed belong to sobol; remove them")
    elif joint.zip is not None:
        columns = _zipped(joint.zip, f"{key}.zip")
    else:
        columns = _table(joint.table or [], f"{key}.table")
    if not columns or not all(columns.values()):
        raise StudyError("an axis needs at least one parameter and one value")
    return columns


def with_rows_of(old: Columns, new: Columns) -> Columns | None:
    """The old rows and then the new ones, or None if `new` has them all or has other parameters."""
    if old.keys() != new.keys():
        return None
    before, now = (list(zip(*(columns[name] for name in new), strict=True)) for columns in (old, new))
    if (known := set(before)) <= set(now):
        return None
    rows = before + [row for row in now if row not in known]
    return dict(zip(new, zip(*rows, strict=True), strict=True))


def _zipped(written: Mapping[str, Any], key: str) -> Columns:
    columns = {}
    for name, values in written.items():
        with blame(key=f"{key}.{name}"):
            columns[name] = tuple(read_values(values, f"{key}.{name}"))
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
        raise StudyError(f"zipped parameters need as many values each, but {lengths}", key=key)
    return columns


def _table(rows: list[Any], key: str) -> Columns:
    for count, row in enumerate(rows, start=1):
        if not isinstance(row, dict):
            raise StudyError(f"row {count} must name its values, like {{ v = 1, g = 0.5 }}", key=key)
        if differing := sorted(row.keys() ^ rows[0].keys()):
            reason = f"only one of rows 1 and {count} has '{differing[0]}'; give every row the same names"
            raise StudyError(reason, key=key)
    return _zipped({name: [row[name] for row in rows] for name in (rows[0] if rows else ())}, key)


def _sobol(box: Mapping[str, Any], count: int | None, seed: int, key: str) -> Columns:
    """I. M. Sobol's sequence, with Joe and Kuo's direction numbers as SciPy has them.

    SciPy's own scrambling may change between versions, so the seed gives a digital shift instead.
    """
    from scipy.stats import qmc  # A slow import, which most studies do not need.

    if count is None or count < 1:
        raise StudyError("sobol needs the number of points, such as num = 64")
    if not box:
        return {}
    sequence = qmc.Sobol(len(box), scramble=False, bits=_SOBOL_BITS)
    points = sequence.random_base2(math.ceil(math.log2(limited(count))))[:count]
    cells, columns = 2**_SOBOL_BITS, {}
    for axis, (name, written) in enumerate(box.items()):
        with blame(key=f"{key}.{name}"):
            if not isinstance(written, dict):
                raise StudyError("must be an interval, like { start = 1, stop = 5 }")
            span = validate(Span, written, f"{key}.{name}")
            span.check_scale()
        shift = int(uniform(number(seed), axis) * cells)
        shares = (((points[:, axis] * cells).astype(np.int64) ^ shift) + 0.5) / cells
        if span.scale == "log":
            values = span.start * (span.stop / span.start) ** shares
        else:
            values = span.start + (span.stop - span.start) * shares
        columns[name] = tuple(map(rounded, values))
    return columns
