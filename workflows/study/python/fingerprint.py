"""A digest of what a Python callable computes, which is the same in every process.

Pickles will not do: they hold file names and line numbers, and only the name of whatever can be imported.
"""

import copyreg
import dis
import hashlib
import sys
from collections.abc import Hashable, Iterator
from functools import cached_property
from importlib.util import find_spec
from pathlib import PurePath
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any, NamedTuple

from ...errors import StudyError
from .released import is_ours, released_name, released_state

_ATOMS = (type(None), type(...), bool, int, float, complex, str)


class Fingerprint(NamedTuple):
    digest: str
    used: dict[ModuleType, dict[str, Any]]  # What it covers of each of the user's modules.


def fingerprint(value: object) -> Fingerprint:
    digests = _Digests()
    return Fingerprint(digests.of(value, frozenset()).hex(), digests.used)


class _Digests:
    def __init__(self) -> None:
        self._known: dict[Hashable, tuple[object, bytes]] = {}  # Holds each object, so that no id is reused.
        self.used: dict[ModuleType, dict[str, Any]] = {}

    def of(self, value: Any, names: frozenset[str]) -> bytes:
        """`names` are those in the code that uses the value: all that it can take from a module."""
        if type(value) in _ATOMS:
            return hashlib.sha256(ascii(value).encode()).digest()
        if type(value) in (bytes, bytearray):
            return hashlib.sha256(b"b" + value).digest()
        key = id(value), names if isinstance(value, ModuleType) else None
        if key not in self._known:
            self._known[key] = value, b"itself"
            if isinstance(value, FunctionType):
                names = frozenset(name for code in _codes(value.__code__) for name in code.co_names)
            if type(value) in (set, frozenset):
                parts = sorted(self.of(item, names) for item in value)
            elif isinstance(value, ModuleType) and not is_library(value.__name__):
                used = {name: vars(value)[name] for name in sorted(names) if name in vars(value)}
                self.used.setdefault(value, {}).update(used)
                parts = [self.of(used, names)]
            else:
                parts = [self.of(part, names) for part in _parts(value, names)]
            self._known[key] = value, hashlib.sha256(type(value).__name__.encode() + b"".join(parts)).digest()
        return self._known[key][1]


def _parts(value: Any, names: frozenset[str]) -> list[Any]:
    if type(value) in (tuple, list):
        return list(value)
    if type(value) in (dict, MappingProxyType):
        return list(value.items())
    match value:
        case FunctionType():
            if is_library(value.__globals__.get("__name__")):
                return [*released_name(value), value.__closure__]
            _refuse_own_imports(value)
            used = {name: value.__globals__[name] for name in _globals(value) if name in value.__globals__}
            return [
                value.__code__,
                value.__defaults__,
                value.__kwdefaults__,
                value.__closure__,
                vars(value),
                used,
            ]
        case CodeType():
            counts = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount
            return [
                value.co_code,
                value.co_exceptiontable,
                value.co_consts,
                value.co_names,
                value.co_varnames,
                counts,
            ]
        case CellType():
            return [] if value == CellType() else [value.cell_contents]
        case ModuleType():
            return [value.__name__]
        case type():
            if is_library(value.__module__):
                return list(released_name(value))
            # What Python adds to a class is no function, and some of it comes only once that is pickled.
            own = [
                item
                for item in vars(value).items()
                if callable(item[1]) or not item[0].startswith(("__", "_abc_"))
            ]
            return [value.__bases__, own]
        case property():
            return [value.fget]
        case cached_property():
            return [value.func]
    if is_library(type(value).__module__) and hasattr(value, "__wrapped__"):  # As by Numba, or a cache.
        return [value.__wrapped__]
    reduced = copyreg.dispatch_table.get(type(value), lambda _: value.__reduce_ex__(4))(value)
    if isinstance(reduced, str):
        return [getattr(value, "__module__", None), reduced]
    parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
    parts[2:3] = [released_state(value, state) for state in parts[2:3]]
    return parts


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _globals(function: FunctionType) -> list[str]:
    steps = (step for code in _codes(function.__code__) for step in dis.get_instructions(code))
    return [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]


def _refuse_own_imports(function: FunctionType) -> None:
    for code in _codes(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, step in zip(steps, steps[2:], strict=False):
            if step.opname == "IMPORT_NAME" and (level.argval or not is_library(step.argval)):
                raise StudyError(
                    f"{function.__name__} imports {'.' * level.argval}{step.argval} as it runs, which hides "
                    "edits of that module; import it at the top of the file"
                )


def is_library(module: str | None) -> bool:
    """Whether it is known by its name alone: it is installed, compiled, or part of Python or of tdpsf."""
    if module is None or module == "__main__":
        return False
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names or is_ours(module):
        return True
    file = getattr(sys.modules.get(module) or sys.modules.get(package), "__file__", None)
    if package not in sys.modules and (found := find_spec(package)):
        file = found.origin
    path = PurePath(file or "")
    return path.suffix in (".so", ".pyd") or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
