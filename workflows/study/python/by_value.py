"""Pickles that hold a user's own code, and not its name.

A worker that imported a name could get other code than was fingerprinted: from a file that has been edited
since, or from a module that it imported for an earlier run.
"""

import io
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from functools import lru_cache
from types import ModuleType
from typing import Any

import cloudpickle

from .fingerprint import is_library

_CACHED = type(lru_cache(print))


def pickled(value: object, used: Mapping[ModuleType, Mapping[str, Any]]) -> bytes:
    """Of a module, only what is `used` goes along, so nothing can run that the fingerprint has missed."""

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, ModuleType) and not is_library(part.__name__):
                return _Excerpt, (part.__name__,), dict(used.get(part, {}))
            if isinstance(part, _CACHED) and not is_library(part.__module__):
                return _cached, (part.__wrapped__, part.cache_parameters())
            return super().reducer_override(part)

    with ExitStack() as stack:
        for name in sys.modules.copy().keys() - cloudpickle.list_registry_pickle_by_value():
            if _is_own_file(name, module := sys.modules.get(name)):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()


def _is_own_file(name: str, module: object) -> bool:
    if type(module) is not ModuleType or module.__name__ != name:  # A lazy stand-in, or an alias.
        return False
    return bool(vars(module).get("__file__")) and not is_library(name)


def _cached(function: Any, settings: dict[str, Any]) -> Any:
    return lru_cache(**settings)(function)


class _Excerpt(ModuleType):
    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f"{self.__name__}.{name} was not sent to the worker; spell it out in the function"
        )
